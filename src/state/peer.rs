//! Follows each connection as its peers do (RFC 6733 §5.6, RFC 3539 §3.4).

use std::net::SocketAddr;

use foldhash::HashMap;

use crate::diameter::codes::command;
use crate::diameter::{Header, ResultCode};
use crate::journal::{Departure, PeerMessage};
use crate::net::{ConnectionId, EndpointId, Signal};
use crate::time::Time;

/// What one endpoint of a connection did, or failed to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PeerEvent {
    /// It answered a CER with an error.
    Refused(ResultCode),
    /// It sent a DPR, with this Disconnect-Cause.
    Disconnecting(Option<u32>),
    /// It left a CER, DWR or DPR waiting; the time is that of the request.
    Unanswered(u32, Time),
    /// It was the first to close or reset the connection.
    Closing(Closing),
    ZeroWindow,
    WindowOpened,
    /// It gave up on this address of its peer's, or went back to it.
    PathFailed(SocketAddr),
    PathRestored(SocketAddr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Closing {
    pub is_reset: bool,
    pub last_exchange: Option<LastExchange>,
}

/// The last message of a connection's CER, DWR and DPR exchanges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LastExchange {
    pub sender: EndpointId,
    pub command: u32,
    pub is_request: bool,
    pub time: Time,
}

pub enum PeerChange {
    /// The endpoint is the one that sent the CER.
    Up(EndpointId),
    /// The endpoint is the one that ended it, where the capture shows that.
    Down(EndpointId, Departure),
    Other(EndpointId, PeerEvent),
}

#[derive(Clone, Copy, Default)]
struct Status {
    last_exchange: Option<LastExchange>,
    closer: Option<EndpointId>,
    resetter: Option<EndpointId>,
    /// A DPA has ended it.
    is_disconnected: bool,
}

/// Of the connections that are not yet closed.
#[derive(Clone, Default)]
pub struct Peers(HashMap<ConnectionId, Status>);

impl Peers {
    pub fn message(&mut self, message: &PeerMessage, time: Time) -> Option<PeerChange> {
        let &PeerMessage { sender, command, result, .. } = message;
        let is_request = message.flags & Header::REQUEST != 0;
        let status = self.0.entry(sender.connection()).or_default();
        status.last_exchange = Some(LastExchange { sender, command, is_request, time });
        Some(match (command, is_request, result.is_failure()) {
            (command::CAPABILITIES_EXCHANGE, false, false) => PeerChange::Up(sender.peer()),
            (command::CAPABILITIES_EXCHANGE, false, true) => {
                PeerChange::Other(sender, PeerEvent::Refused(result))
            }
            (command::DISCONNECT_PEER, true, _) => {
                PeerChange::Other(sender, PeerEvent::Disconnecting(message.disconnect_cause))
            }
            (command::DISCONNECT_PEER, false, false) if !status.is_disconnected => {
                status.is_disconnected = true;
                PeerChange::Down(sender.peer(), Departure::Disconnected)
            }
            _ => return None,
        })
    }

    pub fn signal(&mut self, sender: EndpointId, signal: Signal) -> Option<PeerChange> {
        let event = match signal {
            Signal::Close | Signal::Reset => {
                let status = self.0.entry(sender.connection()).or_default();
                let is_reset = signal == Signal::Reset;
                status.resetter = status.resetter.or(is_reset.then_some(sender));
                if status.closer.is_some() {
                    return None;
                }
                status.closer = Some(sender);
                PeerEvent::Closing(Closing { is_reset, last_exchange: status.last_exchange })
            }
            Signal::ZeroWindow => PeerEvent::ZeroWindow,
            Signal::WindowOpened => PeerEvent::WindowOpened,
            Signal::PathFailed(address) => PeerEvent::PathFailed(address),
            Signal::PathRestored(address) => PeerEvent::PathRestored(address),
            Signal::Retransmission(_) | Signal::OnlyAcknowledges => return None,
        };
        Some(PeerChange::Other(sender, event))
    }

    pub fn closed(&mut self, endpoint: EndpointId, departure: Departure) -> Option<PeerChange> {
        let status = self.0.remove(&endpoint.connection()).unwrap_or_default();
        let by = status.resetter.or(status.closer).filter(|_| departure != Departure::Replaced);
        (!status.is_disconnected).then_some(PeerChange::Down(by.unwrap_or(endpoint), departure))
    }
}
