//! Turns what a connection carries into events, and numbers them.

use std::net::SocketAddr;

use foldhash::HashSet;

use super::framed::Framed;
use super::templates::Hashed;
use super::{CapturedMessage, ConnectionEvent, MessageId, TemplateMatcher, WireEvent};
use crate::capture::{FrameId, FrameTime};
use crate::diameter::Message;
use crate::limits;
use crate::net::{ConnInfo, Connection, ConnectionId, EndpointId, Side, Transport};

/// What all connections share.
#[derive(Default)]
pub(super) struct Totals {
    connections: u32,
    messages: u64,
    /// Where Diameter has been served, on any port.
    pub servers: HashSet<SocketAddr>,
    pub gaps: u64,
    pub cut_messages: u64,
    pub oversize_messages: u64,
    pub encrypted_connections: u64,
    pub decrypted_connections: u64,
}

/// What has been said of a connection.
#[derive(Default)]
pub(super) struct ConnStatus {
    pub id: Option<ConnectionId>,
    /// Sides that lost something before it was known to be Diameter.
    pub has_gap: [bool; 2],
    /// TLS hides it from here on.
    pub is_encrypted: bool,
    is_decrypted: bool,
}

pub(super) struct Emitter<'a, F> {
    pub totals: &'a mut Totals,
    pub matcher: Option<&'a mut TemplateMatcher>,
    pub sink: &'a mut F,
}

impl<F: FnMut(WireEvent<'_>)> Emitter<'_, F> {
    #[inline(never)]
    pub fn emit_framed(
        &mut self,
        status: &mut ConnStatus,
        conn: &ConnInfo,
        side: Side,
        addresses: [&SocketAddr; 2],
        framed: Framed,
    ) {
        let (Framed::Message(_, when, _) | Framed::Fault(_, when) | Framed::Oversize(when)) =
            framed;
        let id = status.id.unwrap_or_else(|| self.open(status, conn, when));
        let sender = id.endpoints()[side.index()];
        match framed {
            Framed::Message(bytes, _, earlier_frames) => self.message(
                sender,
                conn.transport,
                addresses,
                bytes,
                (&when, earlier_frames),
                None,
            ),
            Framed::Fault(fault, _) => {
                self.emit_connection(ConnectionEvent::Malformed { sender, when, fault })
            }
            Framed::Oversize(_) => {
                self.totals.oversize_messages += 1;
                self.gap(status, side, 0, when);
            }
        }
    }

    /// `when` is of the packet that completed it.
    #[inline(always)]
    pub fn message(
        &mut self,
        sender: EndpointId,
        transport: Transport,
        [&source, &destination]: [&SocketAddr; 2],
        bytes: &[u8],
        (when, earlier_frames): (&FrameTime, &[FrameId]),
        hashed: Option<Hashed>,
    ) {
        let Some(message) = Message::parse(bytes) else { return };
        let (id, when) = (MessageId(self.totals.messages), *when);
        self.totals.messages += 1;
        self.totals.cut_messages += u64::from(message.is_truncated());
        let matched = self.matcher.as_mut().map(|matcher| matcher.identify(&message, hashed));
        let captured = CapturedMessage {
            id,
            when,
            earlier_frames,
            sender,
            transport,
            source,
            destination,
            message,
            matched,
        };
        (self.sink)(WireEvent::Message(&captured));
    }

    #[inline(never)]
    pub fn emit_connection(&mut self, event: ConnectionEvent) {
        (self.sink)(WireEvent::Connection(event));
    }

    #[cold]
    fn open(&mut self, status: &mut ConnStatus, conn: &ConnInfo, when: FrameTime) -> ConnectionId {
        let id = *status.id.insert(ConnectionId(self.totals.connections));
        self.totals.connections = self.totals.connections.wrapping_add(1);
        let ConnInfo { transport, addresses, from_start, tunnel, .. } = *conn;
        if self.totals.servers.len() < limits::TRACKED_CONNECTIONS {
            // Without the handshake, either may be the server.
            self.totals.servers.extend(&addresses[usize::from(from_start)..]);
        }
        let connection = Connection { id, transport, addresses, from_start, tunnel };
        self.emit_connection(ConnectionEvent::Opened(connection, when));
        for &(side, address) in &conn.other_addresses {
            self.emit_connection(ConnectionEvent::Address(id.endpoints()[side.index()], address));
        }
        for side in Side::BOTH {
            if status.has_gap[side.index()] {
                self.gap(status, side, 0, when);
            }
        }
        id
    }

    pub fn gap(&mut self, status: &mut ConnStatus, side: Side, lost: u64, when: FrameTime) {
        status.has_gap[side.index()] = true;
        if let Some(id) = status.id {
            self.totals.gaps += 1;
            self.emit_connection(ConnectionEvent::Gap {
                sender: id.endpoints()[side.index()],
                lost,
                when,
            });
        }
    }

    pub fn decrypted(&mut self, status: &mut ConnStatus) {
        if status.id.is_some() && !std::mem::replace(&mut status.is_decrypted, true) {
            self.totals.decrypted_connections += 1;
        }
    }

    /// `side` sent something under TLS that cannot be read.
    pub fn encrypted(
        &mut self,
        status: &mut ConnStatus,
        is_diameter: bool,
        side: Side,
        when: FrameTime,
    ) {
        if !std::mem::replace(&mut status.is_encrypted, true)
            && (is_diameter || status.id.is_some())
        {
            self.totals.encrypted_connections += 1;
        }
        if !status.has_gap[side.index()] {
            self.gap(status, side, 0, when);
        }
    }
}
