//! Which connection a TCP segment belongs to, and what it does there.

use super::conn::{Conn, Reassembly};
use super::hold::{HoldReason, Mode, Resolution};
use super::key::{Key, KeyType};
use super::slots::Handle;
use super::table::ConnTable;
use crate::capture::FrameTime;
use crate::net::packet::{Packet, TcpHeader};
use crate::net::tcp::{Stream, Streams};
use crate::net::{Closure, Interest, ParserState, Protocol, Side, Transport};

impl<S: ParserState> Conn<S> {
    /// Whether the segment's numbers are those of this connection.
    fn fits_segment(&self, side: Side, packet: &Packet, tcp: TcpHeader) -> bool {
        let Reassembly::Tcp(streams) = &self.reassembly else { return false };
        let [own, peer] = streams.of(side);
        let acknowledges = || tcp.ack.is_some_and(|ack| peer.covers(ack));
        let is_same_path = self.path == packet.tuple.path;
        match (tcp.syn, own.is_seen()) {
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
    pub fn accept_tcp<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        mut tcp: TcpHeader,
        mode: Mode,
        protocol: &mut P,
    ) -> Result<Option<u32>, HoldReason> {
        let sender = self.find_tcp(packet, tcp).or_else(|| self.place_tcp(packet, tcp, protocol));
        let Some(sender) = sender else { return Ok(None) };
        let Some(conn) = self.slots.get_mut(sender.slot) else { return Ok(None) };
        let is_open = conn.closed.is_none();
        let mut interest = conn.parser.interest();
        let Reassembly::Tcp(streams) = &mut conn.reassembly else { return Ok(None) };
        if interest == Interest::Unwanted && protocol.recognises(packet.payload) {
            (conn.parser, interest) = Default::default();
            conn.info.from_start = false;
        }
        if interest == Interest::Unwanted {
            streams.0[sender.side.index()].pass(packet, tcp);
        } else {
            // Other protocols reset connections all the time, and nothing should wait for that.
            let matters = interest == Interest::Wanted || !tcp.rst;
            let may_hold = mode == Mode::MayHold && is_open && matters;
            if may_hold && let Some(hold_reason) = hold_reason(streams, sender, packet, tcp) {
                return Err(hold_reason);
            }
            tcp.ack = tcp.ack.filter(|_| is_open && mode != Mode::Early);
            conn.info.from_start |= tcp.syn && is_open;
            if let (Reassembly::Tcp(streams), mut sink) =
                conn.split(protocol, &mut self.quality.limits)
            {
                streams.receive(sender.side, packet, tcp, &mut sink);
            }
        }
        conn.detect_signals(sender.side, packet, protocol);
        let is_done =
            matches!(&conn.reassembly, Reassembly::Tcp(s) if s.0.iter().all(Stream::is_finished));
        if is_open && (tcp.rst || is_done) {
            let closure = if tcp.rst { Closure::Reset } else { Closure::Orderly };
            self.close(sender.slot, packet.when, closure, protocol);
        }
        Ok(Some(sender.slot))
    }

    pub fn resolve_tcp(
        &self,
        hold_reason: HoldReason,
        later: &Packet,
        tcp: TcpHeader,
    ) -> Option<Resolution> {
        let from = self.find_tcp(later, tcp)?;
        let Reassembly::Tcp(streams) = &self.slots.get(from.slot)?.reassembly else { return None };
        let [own, peer] = streams.of(from.side);
        let fills = |end| !tcp.rst && own.is_filled_by(tcp.sequence, later.payload.len(), end);
        match hold_reason {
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
        let Some(conn) = self.slots.get_mut(sender.slot) else { return };
        if let (Reassembly::Tcp(streams), mut sink) = conn.split(protocol, &mut self.quality.limits)
        {
            streams.0[sender.side.index()].settle(sender.side, end, when, None, &mut sink);
        }
        self.recount(sender.slot);
    }

    fn find_tcp(&self, packet: &Packet, tcp: TcpHeader) -> Option<Handle> {
        let (key, is_reversed) = Key::undirected(KeyType::Tcp, &packet.tuple);
        let sender = self.slots.find(&key)?.flipped(is_reversed);
        self.slots.get(sender.slot)?.fits_segment(sender.side, packet, tcp).then_some(sender)
    }

    /// For a segment of a new connection, of an earlier one on these ports, or by a new path.
    fn place_tcp<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        tcp: TcpHeader,
        protocol: &mut P,
    ) -> Option<Handle> {
        let tuple = &packet.tuple;
        let (key, is_reversed) = Key::undirected(KeyType::Tcp, tuple);
        let (any_path, _) = Key::any_path(KeyType::TcpAddresses, tuple);
        let same_addresses =
            self.slots.candidates(&any_path).map(|(h, conn)| (h.flipped(is_reversed), conn));
        let mut fitting = same_addresses.filter(|(h, conn)| {
            conn.admits(h.side, tuple) && conn.fits_segment(h.side, packet, tcp)
        });
        if let Some((sender, _)) = fitting.next() {
            drop(fitting);
            self.slots.get_mut(sender.slot)?.learn(sender.side, tuple, protocol);
            self.slots.bind(key, sender.flipped(is_reversed));
            return Some(sender);
        }
        drop(fitting);
        let previous = self.slots.find(&key).and_then(|h| Some((h.slot, self.slots.get(h.slot)?)));
        let is_bare = !tcp.syn && packet.payload.is_empty();
        if tcp.rst || (is_bare && (tcp.fin || previous.is_some())) {
            return None;
        }
        if let Some((slot, _)) = previous.filter(|(_, conn)| tcp.syn && conn.closed.is_none()) {
            self.close(slot, packet.when, Closure::Replaced, protocol);
        }
        // Only a VLAN or a label tells it from another connection with the same addresses.
        let has_twin = self.slots.candidates(&any_path).any(|(_, conn)| {
            conn.closed.is_none() && conn.path != tuple.path && conn.info.tunnel == tuple.network
        });
        let tunnel = if has_twin { tuple.path } else { tuple.network };
        let conn = Conn::new(Reassembly::Tcp(Streams::default()), Transport::Tcp, packet, tunnel);
        let sender = self.create(conn, protocol);
        self.slots.list(any_path, sender.flipped(is_reversed));
        self.slots.bind(key, sender.flipped(is_reversed));
        Some(sender)
    }
}

fn hold_reason(
    streams: &Streams,
    sender: Handle,
    packet: &Packet,
    tcp: TcpHeader,
) -> Option<HoldReason> {
    let [own, peer] = streams.of(sender.side);
    if tcp.rst {
        Some(HoldReason::Abort { slot: sender.slot })
    } else if let Some(end) = tcp.ack.and_then(|ack| peer.overtaken_by(ack)) {
        Some(HoldReason::Overtaking { sender: sender.flipped(true), end })
    } else {
        let end = own.new_hole_before(tcp.sequence).filter(|_| !packet.payload.is_empty())?;
        (peer.is_seen() && !tcp.syn).then_some(HoldReason::Hole { sender, end })
    }
}
