//! Closes, resets, closed windows and failed attempts, for ladders and saved captures.

use std::net::SocketAddr;

use foldhash::{HashMap, HashSet};

use crate::capture::{FrameId, FrameTime};
use crate::extract::ConnectionEvent;
use crate::limits;
use crate::net::{
    AttemptFailure, Closure, Connection, ConnectionId, EndpointId, FailedAttempt, Signal, Transport,
};
use crate::time::Window;

#[derive(Clone, Copy)]
enum Happened {
    Signal(EndpointId, Signal),
    /// The packet that completed a close.
    Closed(ConnectionId),
    Attempt(FailedAttempt),
}

#[derive(Default)]
pub struct ConnectionEvents {
    /// The first ones, in order.
    all: Vec<(FrameTime, Happened)>,
    connections: HashMap<ConnectionId, Connection>,
    window: Window,
}

impl ConnectionEvents {
    pub fn new(window: Window) -> ConnectionEvents {
        ConnectionEvents { window, ..ConnectionEvents::default() }
    }

    pub fn push(&mut self, event: ConnectionEvent) {
        let event = match event {
            ConnectionEvent::Opened(connection, _)
                if self.connections.len() < limits::TRACKED_CONNECTIONS =>
            {
                self.connections.insert(connection.id, connection);
                return;
            }
            ConnectionEvent::Signal {
                signal: Signal::Retransmission(_) | Signal::OnlyAcknowledges,
                ..
            } => return,
            ConnectionEvent::Signal { sender, signal, when } => {
                (when, Happened::Signal(sender, signal))
            }
            ConnectionEvent::Closed(id, when, Closure::Orderly) => (when, Happened::Closed(id)),
            ConnectionEvent::AttemptFailed(attempt, when) => (when, Happened::Attempt(attempt)),
            _ => return,
        };
        let is_inside = self.window.on_clock(event.0.origin()).contains(&event.0.clock);
        if is_inside && self.all.len() < limits::CONNECTION_EVENTS {
            self.all.push(event);
        }
    }

    /// The packets of those on these connections, and of attempts to reach their addresses; with
    /// no connections given, of all.
    pub fn frames(&self, on: Option<&HashSet<ConnectionId>>) -> impl Iterator<Item = FrameId> {
        let chosen = on.into_iter().flatten().filter_map(|id| self.connections.get(id));
        let addresses: HashSet<_> = chosen.flat_map(|connection| connection.addresses).collect();
        self.all.iter().flat_map(move |&(when, what)| {
            let is_on = |id| on.is_none_or(|on| on.contains(&id));
            let frames = match what {
                Happened::Signal(sender, _) if is_on(sender.connection()) => {
                    [Some(when.frame), None]
                }
                Happened::Closed(id) if is_on(id) => [Some(when.frame), None],
                Happened::Attempt(it) if on.is_none() || addresses.contains(&it.server) => {
                    // A timeout shows at a packet that has nothing to do with it.
                    [
                        Some(it.began.frame),
                        Some(when.frame).filter(|_| it.failure != AttemptFailure::Unanswered),
                    ]
                }
                _ => [None; 2],
            };
            frames.into_iter().flatten()
        })
    }

    /// Each as an arrow: its packet, its sender and receiver, and its label.
    pub fn arrows<'a>(
        &'a self,
        name: impl Fn(EndpointId) -> Option<&'a str> + 'a,
    ) -> impl Iterator<Item = (FrameTime, [String; 2], String)> + 'a {
        let mut known = HashMap::<SocketAddr, Option<&str>>::default();
        for connection in self.connections.values() {
            for (endpoint, address) in
                connection.id.endpoints().into_iter().zip(connection.addresses)
            {
                for address in [address, SocketAddr::new(address.ip(), 0)] {
                    let owner = known.entry(address).or_insert(name(endpoint));
                    *owner = owner.filter(|&owner| Some(owner) == name(endpoint));
                }
            }
        }
        self.all.iter().filter_map(move |&(when, what)| match what {
            Happened::Signal(sender, signal) => {
                let label =
                    signal_label(signal, self.connections.get(&sender.connection())?.transport)?;
                Some((when, [name(sender)?.into(), name(sender.peer())?.into()], label))
            }
            Happened::Attempt(attempt) => {
                let at = |address: SocketAddr| {
                    known
                        .get(&address)
                        .copied()
                        .flatten()
                        .map_or_else(|| address.ip().to_string(), Into::into)
                };
                let nodes = [SocketAddr::new(attempt.client.ip(), 0), attempt.server].map(at);
                Some((attempt.began, nodes, attempt_label(&attempt)))
            }
            Happened::Closed(_) => None,
        })
    }
}

fn signal_label(signal: Signal, transport: Transport) -> Option<String> {
    Some(match (signal, transport) {
        (Signal::Close, Transport::Tcp) => "FIN".into(),
        (Signal::Close, Transport::Sctp) => "SHUTDOWN".into(),
        (Signal::Reset, Transport::Tcp) => "RST".into(),
        (Signal::Reset, Transport::Sctp) => "ABORT".into(),
        (Signal::ZeroWindow, _) => "zero window".into(),
        (Signal::WindowOpened, _) => "window open".into(),
        (Signal::PathFailed(address), _) => format!("left path to {}", address.ip()),
        (Signal::PathRestored(address), _) => format!("back on path to {}", address.ip()),
        (Signal::Retransmission(_) | Signal::OnlyAcknowledges, _) => return None,
    })
}

fn attempt_label(attempt: &FailedAttempt) -> String {
    let outcome = match attempt.failure {
        AttemptFailure::Refused => "refused",
        AttemptFailure::Unanswered => "unanswered",
        AttemptFailure::Closed { .. } => "then closed",
    };
    format!("{} {outcome}", if attempt.transport == Transport::Tcp { "SYN" } else { "INIT" })
}
