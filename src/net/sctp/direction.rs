//! One direction of an SCTP association: takes each TSN once, and notes those that never show.
//! A message is given as soon as its own fragments are there.

use super::chunk::Data;
use super::fragments::Fragments;
use crate::capture::FrameTime;
use crate::limits;
use crate::net::holes::{AckedRange, GapTimer, Holes, widen, widen_first};
use crate::net::packet::Packet;
use crate::net::reassembly::Reassembler;
use crate::net::sink::Sink;
use crate::net::{Protocol, Side};
use crate::time::Time;

/// How far from all that was seen a TSN of the same association may lie.
const WINDOW: u64 = 1 << 20;

#[derive(Default)]
pub struct Direction {
    /// The verification tag on its packets.
    pub tag: Option<u32>,
    /// Its first TSN; 0 until that is known.
    origin: u64,
    /// All below this was seen, or is in `holes`.
    next: u64,
    /// The end of what its own packets show was sent.
    sent: u64,
    /// The holes below this have been reported as gaps.
    reported: u64,
    holes: Holes,
    is_from_start: bool,
    pub has_data: bool,
    /// Its acknowledgements are captured well before its data, and so prove nothing.
    acks_run_ahead: bool,
    gap_timer: Option<GapTimer>,
    /// When its newest data came, and when that before the holes in `gap_timer` did.
    last_data: Time,
    before_holes: Time,
    acked: Option<AckedRange>,
    fragments: Option<Box<Fragments>>,
}

impl Reassembler for Direction {
    fn held(&self) -> usize {
        self.fragments.as_ref().map_or(0, |f| f.bytes) + self.holes.len() * Holes::BYTES_EACH
    }

    fn deadline(&self) -> Time {
        let fragments = self.fragments.as_ref().map_or(Time::MAX, |f| f.deadline());
        self.gap_timer.map_or(fragments, |gap_timer| gap_timer.deadline().min(fragments))
    }

    fn lacks(&self, end: u64) -> bool {
        end > self.next
            || (self.holes.end() > self.reported
                && self.holes.within(self.reported..end).next().is_some())
    }

    fn expire<P: Protocol>(&mut self, side: Side, due: Time, when: FrameTime, sink: &mut Sink<P>) {
        while let Some(gap_timer) = self.gap_timer.filter(|gap_timer| gap_timer.deadline() <= due) {
            self.acks_run_ahead = false;
            self.give_up(side, gap_timer.below, when, sink);
        }
        let mut is_cut = false;
        if let Some(fragments) = &mut self.fragments {
            fragments.expire(due, &mut |message| {
                is_cut = true;
                sink.message(side, message);
            });
        }
        // The end of the capture cuts messages too, and that is no gap.
        if is_cut && due < Time::MAX {
            sink.gap(side, 0, when);
        }
        if due == Time::MAX {
            self.holes = Holes::default();
        }
    }
}

impl Direction {
    pub fn is_from_start(&self) -> bool {
        self.is_from_start
    }

    /// How far `tsn` is from where it is known, or was acknowledged, to stand.
    pub fn distance(&self, tsn: u32) -> Option<u32> {
        let own = (self.origin != 0).then_some(self.next as u32);
        let known = own.or(self.acked.map(|acked| acked.latest))?;
        Some((tsn.wrapping_sub(known) as i32).unsigned_abs())
    }

    fn covers(&self, tsn: u64) -> bool {
        self.origin != 0 && tsn + WINDOW >= self.origin && tsn < self.next + WINDOW
    }

    /// The end of what an acknowledgement covers, if that proves a loss.
    pub fn overtaken_by(&self, cumulative: u32) -> Option<u64> {
        let end = widen(cumulative.wrapping_add(1), self.next);
        (self.lacks(end) && !self.acks_run_ahead && self.covers(end)).then_some(end)
    }

    /// Whether `tsn` is below `end` and has not been seen.
    pub fn is_filled_by(&self, tsn: u32, end: u64) -> bool {
        let tsn = widen(tsn, self.next);
        tsn < end && (tsn >= self.next || self.holes.within(tsn..tsn + 1).next().is_some())
    }

    /// Whether an acknowledgement tells nothing new.
    #[inline]
    pub fn has_shown(&self, cumulative: u32) -> bool {
        let is_whole =
            self.origin != 0 && self.gap_timer.is_none() && self.holes.end() <= self.reported;
        is_whole && cumulative.wrapping_add(1).wrapping_sub(self.next as u32) as i32 <= 0
    }

    /// The TSN that is due next, once it has had data.
    #[inline]
    pub fn next_tsn(&self) -> Option<u32> {
        self.has_data.then_some(self.next as u32)
    }

    /// Moves on over the TSNs that are due.
    #[inline]
    pub fn advance_in_order(&mut self, count: u32, now: Time) {
        self.next += u64::from(count);
        if count > 0 && self.next > self.sent {
            (self.sent, self.last_data) = (self.next, now);
        }
    }

    /// From an INIT or an INIT ACK.
    pub fn initialise(&mut self, tsn: u32) {
        let is_repeated = self.is_from_start && self.origin as u32 == tsn;
        if !self.has_data && !is_repeated {
            self.restart(tsn);
            self.is_from_start = true;
        }
    }

    pub fn acknowledge<P: Protocol>(
        &mut self,
        side: Side,
        cumulative: u32,
        from_start: bool,
        when: FrameTime,
        sink: &mut Sink<P>,
    ) {
        if self.origin == 0 {
            AckedRange::note(&mut self.acked, cumulative.wrapping_add(1), when.clock, from_start);
        } else if let Some(end) = self.overtaken_by(cumulative) {
            self.give_up(side, end, when, sink);
        } else if let Some(gap_timer) = &mut self.gap_timer {
            gap_timer.is_awaited = widen(cumulative, self.next) + 1 < gap_timer.below;
        }
    }

    pub fn receive<P: Protocol>(
        &mut self,
        side: Side,
        data: Data,
        packet: &Packet,
        peer_from_start: bool,
        sink: &mut Sink<P>,
    ) {
        let when = packet.when;
        if !self.covers(widen(data.tsn, self.next)) {
            self.begin(side, data.tsn, peer_from_start, when, sink);
        }
        let tsn = widen(data.tsn, self.next);
        if tsn == self.next {
            self.next += 1;
        } else if !self.accept_out_of_order(side, tsn, when, sink) {
            sink.counts.duplicates += 1;
            return;
        }
        if tsn >= self.sent {
            self.last_data = when.clock;
        }
        self.sent = self.sent.max(tsn + 1);
        self.has_data = true;
        if data.is_first && data.is_last {
            sink.message_by(side, &packet.tuple, data.message(packet));
        } else {
            self.add_fragment(side, tsn, data, packet, sink);
        }
    }

    fn restart(&mut self, tsn: u32) {
        let origin = widen_first(tsn);
        let (next, sent, reported) = (origin, origin, origin);
        *self = Direction { tag: self.tag, origin, next, sent, reported, ..Direction::default() };
    }

    /// At its first TSN, or at one so far off that the numbers must have started again.
    #[cold]
    fn begin<P: Protocol>(
        &mut self,
        side: Side,
        tsn: u32,
        peer_from_start: bool,
        when: FrameTime,
        sink: &mut Sink<P>,
    ) {
        if self.has_data {
            self.expire(side, Time::MAX, when, sink);
            sink.gap(side, 0, when);
        }
        let acked = self.acked;
        let earlier = acked.and_then(|known| known.beginning(tsn, WINDOW, peer_from_start));
        self.restart(earlier.unwrap_or(tsn));
        self.holes.add(self.origin - WINDOW..self.origin);
        if let (Some(known), Some(_)) = (acked, earlier) {
            let acknowledged = widen(known.latest, self.next).min(widen(tsn, self.next));
            self.give_up(side, acknowledged, when, sink);
        }
    }

    /// Whether it is new.
    fn accept_out_of_order<P: Protocol>(
        &mut self,
        side: Side,
        tsn: u64,
        when: FrameTime,
        sink: &mut Sink<P>,
    ) -> bool {
        // The oldest hole is about to be forgotten, so it has to be reported now.
        if self.holes.len() >= limits::HOLES
            && let Some(oldest) = self.holes.oldest().filter(|hole| hole.end > self.reported)
        {
            sink.limits.holes += 1;
            self.give_up(side, oldest.end, when, sink);
        }
        if tsn > self.next {
            if self.gap_timer.is_none() {
                self.before_holes = self.last_data;
            }
            self.holes.add(self.next..tsn);
            self.next = tsn + 1;
        } else if self.holes.fill(tsn..tsn + 1).is_empty() {
            return false;
        } else if (self.origin..self.reported).contains(&tsn) {
            self.acks_run_ahead |= tsn >= self.sent;
            sink.recovered(1);
        }
        self.renew_gap_timer(when.clock);
        true
    }

    fn renew_gap_timer(&mut self, now: Time) {
        let first = self.holes.within(self.reported..u64::MAX).next();
        GapTimer::renew(
            &mut self.gap_timer,
            first.map_or(u64::MAX, |hole| hole.start),
            self.holes.end(),
            now,
        );
    }

    fn give_up<P: Protocol>(&mut self, side: Side, end: u64, when: FrameTime, sink: &mut Sink<P>) {
        self.holes.add(self.next..end);
        self.next = self.next.max(end);
        let mut lost = 0;
        for hole in self.holes.within(self.reported..end) {
            lost += hole.end - hole.start;
            if let Some(fragments) = &mut self.fragments {
                fragments.cut_at(hole, &mut |message| sink.message(side, message));
            }
        }
        self.reported = self.reported.max(end);
        if lost > 0 {
            // Later messages have gone on past the hole, so say when it opened.
            let clock = if self.gap_timer.is_some() { self.before_holes } else { when.clock };
            sink.gap(side, lost, FrameTime { clock, ..when });
        }
        self.renew_gap_timer(when.clock);
    }

    fn add_fragment<P: Protocol>(
        &mut self,
        side: Side,
        tsn: u64,
        data: Data,
        packet: &Packet,
        sink: &mut Sink<P>,
    ) {
        let fragments = self.fragments.get_or_insert_default();
        fragments.add(tsn, data, packet, &mut |message| sink.message(side, message));
        if fragments.bytes > limits::CONNECTION_BYTES {
            fragments.expire(Time::MAX, &mut |message| sink.message(side, message));
            sink.limits.connection_bytes += 1;
            sink.gap(side, 0, packet.when);
        }
    }
}
