//! TCP: which connection a segment belongs to, and what it does there.

mod stream;
#[cfg(test)]
mod tests;

use stream::Stream;

use super::conntrack::conn::{Conn, Reassembly, Sink};
use super::conntrack::key::{Key, KeyType};
use super::conntrack::reorder::{HoldReason, Mode, Resolution};
use super::conntrack::slots::Handle;
use super::conntrack::table::ConnTable;
use super::packet::{Packet, TcpHeader};
use super::reassembly::Directions;
use super::{Closure, Interest, ParserState, Protocol, Side, Transport};
use crate::capture::FrameTime;

pub(super) type Streams = Directions<Stream>;

impl Streams {
    /// Takes in a segment that comes just as expected, and gives its offset in the stream.
    #[inline(always)]
    pub fn take_in_turn(&mut self, side: Side, tcp: TcpHeader, length: usize) -> Option<u64> {
        let is_ordinary =
            !(tcp.syn | tcp.fin | tcp.rst) && self.0[side.peer().index()].has_shown(tcp.ack?);
        is_ordinary.then(|| self.0[side.index()].take_in_turn(tcp.sequence, length))?
    }

    /// The sender's stream, then its peer's.
    #[inline(always)]
    fn of(&self, side: Side) -> [&Stream; 2] {
        side.order(&self.0)
    }

    #[inline(always)]
    fn question(&self, sender: Handle, packet: &Packet, tcp: TcpHeader) -> Option<HoldReason> {
        let [own, peer] = self.of(sender.side);
        if tcp.rst {
            Some(HoldReason::Abort { slot: sender.slot })
        } else if let Some(end) = tcp.ack.and_then(|ack| peer.overtaken_by(ack)) {
            Some(HoldReason::Overtaking { sender: sender.flipped(true), end })
        } else {
            let end = own.new_hole_before(tcp.sequence).filter(|_| !packet.payload.is_empty())?;
            (peer.is_heard() && !tcp.syn).then_some(HoldReason::Hole { sender, end })
        }
    }

    #[inline(always)]
    fn receive<P: Protocol>(
        &mut self,
        side: Side,
        packet: &Packet,
        tcp: TcpHeader,
        outlet: &mut Sink<P>,
    ) {
        let [own, peer] = side.order_mut(&mut self.0);
        // First, so that a request which waited behind a hole comes before its answer.
        if let Some(ack) = tcp.ack {
            peer.acknowledge(side.peer(), ack, own.is_from_start(), packet.when, outlet);
        }
        if !tcp.rst {
            own.receive(side, packet, tcp, peer.is_from_start(), outlet);
        }
    }
}

impl<S: ParserState> Conn<S> {
    /// Whether the segment's numbers are those of this connection.
    #[inline(always)]
    fn fits_segment(&self, side: Side, packet: &Packet, tcp: TcpHeader) -> bool {
        let Reassembly::Tcp(streams) = &self.carrier else { return false };
        let [own, peer] = streams.of(side);
        let acknowledges = || tcp.ack.is_some_and(|ack| peer.covers(ack));
        let is_same_path = self.path == packet.route.path;
        match (tcp.syn, own.is_heard()) {
            (false, true) => own.covers(tcp.sequence) || (tcp.rst && acknowledges()),
            (false, false) => acknowledges() || (is_same_path && self.closed.is_none()),
            (true, true) if own.is_from_start() => {
                own.begins_after(tcp.sequence) && !self.is_over(packet.when)
            }
            (true, true) => own.may_begin_after(tcp.sequence) && self.is_young(packet.when),
            (true, false) if tcp.ack.is_some() => acknowledges(),
            (true, false) => is_same_path && self.is_young(packet.when),
        }
    }
}

impl<S: ParserState> ConnTable<S> {
    /// The slot of the connection that took the segment.
    #[inline(always)]
    pub fn accept_tcp<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        mut tcp: TcpHeader,
        mode: Mode,
        protocol: &mut P,
    ) -> Result<Option<u32>, HoldReason> {
        let sender = self.find_tcp(packet, tcp).or_else(|| self.place_tcp(packet, tcp, protocol));
        let Some(sender) = sender else { return Ok(None) };
        let Some(flow) = self.table.get_mut(sender.slot) else { return Ok(None) };
        let is_open = flow.closed.is_none();
        let mut interest = flow.session.interest();
        let Reassembly::Tcp(streams) = &mut flow.carrier else { return Ok(None) };
        if interest == Interest::Unwanted && protocol.recognises(packet.payload) {
            (flow.session, interest) = Default::default();
            flow.link.from_start = false;
        }
        if interest == Interest::Unwanted {
            streams.0[sender.side.index()].pass(packet, tcp);
        } else {
            // Other protocols reset connections all the time, and nothing should wait for that.
            let matters = interest == Interest::Wanted || !tcp.rst;
            let may_ask = mode == Mode::Patient && is_open && matters;
            if may_ask && let Some(question) = streams.question(sender, packet, tcp) {
                return Err(question);
            }
            tcp.ack = tcp.ack.filter(|_| is_open && mode != Mode::Early);
            flow.link.from_start |= tcp.syn && is_open;
            if let (Reassembly::Tcp(streams), mut outlet) =
                flow.split(protocol, &mut self.quality.limits)
            {
                streams.receive(sender.side, packet, tcp, &mut outlet);
            }
        }
        let is_done =
            matches!(&flow.carrier, Reassembly::Tcp(s) if s.0.iter().all(Stream::is_finished));
        if is_open && (tcp.rst || is_done) {
            let closure = if tcp.rst { Closure::Reset } else { Closure::Orderly };
            self.close(sender.slot, packet.when, closure, protocol);
        }
        Ok(Some(sender.slot))
    }

    pub fn tcp_clue(
        &self,
        question: HoldReason,
        later: &Packet,
        tcp: TcpHeader,
    ) -> Option<Resolution> {
        let from = self.find_tcp(later, tcp)?;
        let Reassembly::Tcp(streams) = &self.table.get(from.slot)?.carrier else { return None };
        let [own, peer] = streams.of(from.side);
        let fills = |end| !tcp.rst && own.is_filled_by(tcp.sequence, later.payload.len(), end);
        match question {
            HoldReason::Abort { slot } => {
                (slot == from.slot && fills(u64::MAX)).then_some(Resolution::Data)
            }
            HoldReason::Overtaking { sender, end } | HoldReason::Hole { sender, end }
                if sender == from =>
            {
                fills(end).then_some(Resolution::Data)
            }
            HoldReason::Hole { sender, end } if sender.slot == from.slot => {
                peer.overtaken_by(tcp.ack?).filter(|&acked| acked >= end).map(|_| Resolution::Proof)
            }
            _ => None,
        }
    }

    /// Takes all that `sender` sent below `end`, and that has not shown, as lost.
    pub fn give_up<P: Protocol<Parser = S>>(
        &mut self,
        sender: Handle,
        end: u64,
        when: FrameTime,
        protocol: &mut P,
    ) {
        let Some(flow) = self.table.get_mut(sender.slot) else { return };
        if let (Reassembly::Tcp(streams), mut outlet) =
            flow.split(protocol, &mut self.quality.limits)
        {
            streams.0[sender.side.index()].settle(sender.side, end, when, None, &mut outlet);
        }
        self.recount(sender.slot);
    }

    #[inline(always)]
    fn find_tcp(&self, packet: &Packet, tcp: TcpHeader) -> Option<Handle> {
        let (key, is_reversed) = Key::undirected(KeyType::Tcp, &packet.route);
        let sender = self.table.find(&key)?.flipped(is_reversed);
        self.table.get(sender.slot)?.fits_segment(sender.side, packet, tcp).then_some(sender)
    }

    /// For a segment of a new connection, of an earlier one on these ports, or by a new path.
    #[inline(never)]
    fn place_tcp<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        tcp: TcpHeader,
        protocol: &mut P,
    ) -> Option<Handle> {
        let route = &packet.route;
        let (key, is_reversed) = Key::undirected(KeyType::Tcp, route);
        let (ends, _) = Key::ends(KeyType::TcpEnds, route);
        let namesakes =
            self.table.candidates(&ends).map(|(h, flow)| (h.flipped(is_reversed), flow));
        let mut fitting = namesakes.filter(|(h, flow)| {
            flow.admits(h.side, route) && flow.fits_segment(h.side, packet, tcp)
        });
        if let Some((sender, _)) = fitting.next() {
            drop(fitting);
            self.table.get_mut(sender.slot)?.learn(sender.side, route, protocol);
            self.table.bind(key, sender.flipped(is_reversed));
            return Some(sender);
        }
        drop(fitting);
        let previous = self.table.find(&key).and_then(|h| Some((h.slot, self.table.get(h.slot)?)));
        let is_bare = !tcp.syn && packet.payload.is_empty();
        if tcp.rst || (is_bare && (tcp.fin || previous.is_some())) {
            return None;
        }
        if let Some((slot, _)) = previous.filter(|(_, flow)| tcp.syn && flow.closed.is_none()) {
            self.close(slot, packet.when, Closure::Replaced, protocol);
        }
        // Only a VLAN or a label tells it from another connection with the same addresses.
        let has_twin = self.table.candidates(&ends).any(|(_, flow)| {
            flow.closed.is_none() && flow.path != route.path && flow.link.tunnel == route.network
        });
        let tunnel = if has_twin { route.path } else { route.network };
        let flow = Conn::new(Reassembly::Tcp(Streams::default()), Transport::Tcp, packet, tunnel);
        let sender = self.create(flow, protocol);
        self.table.list(ends, sender.flipped(is_reversed));
        self.table.bind(key, sender.flipped(is_reversed));
        Some(sender)
    }
}
