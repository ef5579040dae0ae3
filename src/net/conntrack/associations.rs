//! Finds the association of a packet that comes by a new path or with a new tag.
//!
//! Ports and the verification tag name one direction on every path. The two directions are tied
//! by the handshake; else by their addresses; else by the TSNs that each acknowledges.

use super::conn::{Conn, Reassembly};
use super::key::{Key, KeyType};
use super::reorder::{HoldReason, Mode};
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
        Chunk::Ack(cumulative) => [tsn, Some(cumulative)],
        _ => [tsn, ack],
    })
}

/// Whether two packets are the two directions of one association.
pub(in crate::net) fn are_partners(first: &Packet, later: &Packet) -> bool {
    let (there, back) = (first.route, later.route.reversed());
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
        if let Reassembly::Sctp(association) = &self.carrier { Some(association) } else { None }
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

    /// Whether `side` could send by this route, as far as addresses and tunnels say.
    fn may_send(&self, side: Side, route: &FlowTuple) -> bool {
        let [source, destination] = route.addresses();
        let is_at = |side: Side, address| {
            self.link.has(side, address) && !self.link.has(side.peer(), address)
        };
        self.admits(side, route) && !is_at(side.peer(), source) && !is_at(side, destination)
    }
}

impl<S: ParserState> ConnTable<S> {
    #[inline(never)]
    pub(in crate::net) fn place_sctp<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        tag: u32,
        mode: Mode,
        protocol: &mut P,
    ) -> Result<Option<Handle>, HoldReason> {
        let first = chunks(packet).next();
        if let Some(Chunk::End { is_reflected: true, .. }) = first {
            let reversed = Packet { route: packet.route.reversed(), ..*packet };
            return Ok(self.find_by_tag(&reversed, tag).map(|handle| handle.flipped(true)));
        }
        if let Some(Chunk::Init { tag: wanted, .. }) = first {
            let known = match tag {
                0 => self.find_initiated(packet, wanted),
                _ => self.find_by_ends(packet, tag).or_else(|| self.find_by_tag(packet, tag)),
            };
            let sender = known.unwrap_or_else(|| self.create_association(packet, protocol));
            if tag != 0 {
                self.adopt(sender, &packet.route, tag, protocol);
            }
            self.adopt(sender.flipped(true), &packet.route.reversed(), wanted, protocol);
            return Ok(Some(sender));
        }
        let sender = match self.find_by_ends(packet, tag).or_else(|| self.find_by_tag(packet, tag))
        {
            Some(sender) => sender,
            None if numbers(packet) == [None; 2] => return Ok(None),
            None if mode == Mode::Patient && self.awaiting(packet).next().is_some() => {
                return Err(HoldReason::Partner);
            }
            None => self.guess(packet).unwrap_or_else(|| self.create_association(packet, protocol)),
        };
        self.adopt(sender, &packet.route, tag, protocol);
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
            self.awaiting(packet).find(|(h, flow)| flow.tag(h.side.peer()) == Some(partner));
        let known = known.map(|(handle, _)| handle);
        let sender = known.unwrap_or_else(|| self.create_association(packet, protocol));
        self.adopt(sender, &packet.route, tag, protocol);
        self.name(sender.flipped(true), packet.route.reversed().ports, partner);
    }

    pub(in crate::net) fn find_by_tag(&self, packet: &Packet, tag: u32) -> Option<Handle> {
        const SAME_ASSOCIATION: u32 = 1 << 20;
        let key = Key::ports(KeyType::SctpTag, packet.route.ports, tag);
        let fits = |(h, flow): &(Handle, &Conn<S>)| {
            flow.may_send(h.side, &packet.route)
                && flow.distance(h.side, packet).is_none_or(|distance| distance < SAME_ASSOCIATION)
        };
        self.table.candidates(&key).filter(|_| tag != 0).find(fits).map(|(handle, _)| handle)
    }

    /// An association that has carried data takes the place of earlier ones on its addresses.
    #[cold]
    pub(in crate::net) fn replace_predecessors<P: Protocol<Parser = S>>(
        &mut self,
        slot: u32,
        packet: &Packet,
        protocol: &mut P,
    ) {
        let Some(born) = self.table.get(slot).map(|flow| flow.born.clock) else { return };
        let earlier = self.between_ends(packet).filter(|(h, flow)| {
            let is_earlier = h.slot != slot && flow.born.clock <= born;
            is_earlier && flow.closed.is_none() && flow.path == packet.route.path
        });
        for slot in earlier.map(|(handle, _)| handle.slot).collect::<Vec<_>>() {
            self.close(slot, packet.when, Closure::Replaced, protocol);
        }
    }

    /// The associations that were seen between the packet's two addresses.
    fn between_ends(&self, packet: &Packet) -> impl Iterator<Item = (Handle, &Conn<S>)> {
        let (ends, is_reversed) = Key::ends(KeyType::SctpEnds, &packet.route);
        let all = self.table.candidates(&ends).map(move |(h, flow)| (h.flipped(is_reversed), flow));
        all.filter(|(h, flow)| flow.admits(h.side, &packet.route))
    }

    fn find_by_ends(&self, packet: &Packet, tag: u32) -> Option<Handle> {
        let rank = |h: Handle, flow: &Conn<S>| {
            let is_other_path = flow.path != packet.route.path;
            let is_far = is_other_path && flow.distance(h.side, packet).is_some_and(|d| d >= NEAR);
            match flow.tag(h.side) {
                Some(known) => (known == tag).then_some((is_other_path, 0)),
                None => (flow.closed.is_none() && !is_far).then_some((is_other_path, 1)),
            }
        };
        let ranked = self.between_ends(packet).filter_map(|(h, flow)| Some((rank(h, flow)?, h)));
        ranked.min_by_key(|&(rank, _)| rank).map(|(_, handle)| handle)
    }

    /// For an INIT that is repeated, or that crosses the peer's.
    fn find_initiated(&self, packet: &Packet, wanted: u32) -> Option<Handle> {
        let found = self.between_ends(packet).find(|(h, flow)| match flow.tag(h.side.peer()) {
            Some(known) => known == wanted && !flow.is_over(packet.when),
            None if flow.association().is_some_and(Association::has_data) => {
                flow.is_young(packet.when)
            }
            None => flow.closed.is_none(),
        });
        found.map(|(handle, _)| handle)
    }

    /// The associations that lack a direction with the packet's ports.
    fn awaiting(&self, packet: &Packet) -> impl Iterator<Item = (Handle, &Conn<S>)> {
        let all = self.table.candidates(&Key::ports(KeyType::SctpAwaited, packet.route.ports, 0));
        all.filter(|(h, flow)| flow.closed.is_none() && flow.may_send(h.side, &packet.route))
    }

    /// By the nearest numbers. With none to compare, only by a pair of ports that no other has.
    fn guess(&self, packet: &Packet) -> Option<Handle> {
        let distances = self.awaiting(packet).map(|(h, flow)| (flow.distance(h.side, packet), h));
        let distances: Vec<_> = distances.collect();
        let [source, destination] = packet.route.ports;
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
        let carrier = Reassembly::Sctp(Association::default());
        let flow = Conn::new(carrier, Transport::Sctp, packet, packet.route.network);
        let sender = self.create(flow, protocol);
        let awaited = Key::ports(KeyType::SctpAwaited, packet.route.reversed().ports, 0);
        self.table.list(awaited, sender.flipped(true));
        sender
    }

    /// From now on, packets by this route with this tag are found at once.
    fn adopt<P: Protocol<Parser = S>>(
        &mut self,
        sender: Handle,
        route: &FlowTuple,
        tag: u32,
        protocol: &mut P,
    ) {
        let Some(flow) = self.table.get_mut(sender.slot) else { return };
        flow.learn(sender.side, route, protocol);
        self.name(sender, route.ports, tag);
        let (ends, is_reversed) = Key::ends(KeyType::SctpEnds, route);
        self.table.list(ends, sender.flipped(is_reversed));
        self.table.bind(Key::directed(KeyType::Sctp, route, tag), sender);
    }

    fn name(&mut self, sender: Handle, ports: [u16; 2], tag: u32) {
        let Some(flow) = self.table.get_mut(sender.slot) else { return };
        let Reassembly::Sctp(association) = &mut flow.carrier else { return };
        association.0[sender.side.index()].tag = Some(tag);
        if sender.side != Side::default() {
            self.table.forget(&Key::ports(KeyType::SctpAwaited, ports, 0), sender.slot);
        }
        self.table.list(Key::ports(KeyType::SctpTag, ports, tag), sender);
    }
}
