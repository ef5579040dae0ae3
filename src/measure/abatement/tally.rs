//! The counts that abatement is measured in.

use std::ops::AddAssign;

use crate::time::Time;

/// What an agent did with the requests that it received.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Dispositions {
    /// Passed on to where the entry asks for less.
    pub forwarded: u64,
    pub diverted: u64,
    /// With 3004 or 5012.
    pub throttled: u64,
    /// Rejected with any other code.
    pub miscoded: u64,
    pub dropped: u64,
    pub unknown: u64,
}

impl Dispositions {
    pub fn received(&self) -> u64 {
        self.forwarded + self.diverted + self.rejected() + self.dropped + self.unknown
    }

    pub fn rejected(&self) -> u64 {
        self.throttled + self.miscoded
    }
}

impl AddAssign for Dispositions {
    fn add_assign(&mut self, other: Dispositions) {
        self.forwarded += other.forwarded;
        self.diverted += other.diverted;
        self.throttled += other.throttled;
        self.miscoded += other.miscoded;
        self.dropped += other.dropped;
        self.unknown += other.unknown;
    }
}

/// The covered traffic of one node over some stretch of time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// How long the capture watched, but for dropouts.
    pub seconds: f64,
    pub sent: u64,
    pub dispositions: Dispositions,
    /// How many of the requests received it had to abate.
    pub owed: f64,
}

impl Tally {
    pub fn rate(&self) -> f64 {
        if self.seconds > 0.0 { self.sent as f64 / self.seconds } else { 0.0 }
    }
}

impl AddAssign for Tally {
    fn add_assign(&mut self, other: Tally) {
        self.seconds += other.seconds;
        self.sent += other.sent;
        self.dispositions += other.dispositions;
        self.owed += other.owed;
    }
}

/// Measures how much burstier requests are than random arrivals. It compares each block of time
/// with the next, so a slow rise or fall does not count.
#[derive(Clone, Copy, Debug, Default)]
pub struct Burstiness {
    /// The open block's number and count.
    open: Option<(i64, f64)>,
    previous: Option<f64>,
    squared_steps: f64,
    sums: f64,
    pairs: f64,
}

impl Burstiness {
    const BLOCK: Time = Time::millis(250);

    #[inline]
    pub fn add(&mut self, time: Time, count: u64) {
        let block = time.0 / Self::BLOCK.0;
        match self.open {
            Some((open, so_far)) if open == block => {
                return self.open = Some((open, so_far + count as f64));
            }
            Some((open, total)) => {
                self.close(total);
                if block > open + 1 {
                    self.close(0.0);
                }
            }
            None => {}
        }
        self.open = Some((block, count as f64));
    }

    fn close(&mut self, count: f64) {
        if let Some(previous) = self.previous.replace(count) {
            self.squared_steps += (count - previous).powi(2);
            self.sums += count + previous;
            self.pairs += 1.0;
        }
    }

    /// The variance of a count over its mean: 1 for random arrivals, and about `n` for bursts
    /// of `n`. It is 1 unless the blocks clearly say more, or come as evenly as from a load generator.
    pub fn dispersion(&self) -> f64 {
        let measured = self.squared_steps / self.sums;
        if measured > 1.0 + 2.0 * (3.0 / self.pairs).sqrt() {
            measured
        } else if measured < 0.25 && self.pairs >= 12.0 {
            0.5
        } else {
            1.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dispersion_is_about_the_size_of_a_burst() {
        for (burst, expected) in [(1, 1.0..=1.0), (8, 6.0..=10.0)] {
            let (mut random, mut burstiness, mut time) =
                (fastrand::Rng::with_seed(1), Burstiness::default(), 0.0);
            while time < 200.0 {
                time -= (1.0 - random.f64()).ln() / 20.0;
                burstiness.add(Time::from_seconds_f64(time), burst);
            }
            assert!(
                expected.contains(&burstiness.dispersion()),
                "{burst}: {}",
                burstiness.dispersion()
            );
        }
    }
}
