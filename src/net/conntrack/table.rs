//! All connections together: their timers, their memory, and their end.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::conn::{Conn, Reassembly};
use super::key::{Key, KeyType};
use super::reorder::{HoldReason, Mode, Resolution};
use super::slots::{ConnSlots, Handle};
use crate::capture::FrameTime;
use crate::limits;
use crate::net::packet::{Packet, TransportHeader};
use crate::net::quality::{L4, OtherTraffic, WireQuality};
use crate::net::{Closure, ParserState, Protocol, Side, Transport, UserMessage};
use crate::time::Time;

pub(in crate::net) struct ConnTable<S> {
    pub table: ConnSlots<Conn<S>>,
    timers: BTreeSet<(Time, u32)>,
    /// No timer is due before this.
    pub next_wake: Time,
    held: usize,
    wanted: usize,
    /// Of the connections that are gone.
    pub quality: WireQuality,
    pub census: OtherTraffic,
}

impl<S> Default for ConnTable<S> {
    fn default() -> ConnTable<S> {
        let (table, timers, quality, census) = Default::default();
        ConnTable { table, timers, next_wake: Time::MAX, held: 0, wanted: 0, quality, census }
    }
}

impl<S: ParserState> ConnTable<S> {
    /// Takes a packet in; or leaves it, where the packets after it may tell what to make of it.
    #[inline]
    pub fn accept<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        mode: Mode,
        protocol: &mut P,
    ) -> Result<(), HoldReason> {
        if mode != Mode::Early {
            self.advance(packet.when, protocol);
        }
        let (slot, ported) = match packet.header {
            TransportHeader::Tcp(tcp) => (self.accept_tcp(packet, tcp, mode, protocol)?, L4::Tcp),
            TransportHeader::Sctp { tag } => {
                (self.accept_sctp(packet, tag, mode, protocol)?, L4::Sctp)
            }
            TransportHeader::Exported(transport) => {
                (self.exported(packet, transport, protocol), L4::Tcp)
            }
        };
        let Some((slot, flow)) = slot.and_then(|slot| Some((slot, self.table.get_mut(slot)?)))
        else {
            self.census.count_port(ported, packet.route.ports, 1);
            return Ok(());
        };
        flow.count_packet(packet.when.clock);
        self.account(slot, packet.when, protocol);
        Ok(())
    }

    /// After a packet that may have changed what its connection holds or waits for.
    #[inline]
    pub fn account<P: Protocol<Parser = S>>(
        &mut self,
        slot: u32,
        when: FrameTime,
        protocol: &mut P,
    ) {
        self.recount(slot);
        if self.held > limits::REASSEMBLY_BYTES {
            self.relieve(when, protocol);
        }
    }

    /// What a later packet says to the question that `asker` raised.
    pub fn clue(&self, question: HoldReason, asker: &Packet, later: &Packet) -> Option<Resolution> {
        let ports = asker.route.ports;
        if later.route.ports != ports && later.route.ports != [ports[1], ports[0]] {
            return None;
        }
        match (asker.header, later.header) {
            (TransportHeader::Tcp(_), TransportHeader::Tcp(tcp)) => {
                self.tcp_clue(question, later, tcp)
            }
            (TransportHeader::Sctp { .. }, TransportHeader::Sctp { tag }) => {
                self.sctp_clue(question, asker, later, tag)
            }
            _ => None,
        }
    }

    #[inline]
    pub fn advance<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        if when.clock >= self.next_wake && self.next_wake < Time::MAX {
            self.wake(when, protocol);
        }
    }

    pub fn finish<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        for slot in self.table.iter().map(|(slot, _)| slot).collect::<Vec<_>>() {
            self.flush(slot, when, protocol);
            // What came after a close is a session of its own, which ends here.
            if self.table.get(slot).is_some_and(|flow| flow.closed.is_some()) {
                self.close(slot, when, Closure::Forgotten, protocol);
            }
        }
    }

    pub fn quality(&self) -> WireQuality {
        let (mut quality, mut census) = (self.quality.clone(), self.census.clone());
        self.table.iter().for_each(|(_, flow)| settle(flow, &mut quality, &mut census));
        quality.limits.connection_paths = self.table.forgotten_keys;
        WireQuality { other_traffic: census.summary(), ..quality }
    }

    /// Makes a connection whose first side is the packet's sender.
    pub fn create<P: Protocol<Parser = S>>(&mut self, flow: Conn<S>, protocol: &mut P) -> Handle {
        if self.wanted >= limits::CONNECTIONS {
            self.quality.limits.connections += self.evict(true, flow.born, protocol);
        }
        if self.table.len() - self.wanted >= limits::OTHER_CONNECTIONS {
            self.quality.limits.other_connections += self.evict(false, flow.born, protocol);
        }
        Handle { slot: self.table.insert(flow), side: Side::default() }
    }

    pub fn close<P: Protocol<Parser = S>>(
        &mut self,
        slot: u32,
        when: FrameTime,
        closure: Closure,
        protocol: &mut P,
    ) {
        if let Some(flow) = self.table.get_mut(slot) {
            flow.close(when, closure, protocol, &mut self.quality.limits);
            flow.link.from_start = false;
            self.recount(slot);
        }
    }

    /// Brings the totals and the timer up to date with a connection that changed.
    #[inline(always)]
    pub fn recount(&mut self, slot: u32) {
        let Some(flow) = self.table.get_mut(slot) else { return };
        flow.note_interest();
        self.wanted += usize::from(flow.is_wanted && !flow.is_counted);
        flow.is_counted = flow.is_wanted;
        let held = flow.holds();
        self.held = self.held + held - std::mem::replace(&mut flow.held, held);
        // A timer that is set too early only looks, and sets itself again.
        let deadline = flow.deadline();
        if deadline < flow.wake {
            self.timers.remove(&(flow.wake, slot));
            self.timers.insert((deadline, slot));
            flow.wake = deadline;
            self.next_wake = self.next_wake.min(deadline);
        }
    }

    fn exported<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        transport: Transport,
        protocol: &mut P,
    ) -> Option<u32> {
        let (key, is_reversed) = Key::undirected(KeyType::Exported, &packet.route);
        let known = self.table.find(&key).map(|handle| handle.flipped(is_reversed));
        let Handle { slot, side } = known.unwrap_or_else(|| {
            let handle =
                self.create(Conn::new(Reassembly::Exported, transport, packet, 0), protocol);
            self.table.bind(key, handle.flipped(is_reversed));
            handle
        });
        let (_, mut outlet) = self.table.get_mut(slot)?.split(protocol, &mut self.quality.limits);
        let record = UserMessage {
            bytes: packet.payload,
            is_cut: packet.missing > 0,
            protocol: UserMessage::DIAMETER,
            addresses: None,
            when: packet.when,
            earlier_frames: &[],
        };
        outlet.record(side, record);
        if record.is_cut {
            outlet.gap(side, 0, packet.when);
        }
        Some(slot)
    }

    #[cold]
    fn wake<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        while let Some(&(due, slot)) = self.timers.first()
            && due <= when.clock
        {
            self.timers.pop_first();
            let Some(flow) = self.table.get_mut(slot) else { continue };
            flow.wake = Time::MAX;
            flow.expire(when.clock, when, protocol, &mut self.quality.limits);
            flow.note_interest();
            if flow.expiry() <= when.clock {
                self.remove(slot, when, protocol);
            } else {
                self.recount(slot);
            }
        }
        self.next_wake = self.timers.first().map_or(Time::MAX, |&(due, _)| due);
    }

    fn flush<P: Protocol<Parser = S>>(&mut self, slot: u32, when: FrameTime, protocol: &mut P) {
        if let Some(flow) = self.table.get_mut(slot) {
            flow.flush(when, protocol, &mut self.quality.limits);
            self.recount(slot);
        }
    }

    fn remove<P: Protocol<Parser = S>>(&mut self, slot: u32, when: FrameTime, protocol: &mut P) {
        let Some(mut flow) = self.table.remove(slot) else { return };
        flow.close(when, Closure::Forgotten, protocol, &mut self.quality.limits);
        self.timers.remove(&(flow.wake, slot));
        self.held -= flow.held;
        self.wanted -= usize::from(flow.is_counted);
        settle(&flow, &mut self.quality, &mut self.census);
    }

    /// Forgets many at once, which spreads the cost of finding them. Counts those still open.
    #[cold]
    fn evict<P: Protocol<Parser = S>>(
        &mut self,
        wanted: bool,
        when: FrameTime,
        protocol: &mut P,
    ) -> u64 {
        let flows = self.table.iter().filter(|(_, flow)| flow.is_counted == wanted);
        let mut by_use: Vec<_> =
            flows.map(|(slot, f)| (f.closed.is_none(), f.last, slot)).collect();
        by_use.sort_unstable();
        by_use.truncate(by_use.len().div_ceil(4));
        by_use.iter().for_each(|&(.., slot)| self.remove(slot, when, protocol));
        by_use.iter().filter(|(is_open, ..)| *is_open).count() as u64
    }

    /// Flushes the connections that hold most, until there is room for a while.
    #[cold]
    fn relieve<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        let holders = self.table.iter().filter(|(_, flow)| flow.held > 0);
        let mut holders: Vec<_> = holders.map(|(slot, flow)| (Reverse(flow.held), slot)).collect();
        holders.sort_unstable();
        for (_, slot) in holders {
            if self.held <= limits::REASSEMBLY_BYTES / 2 {
                break;
            }
            self.quality.limits.reassembly_bytes += 1;
            self.flush(slot, when, protocol);
        }
    }
}

fn settle<S: ParserState>(flow: &Conn<S>, quality: &mut WireQuality, census: &mut OtherTraffic) {
    if !flow.is_wanted {
        let (protocol, ports) = flow.ported();
        return census.count_port(protocol, ports, flow.tally.packets);
    }
    quality.duplicates += flow.tally.duplicates;
    match flow.link.transport {
        Transport::Tcp => quality.lost_bytes += flow.tally.lost,
        Transport::Sctp => quality.lost_chunks += flow.tally.lost,
    }
}
