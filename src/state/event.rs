//! What a replay says has happened.

use super::hop::Author;
use super::ocs::{OcsChange, OcsKey};
use super::peer::{PeerChange, PeerEvent};
use super::report::ValidReport;
use super::slots::Slot;
use super::tables::{LoadEntry, LoadKey};
use crate::capture::FrameId;
use crate::journal::{Departure, MessageRef};
use crate::net::{EndpointId, FailedAttempt};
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
    /// The endpoint is the one that sent the CER.
    PeerUp(EndpointId),
    /// The endpoint is the one that ended it, where the capture shows that.
    PeerDown(EndpointId, Departure),
    Peer(EndpointId, PeerEvent),
    AttemptFailed(FailedAttempt),
    Restarted {
        node: NodeId,
        origin_state: u32,
    },
    Named(NodeId),
}

impl From<PeerChange> for EventKind {
    fn from(change: PeerChange) -> EventKind {
        match change {
            PeerChange::Up(endpoint) => EventKind::PeerUp(endpoint),
            PeerChange::Down(endpoint, departure) => EventKind::PeerDown(endpoint, departure),
            PeerChange::Other(endpoint, event) => EventKind::Peer(endpoint, event),
        }
    }
}

/// A report as its author sent it.
#[derive(Clone, Copy, Debug)]
pub struct ReportUpdate {
    pub key: OcsKey,
    pub report: ValidReport,
    pub author: Author,
    /// The author's entry.
    pub slot: Slot,
    pub writer: Writer,
    /// The peer that gets a peer report, or else the originator of the request.
    pub receiver: NodeId,
    /// When that request was sent, and whether it had the T flag.
    pub asked: Time,
    pub is_retransmitted: bool,
    pub sender: EndpointId,
    pub at: MessageRef,
    /// It changed the author's entry.
    pub taken: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Writer {
    /// The answer's originator.
    Host,
    /// An agent put it into an answer that had none of its type.
    Agent,
    /// An agent put it in the place of another.
    RewritingAgent,
}
