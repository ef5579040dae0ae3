//! What a replay says has happened.

use super::hop::Author;
use super::ocs::{OcsChange, OcsEntry, OcsKey, ValidReport};
use super::tables::{LoadEntry, LoadKey};
use crate::capture::FrameId;
use crate::journal::Departure;
use crate::journal::MessageRef;
use crate::net::EndpointId;
use crate::time::Time;
use crate::topology::NodeId;

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub time: Time,
    /// `None` for an expiry, which needs no packet.
    pub frame: Option<FrameId>,
    pub kind: EventKind,
}

impl Event {
    pub(super) fn at(at: MessageRef, kind: EventKind) -> Event {
        Event { time: at.time, frame: Some(at.frame), kind }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum EventKind {
    Ocs(OcsChange),
    Load(LoadKey, LoadEntry),
    PeerUp(EndpointId),
    PeerDown(EndpointId, Departure),
    Restarted { node: NodeId, origin_state: u32 },
    Named(NodeId),
}

/// A report as its author sent it, beside the entry that it met.
#[derive(Clone, Copy, Debug)]
pub struct ReportUpdate {
    pub key: OcsKey,
    pub report: ValidReport,
    pub author: Author,
    pub by_agent: bool,
    pub sender: EndpointId,
    pub at: MessageRef,
    pub held: Option<OcsEntry>,
    /// It replaced `held`.
    pub taken: bool,
}
