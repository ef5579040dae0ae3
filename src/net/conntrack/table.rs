//! All connections together: their timers, their memory, and their end.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use foldhash::HashMap;

use super::conn::Conn;

use super::slots::{ConnSlots, Handle};
use crate::capture::FrameTime;
use crate::limits;
use crate::net::quality::{OtherTraffic, WireQuality};
use crate::net::{Closure, ParserState, Protocol, Side, Transport};
use crate::time::Time;

pub struct ConnTable<S> {
    pub slots: ConnSlots<Conn<S>>,
    timers: BTreeSet<(Time, u32)>,
    /// Apart, so that they do not change the order in which connections are forgotten.
    handshake_timers: BTreeSet<(Time, u32)>,
    /// No timer is due before this.
    pub next_wake: Time,
    held: usize,
    wanted: usize,
    /// Of the connections that are gone.
    pub quality: WireQuality,
    pub other_traffic: OtherTraffic,
    /// Exported SCTP requests that wait for an answer: each one's sender, and when its connection began.
    pub exported_requests: HashMap<u64, (Handle, FrameTime)>,
}

impl<S> Default for ConnTable<S> {
    fn default() -> ConnTable<S> {
        let (slots, timers, handshake_timers, quality, other_traffic) = Default::default();
        ConnTable {
            slots,
            timers,
            handshake_timers,
            next_wake: Time::MAX,
            held: 0,
            wanted: 0,
            quality,
            other_traffic,
            exported_requests: HashMap::default(),
        }
    }
}

impl<S: ParserState> ConnTable<S> {
    /// After a packet that may have changed what its connection holds or waits for.
    pub fn account<P: Protocol<Parser = S>>(
        &mut self,
        slot: u32,
        when: FrameTime,
        protocol: &mut P,
    ) {
        self.recount(slot);
        if self.held > limits::REASSEMBLY_BYTES {
            self.free_memory(when, protocol);
        }
    }

    pub fn advance<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        if when.clock >= self.next_wake && self.next_wake < Time::MAX {
            self.wake(when, protocol);
        }
    }

    pub fn finish<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        for slot in self.slots.iter().map(|(slot, _)| slot).collect::<Vec<_>>() {
            self.flush(slot, when, protocol);
            // What came after a close has a parser of its own, which ends here.
            if self.slots.get(slot).is_some_and(|conn| conn.closed.is_some()) {
                self.close(slot, when, Closure::Forgotten, protocol);
            }
        }
    }

    pub fn holds_nothing(&self) -> bool {
        self.held == 0
    }

    pub fn quality(&self) -> WireQuality {
        let (mut quality, mut other_traffic) = (self.quality.clone(), self.other_traffic.clone());
        self.slots.iter().for_each(|(_, conn)| add_counts(conn, &mut quality, &mut other_traffic));
        quality.limits.connection_paths = self.slots.forgotten_keys;
        WireQuality { other_traffic: other_traffic.summary(), ..quality }
    }

    /// Makes a connection whose first side is the packet's sender.
    pub fn create<P: Protocol<Parser = S>>(&mut self, conn: Conn<S>, protocol: &mut P) -> Handle {
        if self.wanted >= limits::CONNECTIONS {
            self.quality.limits.connections += self.evict(true, conn.began, protocol);
        }
        if self.slots.len() - self.wanted >= limits::OTHER_CONNECTIONS {
            self.quality.limits.other_connections += self.evict(false, conn.began, protocol);
        }
        Handle { slot: self.slots.insert(conn), side: Side::default() }
    }

    pub fn close<P: Protocol<Parser = S>>(
        &mut self,
        slot: u32,
        when: FrameTime,
        closure: Closure,
        protocol: &mut P,
    ) {
        if let Some(conn) = self.slots.get_mut(slot) {
            conn.close(when, closure, protocol, &mut self.quality.limits);
            conn.info.from_start = false;
            self.recount(slot);
        }
    }

    /// Brings the totals and the timer up to date with a connection that changed.
    pub fn recount(&mut self, slot: u32) {
        let Some(conn) = self.slots.get_mut(slot) else { return };
        conn.note_interest();
        self.wanted += usize::from(conn.is_wanted && !conn.is_counted);
        conn.is_counted = conn.is_wanted;
        let held = conn.holds();
        self.held = self.held + held - std::mem::replace(&mut conn.held, held);
        // A timer that is set too early only looks, and sets itself again.
        let deadlines = [conn.deadline(), conn.detector.deadline()];
        let timers = [
            (&mut self.timers, &mut conn.wake),
            (&mut self.handshake_timers, &mut conn.handshake_wake),
        ];
        for ((timers, wake), deadline) in timers.into_iter().zip(deadlines) {
            if deadline < *wake {
                timers.remove(&(*wake, slot));
                timers.insert((deadline, slot));
                *wake = deadline;
                self.next_wake = self.next_wake.min(deadline);
            }
        }
    }

    #[cold]
    fn wake<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        while let Some(&(due, slot)) = self.handshake_timers.first()
            && due <= when.clock
        {
            self.handshake_timers.pop_first();
            let Some(conn) = self.slots.get_mut(slot) else { continue };
            conn.handshake_wake = Time::MAX;
            if let Some(failure) = conn.detector.expire(when.clock) {
                conn.report_failure(failure, when, protocol);
            }
        }
        while let Some(&(due, slot)) = self.timers.first()
            && due <= when.clock
        {
            self.timers.pop_first();
            let Some(conn) = self.slots.get_mut(slot) else { continue };
            conn.wake = Time::MAX;
            conn.expire(when.clock, when, protocol, &mut self.quality.limits);
            conn.note_interest();
            if conn.expiry() <= when.clock {
                self.remove(slot, when, protocol);
            } else {
                self.recount(slot);
            }
        }
        let first = self.timers.first().into_iter().chain(self.handshake_timers.first()).min();
        self.next_wake = first.map_or(Time::MAX, |&(due, _)| due);
    }

    fn flush<P: Protocol<Parser = S>>(&mut self, slot: u32, when: FrameTime, protocol: &mut P) {
        if let Some(conn) = self.slots.get_mut(slot) {
            conn.flush(when, protocol, &mut self.quality.limits);
            self.recount(slot);
        }
    }

    fn remove<P: Protocol<Parser = S>>(&mut self, slot: u32, when: FrameTime, protocol: &mut P) {
        let Some(mut conn) = self.slots.remove(slot) else { return };
        conn.close(when, Closure::Forgotten, protocol, &mut self.quality.limits);
        self.timers.remove(&(conn.wake, slot));
        self.handshake_timers.remove(&(conn.handshake_wake, slot));
        self.held -= conn.held;
        self.wanted -= usize::from(conn.is_counted);
        add_counts(&conn, &mut self.quality, &mut self.other_traffic);
    }

    /// Forgets many at once, which spreads the cost of finding them. Counts those still open.
    #[cold]
    fn evict<P: Protocol<Parser = S>>(
        &mut self,
        wanted: bool,
        when: FrameTime,
        protocol: &mut P,
    ) -> u64 {
        let table = self.slots.iter().filter(|(_, conn)| conn.is_counted == wanted);
        let mut by_use: Vec<_> =
            table.map(|(slot, f)| (f.closed.is_none(), f.last, slot)).collect();
        by_use.sort_unstable();
        by_use.truncate(by_use.len().div_ceil(4));
        by_use.iter().for_each(|&(.., slot)| self.remove(slot, when, protocol));
        by_use.iter().filter(|(is_open, ..)| *is_open).count() as u64
    }

    /// Flushes the connections that hold most, until there is room for a while.
    #[cold]
    fn free_memory<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        let holders = self.slots.iter().filter(|(_, conn)| conn.held > 0);
        let mut holders: Vec<_> = holders.map(|(slot, conn)| (Reverse(conn.held), slot)).collect();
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

fn add_counts<S: ParserState>(
    conn: &Conn<S>,
    quality: &mut WireQuality,
    other_traffic: &mut OtherTraffic,
) {
    if !conn.is_wanted {
        let (protocol, ports) = conn.l4();
        return other_traffic.count_port(protocol, ports, conn.counts.packets);
    }
    quality.duplicates += conn.counts.duplicates;
    match conn.info.transport {
        Transport::Tcp => quality.lost_bytes += conn.counts.lost,
        Transport::Sctp => quality.lost_chunks += conn.counts.lost,
    }
}
