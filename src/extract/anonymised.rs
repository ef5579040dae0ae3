//! The one place where events lose what `--anonymise` hides, before any command sees them.

use std::net::SocketAddr;

use foldhash::HashMap;

use super::{CapturedMessage, ConnectionEvent, WireEvent};
use crate::anonymise::Anonymiser;
use crate::diameter::Message;
use crate::limits;
use crate::net::{Connection, FailedAttempt, Signal};

pub(super) struct Anonymised {
    anonymiser: Anonymiser,
    addresses: HashMap<SocketAddr, SocketAddr>,
}

impl Anonymised {
    pub fn new(anonymiser: Anonymiser) -> Anonymised {
        Anonymised { anonymiser, addresses: HashMap::default() }
    }

    #[cold]
    pub fn message(&mut self, original: &CapturedMessage<'_>, sink: &mut dyn FnMut(WireEvent<'_>)) {
        let bytes = self.anonymiser.message(&original.message);
        sink(WireEvent::Message(&CapturedMessage {
            source: self.address(original.source),
            destination: self.address(original.destination),
            message: Message { bytes: &bytes, ..original.message },
            is_anonymised: true,
            original: Some(original),
            ..*original
        }));
    }

    /// Every kind is named, so that a new one with an address cannot slip through.
    pub fn connection(&mut self, event: ConnectionEvent) -> ConnectionEvent {
        match event {
            ConnectionEvent::Opened(connection, when) => {
                let addresses = connection.addresses.map(|address| self.address(address));
                ConnectionEvent::Opened(Connection { addresses, ..connection }, when)
            }
            ConnectionEvent::Address(endpoint, address) => {
                ConnectionEvent::Address(endpoint, self.address(address))
            }
            ConnectionEvent::Signal { sender, when, signal } => {
                let signal = match signal {
                    Signal::Retransmission(path) => {
                        Signal::Retransmission(path.map(|address| self.address(address)))
                    }
                    Signal::PathFailed(address) => Signal::PathFailed(self.address(address)),
                    Signal::PathRestored(address) => Signal::PathRestored(self.address(address)),
                    Signal::Close
                    | Signal::Reset
                    | Signal::ZeroWindow
                    | Signal::WindowOpened
                    | Signal::OnlyAcknowledges => signal,
                };
                ConnectionEvent::Signal { sender, when, signal }
            }
            ConnectionEvent::AttemptFailed(attempt, when) => {
                let (client, server) = (self.address(attempt.client), self.address(attempt.server));
                ConnectionEvent::AttemptFailed(FailedAttempt { client, server, ..attempt }, when)
            }
            ConnectionEvent::Malformed { .. }
            | ConnectionEvent::Gap { .. }
            | ConnectionEvent::Closed(..) => event,
        }
    }

    fn address(&mut self, address: SocketAddr) -> SocketAddr {
        if self.addresses.len() >= limits::TRACKED_CONNECTIONS {
            self.addresses.clear();
        }
        let pseudonym = || {
            SocketAddr::new(self.anonymiser.pseudonyms.node_address(address.ip()), address.port())
        };
        *self.addresses.entry(address).or_insert_with(pseudonym)
    }
}
