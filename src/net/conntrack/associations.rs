//! Finds the association of a packet that comes by a new path or with a new tag.
//!
//! Ports and the verification tag name one direction on every path. The two directions are tied
//! by the handshake; else by their addresses; else by the TSNs that each acknowledges.

use super::conn::{Conn, Reassembly};
use super::hold::{HoldReason, Mode};
use super::key::{Key, KeyType};
use super::slots::Handle;
use super::table::ConnTable;
use crate::net::packet::{FlowTuple, Packet, TransportHeader};
use crate::net::sctp::Association;
use crate::net::sctp::chunk::{Chunk, chunks};
use crate::net::{Closure, ParserState, Protocol, Side, Transport};

/// An acknowledgement this close to a TSN is no coincidence.
const NEAR: u32 = 1 << 12;

/// A packet's first TSN and the one that it acknowledges.
fn numbers(packet: &Packet) -> [Option<u32>; 2] {
    chunks(packet).fold([None; 2], |[tsn, ack], chunk| match chunk {
        Chunk::Data(data) => [tsn.or(Some(data.tsn)), ack],
        Chunk::Ack { cumulative, .. } => [tsn, Some(cumulative)],
        _ => [tsn, ack],
    })
}

/// Whether two packets are the two directions of one association.
pub fn are_partners(first: &Packet, later: &Packet) -> bool {
    let (there, back) = (first.tuple, later.tuple.reversed());
    let ([tsn, ack], [later_tsn, later_ack]) = (numbers(first), numbers(later));
    let is_near = |a: Option<u32>, b: Option<u32>| {
        a.zip(b).is_some_and(|(a, b)| (a.wrapping_sub(b) as i32).unsigned_abs() < NEAR)
    };
    let is_same_way = there.source == back.destination || there.destination == back.source;
    let is_acknowledged = !is_same_way && (is_near(tsn, later_ack) || is_near(ack, later_tsn));
    there.ports == back.ports && (there == back || is_acknowledged)
}

impl<S: ParserState> Conn<S> {
    fn association(&self) -> Option<&Association> {
        if let Reassembly::Sctp(association) = &self.reassembly { Some(association) } else { None }
    }

    fn tag(&self, side: Side) -> Option<u32> {
        self.association()?.0[side.index()].tag
    }

    /// How far the packet's numbers are from its own; `None` if there are none to compare.
    fn distance(&self, side: Side, packet: &Packet) -> Option<u32> {
        let directions = side.order(&self.association()?.0);
        let pairs = directions.into_iter().zip(numbers(packet));
        pairs.filter_map(|(direction, number)| direction.distance(number?)).max()
    }

    /// Whether `side` could send by this tuple, as far as addresses and tunnels say.
    fn may_send(&self, side: Side, tuple: &FlowTuple) -> bool {
        let [source, destination] = tuple.addresses();
        let is_at = |side: Side, address| {
            self.info.has(side, address) && !self.info.has(side.peer(), address)
        };
        self.admits(side, tuple) && !is_at(side.peer(), source) && !is_at(side, destination)
    }
}

impl<S: ParserState> ConnTable<S> {
    pub fn place_sctp<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        tag: u32,
        mode: Mode,
        protocol: &mut P,
    ) -> Result<Option<Handle>, HoldReason> {
        let first = chunks(packet).next();
        if let Some(Chunk::End { is_reflected: true, .. }) = first {
            let reversed = Packet { tuple: packet.tuple.reversed(), ..*packet };
            return Ok(self.find_by_tag(&reversed, tag).map(|handle| handle.flipped(true)));
        }
        if let Some(Chunk::Init { tag: wanted, .. }) = first {
            let known = match tag {
                0 => self.find_initiated(packet, wanted),
                _ => self.find_by_addresses(packet, tag).or_else(|| self.find_by_tag(packet, tag)),
            };
            let sender = known.unwrap_or_else(|| self.create_association(packet, protocol));
            if tag != 0 {
                self.adopt(sender, &packet.tuple, tag, protocol);
            }
            self.adopt(sender.flipped(true), &packet.tuple.reversed(), wanted, protocol);
            return Ok(Some(sender));
        }
        let sender = match self
            .find_by_addresses(packet, tag)
            .or_else(|| self.find_by_tag(packet, tag))
        {
            Some(sender) => sender,
            None if numbers(packet) == [None; 2] => return Ok(None),
            None if mode == Mode::MayHold && self.awaiting(packet).next().is_some() => {
                return Err(HoldReason::Partner);
            }
            None => self.guess(packet).unwrap_or_else(|| self.create_association(packet, protocol)),
        };
        self.adopt(sender, &packet.tuple, tag, protocol);
        Ok(Some(sender))
    }

    /// Ties the packet's direction to the one whose packets bear `partner`.
    pub fn pair<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        partner: u32,
        protocol: &mut P,
    ) {
        let TransportHeader::Sctp { tag } = packet.header else { return };
        let known =
            self.awaiting(packet).find(|(h, conn)| conn.tag(h.side.peer()) == Some(partner));
        let known = known.map(|(handle, _)| handle);
        let sender = known.unwrap_or_else(|| self.create_association(packet, protocol));
        self.adopt(sender, &packet.tuple, tag, protocol);
        self.name(sender.flipped(true), packet.tuple.reversed().ports, partner);
    }

    pub fn find_by_tag(&self, packet: &Packet, tag: u32) -> Option<Handle> {
        const SAME_ASSOCIATION: u32 = 1 << 20;
        let key = Key::ports(KeyType::SctpTag, packet.tuple.ports, tag);
        let fits = |(h, conn): &(Handle, &Conn<S>)| {
            conn.may_send(h.side, &packet.tuple)
                && conn.distance(h.side, packet).is_none_or(|distance| distance < SAME_ASSOCIATION)
        };
        self.slots.candidates(&key).filter(|_| tag != 0).find(fits).map(|(handle, _)| handle)
    }

    /// An association that has carried data takes the place of earlier ones on its addresses.
    #[cold]
    pub fn replace_predecessors<P: Protocol<Parser = S>>(
        &mut self,
        slot: u32,
        packet: &Packet,
        protocol: &mut P,
    ) {
        let Some(began) = self.slots.get(slot).map(|conn| conn.began.clock) else { return };
        let earlier = self.between_addresses(packet).filter(|(h, conn)| {
            let is_earlier = h.slot != slot && conn.began.clock <= began;
            is_earlier && conn.closed.is_none() && conn.path == packet.tuple.path
        });
        for slot in earlier.map(|(handle, _)| handle.slot).collect::<Vec<_>>() {
            self.close(slot, packet.when, Closure::Replaced, protocol);
        }
    }

    /// The associations that were seen between the packet's two addresses.
    fn between_addresses(&self, packet: &Packet) -> impl Iterator<Item = (Handle, &Conn<S>)> {
        let (any_path, is_reversed) = Key::any_path(KeyType::SctpAddresses, &packet.tuple);
        let all =
            self.slots.candidates(&any_path).map(move |(h, conn)| (h.flipped(is_reversed), conn));
        all.filter(|(h, conn)| conn.admits(h.side, &packet.tuple))
    }

    fn find_by_addresses(&self, packet: &Packet, tag: u32) -> Option<Handle> {
        let rank = |h: Handle, conn: &Conn<S>| {
            let is_other_path = conn.path != packet.tuple.path;
            let is_far = is_other_path && conn.distance(h.side, packet).is_some_and(|d| d >= NEAR);
            match conn.tag(h.side) {
                Some(known) => (known == tag).then_some((is_other_path, 0)),
                None => (conn.closed.is_none() && !is_far).then_some((is_other_path, 1)),
            }
        };
        let ranked =
            self.between_addresses(packet).filter_map(|(h, conn)| Some((rank(h, conn)?, h)));
        ranked.min_by_key(|&(rank, _)| rank).map(|(_, handle)| handle)
    }

    /// For an INIT that is repeated, or that crosses the peer's.
    fn find_initiated(&self, packet: &Packet, wanted: u32) -> Option<Handle> {
        let found =
            self.between_addresses(packet).find(|(h, conn)| match conn.tag(h.side.peer()) {
                Some(known) => known == wanted && !conn.is_over(packet.when),
                None if conn.association().is_some_and(Association::has_data) => {
                    conn.is_young(packet.when)
                }
                None => conn.closed.is_none(),
            });
        found.map(|(handle, _)| handle)
    }

    /// The associations that lack a direction with the packet's ports.
    fn awaiting(&self, packet: &Packet) -> impl Iterator<Item = (Handle, &Conn<S>)> {
        let all = self.slots.candidates(&Key::ports(KeyType::SctpAwaited, packet.tuple.ports, 0));
        all.filter(|(h, conn)| conn.closed.is_none() && conn.may_send(h.side, &packet.tuple))
    }

    /// By the nearest numbers. With none to compare, only by a pair of ports that no other has.
    fn guess(&self, packet: &Packet) -> Option<Handle> {
        let distances = self.awaiting(packet).map(|(h, conn)| (conn.distance(h.side, packet), h));
        let distances: Vec<_> = distances.collect();
        let [source, destination] = packet.tuple.ports;
        match distances[..] {
            [(None, only)] if source != destination => Some(only),
            _ => {
                let near =
                    distances.iter().filter(|(distance, _)| distance.is_some_and(|d| d < NEAR));
                near.min_by_key(|(distance, _)| *distance).map(|&(_, handle)| handle)
            }
        }
    }

    fn create_association<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        protocol: &mut P,
    ) -> Handle {
        let reassembly = Reassembly::Sctp(Association::default());
        let conn = Conn::new(reassembly, Transport::Sctp, packet, packet.tuple.network);
        let sender = self.create(conn, protocol);
        let awaited = Key::ports(KeyType::SctpAwaited, packet.tuple.reversed().ports, 0);
        self.slots.list(awaited, sender.flipped(true));
        sender
    }

    /// From now on, packets by this tuple with this tag are found at once.
    fn adopt<P: Protocol<Parser = S>>(
        &mut self,
        sender: Handle,
        tuple: &FlowTuple,
        tag: u32,
        protocol: &mut P,
    ) {
        let Some(conn) = self.slots.get_mut(sender.slot) else { return };
        conn.learn(sender.side, tuple, protocol);
        self.name(sender, tuple.ports, tag);
        let (any_path, is_reversed) = Key::any_path(KeyType::SctpAddresses, tuple);
        self.slots.list(any_path, sender.flipped(is_reversed));
        self.slots.bind(Key::directed(KeyType::Sctp, tuple, tag), sender);
    }

    fn name(&mut self, sender: Handle, ports: [u16; 2], tag: u32) {
        let Some(conn) = self.slots.get_mut(sender.slot) else { return };
        let Reassembly::Sctp(association) = &mut conn.reassembly else { return };
        association.0[sender.side.index()].tag = Some(tag);
        if sender.side != Side::default() {
            self.slots.forget(&Key::ports(KeyType::SctpAwaited, ports, 0), sender.slot);
        }
        self.slots.list(Key::ports(KeyType::SctpTag, ports, tag), sender);
    }
}
