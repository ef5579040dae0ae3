//! Turns timestamps, which can be anything, into a clock that only moves forward.

use crate::time::{Time, Timestamp};

/// A step forward up to this is believed without a second look.
const USUAL_STEP: Time = Time::seconds(2);
/// A step back up to this is disorder between interfaces, which the clock waits out.
const USUAL_DISORDER: Time = Time::seconds(10);
/// The longest silence that is believed of one packet alone.
const DAY: Time = Time::seconds(86_400);
/// A step forward over this is a clock being set, not time that passed.
const DECADE: Time = Time::seconds(3_650 * 86_400);

#[derive(Clone, Debug, Default)]
pub struct Clock {
    origin: Option<Timestamp>,
    latest: Timestamp,
    now: Time,
    /// The last packet's timestamp, if it was passed over.
    doubted: Option<Timestamp>,
    irregular: u64,
}

fn distance(a: Timestamp, b: Timestamp) -> Time {
    a.max(b) - a.min(b)
}

impl Clock {
    /// The time of the next packet, for a reader that cannot look ahead.
    pub fn tick(&mut self, timestamp: Timestamp) -> Time {
        self.tick_before(timestamp, &[])
    }

    /// Takes the next packet's timestamp in, unless those that follow would help to judge it.
    #[inline]
    pub fn tick_if_usual(&mut self, timestamp: Timestamp) -> bool {
        let step = timestamp - self.latest;
        let is_usual =
            self.origin.is_some() && (-USUAL_DISORDER.0..=USUAL_STEP.0).contains(&step.0);
        if is_usual {
            self.now = self.now + step.max(Time::ZERO);
            self.latest = self.latest.max(timestamp);
            self.doubted = None;
        }
        is_usual
    }

    /// The time of the next packet, given the timestamps of any few that follow it.
    #[inline]
    pub fn tick_before(&mut self, timestamp: Timestamp, following: &[Timestamp]) -> Time {
        if !self.tick_if_usual(timestamp) {
            self.judge(timestamp, following);
        }
        self.now
    }

    /// The same for a timestamp that another clock has judged, so that it is its own witness.
    #[inline]
    pub fn tick_judged(&mut self, timestamp: Timestamp) -> Time {
        self.tick_before(timestamp, &[timestamp])
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// The timestamp of time zero: the first packet's, unless that was absurd.
    pub fn origin(&self) -> Option<Timestamp> {
        self.origin
    }

    /// Timestamps that were passed over, or at which the capture's clock was set.
    pub fn irregular(&self) -> u64 {
        self.irregular
    }

    #[cold]
    fn judge(&mut self, timestamp: Timestamp, following: &[Timestamp]) {
        let Some(origin) = self.origin else {
            self.latest = match *following {
                [a, b, ..] if distance(a, b) < DAY && distance(a, timestamp) > DAY => a,
                _ => timestamp,
            };
            self.irregular += u64::from(self.latest != timestamp);
            self.origin = Some(self.latest);
            return;
        };
        let (step, size) = (timestamp - self.latest, distance(timestamp, self.latest));
        let returns =
            |&next: &Timestamp| distance(next, self.latest) < distance(next, timestamp).min(DAY);
        let agrees = |&other: &Timestamp| distance(other, timestamp) < size.min(DAY);
        let is_confirmed = self.doubted.take().iter().chain(following).any(agrees);
        let is_silence = Time::ZERO < step && step < DAY;
        if following.iter().any(returns) || !(is_confirmed || is_silence) {
            self.doubted = Some(timestamp);
            self.irregular += u64::from(size > USUAL_DISORDER);
            return;
        }
        let elapsed = timestamp - origin;
        if elapsed.max(self.now) - elapsed.min(self.now) < Time(size.0 / 2) {
            // Back on the first time scale, after a stretch on another.
            self.now = self.now.max(elapsed);
        } else if Time::ZERO < step && step < DECADE {
            self.now = self.now + step;
        } else {
            self.irregular += 1;
        }
        self.latest = timestamp;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const START: i64 = 1_772_359_200;

    fn times(seconds: &[i64], visible: usize) -> Vec<i64> {
        let times: Vec<_> =
            seconds.iter().map(|&s| Timestamp(Time::seconds(START + s).0)).collect();
        let mut clock = Clock::default();
        let tick = |at: usize| {
            let following = &times[at + 1..times.len().min(at + 1 + visible)];
            clock.tick_before(times[at], following).0 / 1_000_000_000
        };
        (0..times.len()).map(tick).collect()
    }

    #[test]
    fn sane_timestamps_give_time_since_the_first() {
        for visible in [0, 4] {
            assert_eq!(times(&[5, 6, 66, 7205, 7206], visible), [0, 1, 61, 7200, 7201]);
            assert_eq!(times(&[0, 2, 1, 3], visible), [0, 2, 2, 3]);
        }
        assert_eq!(times(&[0, 1, 900_000, 900_001], 4), [0, 1, 900_000, 900_001]);
    }

    #[test]
    fn lone_absurd_timestamps_are_passed_over() {
        for visible in [0, 4] {
            assert_eq!(times(&[0, 1, 9_000_000, 2, -START, 3], visible), [0, 1, 1, 2, 2, 3]);
        }
        assert_eq!(times(&[0, 1, 3600, 3601, 2, 3], 4), [0, 1, 1, 1, 2, 3]);
        assert_eq!(times(&[-START, 0, 1, 2], 4), [0, 0, 1, 2]);
        assert_eq!(times(&[9_000_000, 0, 1, 2], 4), [0, 0, 1, 2]);
    }

    #[test]
    fn time_goes_on_after_a_lasting_step_back() {
        assert_eq!(times(&[0, 1, -3600, -3599, -3598], 4), [0, 1, 1, 2, 3]);
        assert_eq!(times(&[0, 1, -3600, -3599, -3598], 0), [0, 1, 1, 1, 2]);
    }

    #[test]
    fn a_stretch_of_absurd_timestamps_leaves_no_trace() {
        assert_eq!(times(&[0, 1, -START, -START, -START, 5, 6], 1), [0, 1, 1, 1, 1, 5, 6]);
    }
}
