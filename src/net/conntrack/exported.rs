//! Finds the connection of a message that was exported without its transport headers.
//!
//! With no verification tag, only the messages show that two pairs of addresses are paths of one
//! SCTP association.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::conn::{Conn, Reassembly};
use super::key::{Key, KeyType};
use super::slots::Handle;
use super::table::ConnTable;
use crate::diameter::Message;
use crate::diameter::codes::{avp, command};
use crate::limits;
use crate::net::packet::{FlowTuple, Packet};
use crate::net::{ParserState, Protocol, Recorder, Transport, UserMessage};

/// What a request and its answer share. `tuple` is the request's.
fn transaction(tuple: &FlowTuple, message: &Message<'_>) -> u64 {
    let header = message.header;
    FixedState::default().hash_one((
        tuple.ports,
        header.command,
        header.hop_by_hop,
        header.end_to_end,
    ))
}

fn origin(tuple: &FlowTuple, message: &Message<'_>) -> Option<Key> {
    let host = FixedState::default().hash_one(message.find(avp::ORIGIN_HOST)?.data);
    Some(Key::ports(KeyType::ExportedOrigin, tuple.ports, host as u32))
}

impl<S: ParserState> ConnTable<S> {
    /// The slot of the connection that took it.
    pub fn exported<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        transport: Transport,
        protocol: &mut P,
    ) -> Option<u32> {
        let (tuple, when) = (&packet.tuple, packet.when);
        let may_be_multihomed = transport == Transport::Sctp && tuple.recorder == Recorder::Export;
        let message = Message::parse(packet.payload).filter(|_| may_be_multihomed);
        let (key, is_reversed) = Key::undirected(KeyType::Exported, tuple);
        let known = self.slots.find(&key).map(|handle| handle.flipped(is_reversed));
        let sender = match message {
            Some(answer) if !answer.header.is_request() => self.answerer(tuple, &answer, known),
            Some(request) => known.or_else(|| self.requester(tuple, &request)),
            None => known,
        };
        let sender = sender.unwrap_or_else(|| {
            self.create(Conn::new(Reassembly::Exported, transport, packet, 0), protocol)
        });
        if known.is_none() {
            self.slots.bind(key, sender.flipped(is_reversed));
        }
        if let Some(request) = message.filter(|message| message.header.is_request()) {
            self.note_request(tuple, &request, sender);
        }
        let conn = self.slots.get_mut(sender.slot)?;
        conn.learn(sender.side, tuple, protocol);
        let (_, mut sink) = conn.split(protocol, &mut self.quality.limits);
        let (bytes, is_cut) = (packet.payload, packet.missing > 0);
        let protocol = UserMessage::DIAMETER;
        sink.message_by(
            sender.side,
            tuple,
            UserMessage { bytes, is_cut, protocol, addresses: None, when, earlier_frames: &[] },
        );
        if is_cut {
            sink.gap(sender.side, 0, when);
        }
        Some(sender.slot)
    }

    fn note_request(&mut self, tuple: &FlowTuple, request: &Message<'_>, sender: Handle) {
        let Some(conn) = self.slots.get(sender.slot) else { return };
        if self.exported_requests.len() >= limits::PENDING_REQUESTS {
            self.exported_requests.clear();
        }
        self.exported_requests.insert(transaction(tuple, request), (sender, conn.began));
        if let Some(key) =
            origin(tuple, request).filter(|_| request.find(avp::ROUTE_RECORD).is_none())
        {
            self.slots.list(key, sender);
        }
    }

    /// An answer by a new path belongs where its request went.
    fn answerer(
        &mut self,
        tuple: &FlowTuple,
        answer: &Message<'_>,
        known: Option<Handle>,
    ) -> Option<Handle> {
        let request = self.exported_requests.remove(&transaction(&tuple.reversed(), answer));
        known.or_else(|| {
            let (requester, began) = request?;
            self.slots.get(requester.slot).filter(|conn| conn.began == began)?;
            Some(requester.flipped(true))
        })
    }

    /// A request between two new addresses belongs where its originator sent from the same port.
    /// Where both ports are alike, or one address is the same, that could as well be another peer.
    fn requester(&self, tuple: &FlowTuple, request: &Message<'_>) -> Option<Handle> {
        if tuple.ports[0] == tuple.ports[1]
            || request.header.command == command::CAPABILITIES_EXCHANGE
            || request.find(avp::ROUTE_RECORD).is_some()
        {
            return None;
        }
        let is_new_path = |conn: &Conn<S>| {
            tuple.addresses().iter().all(|address| !conn.info.addresses.contains(address))
        };
        self.slots
            .candidates(&origin(tuple, request)?)
            .find(|(_, conn)| is_new_path(conn))
            .map(|(handle, _)| handle)
    }
}
