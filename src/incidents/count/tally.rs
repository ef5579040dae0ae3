//! What came of the requests that were sent to a node in one stretch of time.

use super::history::{Counted, contrast};
use super::outcome::{Fate, Outcome};
use crate::capture::FrameId;
use crate::findings::Thresholds;
use crate::incidents::incident::Symptom;
use crate::journal::Attempt;
use crate::time::Time;

/// Latencies are counted against this many levels, so that the one that fits can be chosen later.
pub const LEVELS: usize = 8;

/// Each is twice the one before.
pub fn level(thresholds: &Thresholds, index: usize) -> Time {
    Time(thresholds.latency_floor.0.saturating_mul(1 << index))
}

/// When something happened, and the packet that shows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Mark {
    pub time: Time,
    pub frame: FrameId,
}

impl Default for Mark {
    /// Stands for none, and is later than any other.
    fn default() -> Mark {
        Mark { time: Time::MAX, frame: FrameId(0) }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub requests: u32,
    pub retries: u32,
    pub failovers: u32,
    pub answered: u32,
    /// By [`Symptom`]. Errors count only at their author.
    failures: [u32; 5],
    /// Their connection closed while they waited.
    pub cut: u32,
    /// These two go by their own time, and not by their request's. They count only on links.
    pub completed: u32,
    pub retransmissions: u32,
    /// Answers for which the node's own time is known; that time in all, and at most.
    pub timed: u32,
    pub own_time: Time,
    pub longest: Time,
    /// Those that reached each [`level`], and the fixed limit.
    pub over_level: [u32; LEVELS],
    pub over_limit: u32,
    pub first_slow: Mark,
    /// Errors about the subscriber have a mark of their own, since they may be there all along.
    first_failures: [Mark; 3],
    /// When the last error came, or the last request was sent that was slow or lost.
    pub last_bad: Time,
}

impl Tally {
    pub fn failures(&self, symptom: Symptom) -> u32 {
        self.failures[symptom as usize]
    }

    pub fn first_failure(&self, symptom: Symptom) -> Mark {
        self.first_failures[mark_of(symptom)]
    }

    #[inline]
    pub fn add(&mut self, outcome: &Outcome, fate: Fate, thresholds: &Thresholds) {
        if !outcome.was_overdue {
            self.requests += 1;
            self.retries += u32::from(outcome.attempt == Attempt::Retry);
            self.failovers += u32::from(outcome.attempt == Attempt::Failover);
        } else if outcome.was_lost {
            let lost = &mut self.failures[Symptom::Lost as usize];
            *lost = lost.saturating_sub(1);
        }
        let mark = Mark { time: outcome.sent.time, frame: outcome.shown.frame };
        match fate {
            Fate::Answered { own_time, failure } => {
                self.answered += 1;
                let answer = Mark { time: outcome.shown.time, ..mark };
                failure.into_iter().for_each(|symptom| self.fail(symptom, answer));
                own_time.into_iter().for_each(|time| self.time(time, mark, thresholds));
            }
            Fate::Lost => self.fail(Symptom::Lost, mark),
            Fate::Cut => self.cut += 1,
            Fate::Waiting => {}
        }
    }

    fn fail(&mut self, symptom: Symptom, mark: Mark) {
        self.failures[symptom as usize] += 1;
        let first = &mut self.first_failures[mark_of(symptom)];
        (*first, self.last_bad) = (mark.min(*first), mark.time.max(self.last_bad));
    }

    #[inline]
    fn time(&mut self, own_time: Time, mark: Mark, thresholds: &Thresholds) {
        self.timed += 1;
        self.own_time = self.own_time + own_time;
        self.longest = self.longest.max(own_time);
        self.over_limit += u32::from(own_time >= thresholds.latency);
        if own_time >= thresholds.latency_floor {
            for (index, over) in self.over_level.iter_mut().enumerate() {
                *over += u32::from(own_time >= level(thresholds, index));
            }
            (self.first_slow, self.last_bad) =
                (mark.min(self.first_slow), mark.time.max(self.last_bad));
        }
    }
}

fn mark_of(symptom: Symptom) -> usize {
    match symptom {
        Symptom::Rejected => 0,
        Symptom::Lost => 1,
        Symptom::Busy | Symptom::Unroutable | Symptom::Looped => 2,
    }
}

impl Counted for Tally {
    fn events(&self) -> u32 {
        self.requests
    }

    fn absorb(&mut self, later: &Tally) {
        let single = [
            (&mut self.requests, &later.requests),
            (&mut self.retries, &later.retries),
            (&mut self.failovers, &later.failovers),
            (&mut self.answered, &later.answered),
            (&mut self.cut, &later.cut),
            (&mut self.completed, &later.completed),
            (&mut self.retransmissions, &later.retransmissions),
            (&mut self.timed, &later.timed),
            (&mut self.over_limit, &later.over_limit),
        ];
        let failures = self.failures.iter_mut().zip(&later.failures);
        let levels = self.over_level.iter_mut().zip(&later.over_level);
        for (own, other) in single.into_iter().chain(failures).chain(levels) {
            // Half the range is left for the answers that still come.
            *own = own.saturating_add(*other).min(u32::MAX / 2);
        }
        self.own_time = self.own_time + later.own_time;
        self.longest = self.longest.max(later.longest);
        self.first_slow = self.first_slow.min(later.first_slow);
        for (own, other) in self.first_failures.iter_mut().zip(later.first_failures) {
            *own = other.min(*own);
        }
        self.last_bad = self.last_bad.max(later.last_bad);
    }

    fn contrast(&self, other: &Tally) -> f64 {
        let signs = |tally: &Tally| {
            let rest = [tally.cut, tally.retransmissions, tally.retries + tally.failovers];
            let total = f64::from(tally.requests.max(1));
            let counts = tally.failures.into_iter().chain(tally.over_level).chain(rest);
            counts.map(move |count| (f64::from(count), total))
        };
        signs(self).zip(signs(other)).map(|(own, other)| contrast(own, other)).fold(0.0, f64::max)
    }
}
