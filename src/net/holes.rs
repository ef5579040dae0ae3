//! Sequence arithmetic that TCP and SCTP share. Their 32-bit numbers are widened to 64 bits
//! once, so that nothing else has to think of wrap-around.

use std::collections::VecDeque;
use std::ops::Range;

use smallvec::SmallVec;

use crate::limits;
use crate::time::Time;

/// Leaves room below, for what was sent earlier and arrives late.
pub fn widen_first(number: u32) -> u64 {
    1 << 33 | u64::from(number)
}

/// The wide number nearest to `near` that ends in these 32 bits.
#[inline]
pub fn widen(number: u32, near: u64) -> u64 {
    let step = i64::from(number.wrapping_sub(near as u32) as i32);
    (near as i64).wrapping_add(step).max(0) as u64
}

/// Numbers that were passed without being seen, in rising order.
#[derive(Debug, Default)]
pub struct Holes(VecDeque<Range<u64>>);

impl Holes {
    pub const BYTES_EACH: usize = size_of::<Range<u64>>();

    /// `range` lies above all others. The oldest is forgotten to stay within the limit.
    pub fn add(&mut self, range: Range<u64>) {
        match self.0.back_mut() {
            _ if range.is_empty() => {}
            Some(last) if last.end == range.start => last.end = range.end,
            _ => self.0.push_back(range),
        }
        if self.is_full() {
            self.0.pop_front();
        }
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn oldest(&self) -> Option<Range<u64>> {
        self.0.front().cloned()
    }

    fn is_full(&self) -> bool {
        self.0.len() > limits::HOLES
    }

    /// The end of the last hole.
    #[inline]
    pub fn end(&self) -> u64 {
        self.0.back().map_or(0, |last| last.end)
    }

    /// The parts of `range` that are holes.
    pub fn within(&self, range: Range<u64>) -> impl Iterator<Item = Range<u64>> {
        let first = self.0.partition_point(|hole| hole.end <= range.start);
        let clip = move |hole: &Range<u64>| hole.start.max(range.start)..hole.end.min(range.end);
        self.0.range(first..).map(clip).take_while(|part| !part.is_empty())
    }

    /// Takes out the parts of `range` that are holes, and returns them.
    pub fn fill(&mut self, range: Range<u64>) -> SmallVec<[Range<u64>; 2]> {
        let filled: SmallVec<[Range<u64>; 2]> = self.within(range).collect();
        for part in &filled {
            let at = self.0.partition_point(|hole| hole.end <= part.start);
            let Some(hole) = self.0.remove(at) else { break };
            for left in [part.end..hole.end, hole.start..part.start] {
                if !left.is_empty() {
                    self.0.insert(at, left);
                }
            }
        }
        while self.is_full() {
            self.0.pop_front();
        }
        filled
    }
}

/// How long a hole is waited for when no acknowledgement proves it lost.
#[derive(Clone, Copy, Debug)]
pub struct GapTimer {
    since: Time,
    /// It covers the holes below this.
    pub below: u64,
    /// The receiver has shown that it waits too, so a retransmission will come.
    pub is_awaited: bool,
}

impl GapTimer {
    /// Keeps `gap_timer` on the oldest holes, given that all is settled below `settled`.
    #[inline]
    pub fn renew(gap_timer: &mut Option<GapTimer>, settled: u64, sent: u64, now: Time) {
        if settled >= sent {
            *gap_timer = None;
        } else if gap_timer.is_none_or(|gap_timer| settled >= gap_timer.below) {
            *gap_timer = Some(GapTimer { since: now, below: sent, is_awaited: false });
        }
    }

    pub fn deadline(&self) -> Time {
        // The first retransmission is due within 3 s (RFC 4960 §15), and later ones back off.
        self.since + if self.is_awaited { Time::seconds(60) } else { Time::millis(3_500) }
    }
}

/// What acknowledgements say of a direction whose own packets have not shown yet.
#[derive(Clone, Copy, Debug)]
pub struct AckedRange {
    since: Time,
    /// All from this number on was sent while the capture ran.
    floor: u32,
    pub latest: u32,
}

impl AckedRange {
    /// What is acknowledged this soon may have passed the probe before the capture began.
    const IN_FLIGHT: Time = Time::millis(50);

    pub fn note(acked: &mut Option<AckedRange>, ack: u32, now: Time, from_start: bool) {
        let known = acked.get_or_insert(AckedRange { since: now, floor: ack, latest: ack });
        if ack.wrapping_sub(known.latest) as i32 > 0 {
            known.latest = ack;
            if !from_start && now - known.since <= Self::IN_FLIGHT {
                known.floor = ack;
            }
        }
    }

    /// Where the direction began, if that is before `first`, the first number seen of it.
    pub fn beginning(&self, first: u32, window: u64, from_start: bool) -> Option<u32> {
        let is_before = u64::from(first.wrapping_sub(self.floor)) < window;
        (is_before && (from_start || self.latest != self.floor)).then_some(self.floor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn widening_crosses_the_wrap_both_ways() {
        let near = widen_first(u32::MAX - 1);
        assert_eq!(widen(3, near), near + 5);
        assert_eq!(widen(u32::MAX - 1, near + 5), near);
    }

    #[test]
    fn holes_agree_with_a_bitmap() {
        let mut random = fastrand::Rng::with_seed(1);
        let (mut holes, mut bitmap) = (Holes::default(), Vec::new());
        for _ in 0..300 {
            let (top, length, is_hole) = (bitmap.len(), random.usize(..9), random.bool());
            bitmap.resize(top + length, is_hole);
            if is_hole {
                holes.add(top as u64..bitmap.len() as u64);
            }
            let start = random.usize(..=bitmap.len());
            let range = start..bitmap.len().min(start + random.usize(..12));
            let filled = holes.fill(range.start as u64..range.end as u64).into_iter().flatten();
            let expected = range.filter(|&at| std::mem::take(&mut bitmap[at])).map(|at| at as u64);
            assert_eq!(filled.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
        }
    }
}
