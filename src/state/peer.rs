//! Brings peers up and down (RFC 6733 §5.6).

use foldhash::HashSet;

use super::event::EventKind;
use crate::diameter::Header;
use crate::diameter::codes::command;
use crate::journal::{Departure, PeerMessage};
use crate::net::{ConnectionId, EndpointId};

#[derive(Clone, Default)]
pub struct Peers {
    /// A DPA has ended these, and they are not yet closed.
    disconnected: HashSet<ConnectionId>,
}

impl Peers {
    pub fn message(&mut self, message: &PeerMessage) -> Option<EventKind> {
        let requester = message.sender.peer();
        match message.command {
            _ if message.flags & Header::REQUEST != 0 || message.result.is_failure() => None,
            command::CAPABILITIES_EXCHANGE => Some(EventKind::PeerUp(requester)),
            command::DISCONNECT_PEER if self.disconnected.insert(requester.connection()) => {
                Some(EventKind::PeerDown(requester, Departure::Disconnected))
            }
            _ => None,
        }
    }

    pub fn closed(&mut self, endpoint: EndpointId, departure: Departure) -> Option<EventKind> {
        let was_up = !self.disconnected.remove(&endpoint.connection());
        was_up.then_some(EventKind::PeerDown(endpoint, departure))
    }
}
