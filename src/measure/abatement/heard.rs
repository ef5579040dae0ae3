//! The level that a node has heard, over time. A node may have given up on a late answer, so
//! this is known only within bounds.

use std::collections::VecDeque;

use super::traffic::TICK;
use crate::state::{Level, OcsEntry};
use crate::time::Time;

/// Traffic is judged some seconds late, and looks back some more from there.
const KEPT: Time = Time::seconds(30);

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    /// What it surely holds, or something stricter.
    pub least: Option<Level>,
    /// The highest percentage that it may hold.
    pub most: u8,
}

impl Bounds {
    /// Those that allow for either.
    pub fn or(self, other: Bounds) -> Bounds {
        let least = match self.least.zip(other.least) {
            Some((Level::Reduction(a), Level::Reduction(b))) => Some(Level::Reduction(a.min(b))),
            Some((Level::MaxRate(a), Level::MaxRate(b))) => Some(Level::MaxRate(a.max(b))),
            _ => None,
        };
        Bounds { least, most: self.most.max(other.most) }
    }

    pub fn least_percent(self) -> u8 {
        if let Some(Level::Reduction(percent)) = self.least { percent as u8 } else { 0 }
    }
}

#[derive(Clone)]
pub struct HeardLevels {
    /// Each holds from the start of a bucket until the next. The last may lie in the future.
    changes: VecDeque<(Time, Bounds)>,
    /// When the first of the reports that it may hold runs out.
    sure_until: Time,
}

impl HeardLevels {
    /// `earlier` is the percentage that the node may still be abating from an earlier episode.
    pub fn new(earlier: u8) -> HeardLevels {
        let before = Bounds { least: None, most: earlier };
        HeardLevels { changes: [(Time::MIN, before)].into(), sure_until: Time::MIN }
    }

    /// Takes in the entry as it stands at `time`.
    pub fn observe(&mut self, time: Time, entry: &OcsEntry) {
        let (bucket, least) = (time.floor(TICK), entry.asks());
        let mut bounds = Bounds { least, most: least.map_or(0, Level::ceiling) };
        if entry.in_time && self.renew(bucket, bounds, entry.expires) {
            return;
        }
        let (held, in_bucket) = (self.at(bucket + TICK), self.at(bucket));
        if entry.in_time {
            self.sure_until = entry.expires;
        } else {
            (bounds, self.sure_until) = (bounds.or(held), self.sure_until.min(entry.expires));
        }
        while self.changes.pop_back_if(|change| change.0 >= bucket).is_some() {}
        self.push(bucket, in_bucket.or(bounds));
        let lapse = self.sure_until.floor(TICK).max(bucket + TICK);
        if lapse > bucket + TICK {
            self.push(bucket + TICK, bounds);
        }
        self.push(lapse, Bounds { least: None, ..bounds });
        while self.changes.get(1).is_some_and(|second| second.0 < time - KEPT) {
            self.changes.pop_front();
        }
    }

    /// A report that is numbered by the clock is new in every answer, but only lasts longer.
    fn renew(&mut self, bucket: Time, bounds: Bounds, expires: Time) -> bool {
        let mut latest = self.changes.iter_mut().rev();
        let (Some(lapse), Some(held)) = (latest.next(), latest.next()) else { return false };
        let is_renewal =
            held.1 == bounds && held.0 <= bucket && bucket + TICK < lapse.0 && lapse.0 <= expires;
        if is_renewal {
            (lapse.0, self.sure_until) = (expires.floor(TICK), expires);
        }
        is_renewal
    }

    fn push(&mut self, time: Time, bounds: Bounds) {
        if self.changes.back().is_none_or(|last| last.1 != bounds) {
            self.changes.push_back((time, bounds));
        }
    }

    fn index(&self, time: Time) -> usize {
        self.changes.partition_point(|change| change.0 <= time).saturating_sub(1)
    }

    pub fn at(&self, time: Time) -> Bounds {
        self.changes[self.index(time)].1
    }

    /// The bounds that hold all through the buckets of `from..to`.
    pub fn over(&self, from: Time, to: Time) -> Bounds {
        let later = self.after(from).take_while(|change| change.0 < to);
        later.fold(self.at(from), |all, change| all.or(change.1))
    }

    pub fn after(&self, time: Time) -> impl Iterator<Item = (Time, Bounds)> {
        self.changes.range(self.index(time) + 1..).copied()
    }
}
