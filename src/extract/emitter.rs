//! Turns what a connection carries into events, and numbers them.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use foldhash::{HashMap, HashSet};

use super::anonymised::Anonymised;
use super::framed::Framed;
use super::masked::Mask;
use super::templates::Hashed;
use super::unaddressed::Unaddressed;
use super::{CapturedMessage, ConnectionEvent, MessageId, TemplateMatcher, WireEvent};
use crate::capture::{FrameId, FrameTime};
use crate::diameter::Message;
use crate::limits;
use crate::net::{
    ConnInfo, Connection, ConnectionId, EndpointId, Recorder, Side, Transport, Unreadable,
};

/// What all connections share.
#[derive(Default)]
pub(super) struct Totals {
    connections: u32,
    pub messages: u64,
    /// Where Diameter has been served, on any port.
    pub servers: HashSet<SocketAddr>,
    pub gaps: u64,
    pub cut_messages: u64,
    pub oversize_messages: u64,
    pub undecrypted: BTreeMap<Unreadable, u64>,
    pub decrypted_connections: u64,
    pub mask: Mask,
    pub anonymised: Option<Anonymised>,
    pub unaddressed: Unaddressed,
    /// The sender of each direction between made-up addresses.
    made_up: HashMap<[SocketAddr; 2], EndpointId>,
}

/// What has been said of a connection.
#[derive(Default)]
pub(super) struct ConnStatus {
    pub id: Option<ConnectionId>,
    /// Sides that lost something before it was known to be Diameter.
    pub has_gap: [bool; 2],
    /// TLS hides it from here on.
    pub is_encrypted: bool,
    /// It is a log of messages, which go to connections of their own.
    pub is_log: bool,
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
        let (Framed::Message(_, when, _)
        | Framed::Fault(_, when)
        | Framed::Filler(when)
        | Framed::Oversize(when)) = framed;
        if conn.recorder == Recorder::Log {
            // What is wrong with a log's framing is as likely wrong with the log.
            if let Framed::Message(bytes, _, earlier_frames) = framed {
                status.is_log = true;
                self.totals.unaddressed.push(bytes, when, earlier_frames, conn);
                self.release(false);
            }
            return;
        }
        let id = status.id.unwrap_or_else(|| self.open(status, conn, when));
        let sender = id.endpoints()[side.index()];
        match framed {
            Framed::Message(whole, _, earlier_frames) => {
                let bytes = self.totals.mask.cut(whole);
                self.message(
                    sender,
                    conn.transport,
                    addresses,
                    bytes,
                    (&when, earlier_frames),
                    None,
                );
                if bytes.len() < whole.len() {
                    self.gap(status, side, 0, when);
                }
            }
            Framed::Fault(fault, _)
                if !conn.recorder.hides_loss() && !self.totals.mask.is_seen() =>
            {
                self.emit_connection(ConnectionEvent::Malformed { sender, when, fault })
            }
            Framed::Fault(..) | Framed::Filler(_) => self.gap(status, side, 0, when),
            Framed::Oversize(_) => {
                self.totals.oversize_messages += 1;
                self.gap(status, side, 0, when);
            }
        }
    }

    /// Gives the messages of logs whose parties are known by now; at the end, all of them.
    #[cold]
    pub fn release(&mut self, is_end: bool) {
        while let Some((waiting, addresses @ [source, destination])) =
            self.totals.unaddressed.pop(is_end)
        {
            let (transport, when) = (waiting.transport, waiting.when);
            let sender = match self.totals.made_up.get(&addresses) {
                Some(&sender) => sender,
                None => {
                    let conn = ConnInfo {
                        transport,
                        addresses,
                        other_addresses: Vec::new(),
                        from_start: false,
                        tunnel: 0,
                        recorder: Recorder::Log,
                    };
                    let [sender, receiver] =
                        self.open(&mut ConnStatus::default(), &conn, when).endpoints();
                    if self.totals.made_up.len() < limits::TRACKED_CONNECTIONS {
                        self.totals
                            .made_up
                            .extend([([destination, source], receiver), (addresses, sender)]);
                    }
                    sender
                }
            };
            let bytes = self.totals.mask.cut(&waiting.bytes);
            self.message(
                sender,
                transport,
                [&source, &destination],
                bytes,
                (&when, &waiting.earlier_frames),
                None,
            );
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
            is_anonymised: false,
            original: None,
        };
        match &mut self.totals.anonymised {
            None => (self.sink)(WireEvent::Message(&captured)),
            Some(anonymised) => anonymised.message(&captured, self.sink),
        }
    }

    #[inline(never)]
    pub fn emit_connection(&mut self, event: ConnectionEvent) {
        let event = self
            .totals
            .anonymised
            .as_mut()
            .map_or(event, |anonymised| anonymised.connection(event));
        (self.sink)(WireEvent::Connection(event));
    }

    #[cold]
    fn open(&mut self, status: &mut ConnStatus, conn: &ConnInfo, when: FrameTime) -> ConnectionId {
        let id = *status.id.insert(ConnectionId(self.totals.connections));
        self.totals.connections = self.totals.connections.wrapping_add(1);
        let ConnInfo { transport, addresses, from_start, tunnel, recorder, .. } = *conn;
        if self.totals.servers.len() < limits::TRACKED_CONNECTIONS {
            // Without the handshake, either may be the server.
            self.totals.servers.extend(&addresses[usize::from(from_start)..]);
        }
        let connection = Connection { id, transport, addresses, from_start, tunnel, recorder };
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
        cause: Unreadable,
        side: Side,
        when: FrameTime,
    ) {
        if !std::mem::replace(&mut status.is_encrypted, true)
            && (is_diameter || status.id.is_some())
        {
            *self.totals.undecrypted.entry(cause).or_default() += 1;
        }
        if !status.has_gap[side.index()] {
            self.gap(status, side, 0, when);
        }
    }
}
