//! What an incident holds.

use std::net::SocketAddr;

use super::kind::IncidentKind;
use crate::capture::FrameId;
use crate::findings::Confidence;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// A node, or an address that was dialled or dialled from and never carried a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Party {
    Node(NodeId),
    /// The port is 0 where the address alone tells it from every other party.
    Address(SocketAddr),
}

impl Party {
    pub fn label(self, network: &NetworkView<'_>) -> String {
        match self {
            Party::Node(node) => network.label(node),
            Party::Address(address) if address.port() == 0 => address.ip().to_string(),
            Party::Address(address) => address.to_string(),
        }
    }

    pub fn node(self) -> Option<NodeId> {
        if let Party::Node(node) = self { Some(node) } else { None }
    }
}

/// Whole sentences about one node.
#[derive(Clone, Debug)]
pub struct Mention {
    pub node: Party,
    pub message: String,
}

/// Which transactions suffered: those sent to `node` in this time that went this way.
#[derive(Clone, Copy, Debug)]
pub struct Harm {
    pub node: NodeId,
    /// Only those from this peer.
    pub requester: Option<NodeId>,
    pub from: Time,
    pub to: Time,
    pub sign: Sign,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// The node's own time was at least this.
    Slow(Time),
    /// No answer came in time, or the connection closed first.
    Unanswered,
    Failed(Symptom),
}

/// The ways in which a request fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Symptom {
    /// An error about the node: a protocol error, 5012, or one that says that it is too busy.
    Busy,
    /// Any other error, which may well be about the subscriber.
    Rejected,
    Unroutable,
    Looped,
    Lost,
}

#[derive(Clone, Debug)]
pub struct Incident {
    pub kind: IncidentKind,
    pub node: Party,
    pub peer: Option<Party>,
    pub start: Time,
    /// `None` where it lasts to the end.
    pub end: Option<Time>,
    pub confidence: Confidence,
    /// Those that suffered, its effects included, and how many of them got an error or no answer.
    pub requests: u64,
    pub failed: u64,
    /// The first is where it shows first.
    pub frames: Vec<FrameId>,
    pub message: String,
    /// Largest first.
    pub triggers: Vec<Mention>,
    pub effects: Vec<Mention>,
    /// What overload control did about it, and which neighbours are sound.
    pub notes: Vec<String>,
    pub harms: Vec<Harm>,
}
