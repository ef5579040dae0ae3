//! Finds the changes of level that an endpoint heard, and counts its requests around each.

use std::collections::VecDeque;
use std::ops::Range;

use super::heard::{Bounds, HeardLevels};
use super::steady::{BLOCK, Block, Run, after_grace, steady};
use super::step::{DRIFT, Step, StepEvidence};
use super::traffic::{IN_FLIGHT, TICK};
use crate::measure::history::RAMP;
use crate::time::Time;
use crate::topology::Spans;

/// The longest that the rate is taken over, before and after a change.
pub const BEFORE: Time = Time::seconds(5);
const AFTER: Time = Time::seconds(8);
/// In an outage, retries have brought much of the rate back by then.
const AFTER_IN_OUTAGE: Time = Time::seconds(3);
/// A level must hold this long to make a step. One that is first heard late must also be heard in
/// time this soon, or its change has no instant.
const HELD: Time = Time::seconds(1);
/// A change tells nothing unless it should leave at most this share of the rate, drift included.
const TELLING: f64 = 0.95;
/// A change has all its counts after this long.
const COMPLETE: Time = Time(HELD.0 + IN_FLIGHT.0 + AFTER.0);
const GRACE_BLOCKS: usize = (IN_FLIGHT.0 / BLOCK.0) as usize;

/// What the counts are read against.
pub struct Circumstances<'a> {
    pub heard: &'a HeardLevels,
    /// The time in which the node was watched.
    pub watched: Range<Time>,
    pub dropouts: &'a Spans,
    /// Any loss in what it sent.
    pub gaps: &'a Spans,
    pub dispersion: f64,
    /// It may have moved traffic here from its other peers.
    pub may_rebalance: bool,
    /// Answers on its link get slow, so this is an outage in which users try again.
    pub is_outage: bool,
    /// The highest percentage in a span of its other entries that cover the same requests.
    pub others: &'a dyn Fn(Time, Time) -> u8,
}

#[derive(Clone)]
pub struct StepMeter {
    /// By bucket: the covered requests, and those that it sent elsewhere but could have sent here.
    counts: VecDeque<(Time, [u32; 2])>,
    /// The changes up to this time are in `settled`, and the latest of them in `steps`.
    judged: Time,
    settled: StepEvidence,
    steps: Vec<Step>,
    /// The highest level that it may have held by then.
    peak: u8,
}

impl StepMeter {
    pub fn new(start: Time) -> StepMeter {
        let (counts, settled, steps, peak) = Default::default();
        StepMeter { counts, judged: start.floor(TICK) - TICK, settled, steps, peak }
    }

    #[inline]
    pub fn count(&mut self, bucket: Time, count: u32, is_covered: bool) {
        if self.counts.back().is_none_or(|last| last.0 != bucket) {
            self.counts.push_back((bucket, [0; 2]));
        }
        if let Some((_, counts)) = self.counts.back_mut() {
            counts[usize::from(!is_covered)] += count;
        }
    }

    /// Whether a change has all its counts by `now`, and is not yet judged. If none has, older counts go.
    pub fn is_due(&mut self, now: Time, heard: &HeardLevels) -> bool {
        let is_due =
            heard.after(self.judged).next().is_some_and(|change| change.0 <= now - COMPLETE);
        if !is_due {
            self.forget(now);
        }
        is_due
    }

    fn forget(&mut self, now: Time) {
        while self
            .counts
            .pop_front_if(|first| first.0 < now - COMPLETE - BEFORE - IN_FLIGHT)
            .is_some()
        {}
    }

    /// The evidence so far, given that every bucket before `now` is counted.
    pub fn judge(
        &mut self,
        now: Time,
        with_incomplete: bool,
        around: &Circumstances<'_>,
    ) -> StepEvidence {
        let complete = now - COMPLETE;
        let last = if with_incomplete { now - Time(1) } else { complete };
        let (mut evidence, mut peak) = (self.settled, self.peak);
        for (time, bounds) in around.heard.after(self.judged).take_while(|change| change.0 <= last)
        {
            let previous = around.heard.at(time - TICK);
            peak = peak.max(previous.most);
            // At the end, a node may ramp up as slowly as it likes.
            let falls = bounds.least.is_some() && bounds.least_percent() < previous.least_percent();
            let step = match bounds.most > previous.most {
                true => self.rise(time, peak, around),
                false => falls.then(|| self.fall(time, around)).flatten(),
            };
            if let Some(step) = step {
                evidence.add(step, &self.steps);
                self.steps.push(step);
            }
            if time <= complete {
                (self.judged, self.peak, self.settled) = (time, peak, evidence);
            }
        }
        let shares_counts = complete - BEFORE - AFTER - HELD..=self.judged;
        self.steps.retain(|step| shares_counts.contains(&step.time));
        self.forget(now);
        evidence
    }

    fn rise(&self, time: Time, peak: u8, around: &Circumstances<'_>) -> Option<Step> {
        let heard = around.heard;
        // An entry that came within moments of this one is the same news.
        let others = (around.others)(time - RAMP, time - IN_FLIGHT);
        let is_together = (around.others)(time - IN_FLIGHT, time) > others;
        let until = if is_together { time - IN_FLIGHT } else { time };
        let own = heard.over(until - IN_FLIGHT, time).most;
        let open = own.max(others);
        let mut soon = heard.after(time).take_while(|change| change.0 <= time + HELD);
        let sure = soon.find(|change| change.1.least_percent() > open)?.0;
        let cut = heard.over(sure, sure + HELD).least_percent();
        let bound = ratio_bound(open, cut)?;
        let before = self.blocks(until, Direction::Back, around, |now, held| {
            now.most <= open && is_near(held.most, own)
        });
        let after = self.blocks(sure, Direction::On, around, |now, held| {
            now.least_percent() >= cut && is_near(held.least_percent(), cut)
        });
        let after = after_grace(&after, GRACE_BLOCKS, around.dispersion)?;
        let step = step(
            time,
            Run { percent: open, blocks: &before },
            Run { percent: cut, blocks: after },
            bound,
            around,
        )?;
        Some(Step { is_rise: true, is_sure: peak <= open, ..step })
    }

    fn fall(&self, time: Time, around: &Circumstances<'_>) -> Option<Step> {
        let (heard, settled) = (around.heard, time + TICK + IN_FLIGHT);
        let cut = heard.over(time - HELD, time).least_percent();
        let own = heard.over(time + TICK, time + TICK + HELD).most;
        let open = own.max((around.others)(time - RAMP, settled + AFTER));
        let bound = ratio_bound(open, cut)?;
        let before = self.blocks(time, Direction::Back, around, |now, held| {
            now.least_percent() >= cut && is_near(held.least_percent(), cut)
        });
        let after = self.blocks(settled, Direction::On, around, |now, held| {
            now.most <= open && is_near(held.most, own)
        });
        step(
            time,
            Run { percent: open, blocks: &after },
            Run { percent: cut, blocks: &before },
            bound,
            around,
        )
    }

    /// The blocks that run from `from`, for as long as they were watched and pass `fits`. That is
    /// given the level in the block, and the level that holds on from it. The nearest blocks, whose
    /// level defined the step, always pass.
    fn blocks(
        &self,
        from: Time,
        direction: Direction,
        around: &Circumstances<'_>,
        fits: impl Fn(Bounds, Bounds) -> bool,
    ) -> Vec<Block> {
        let mut blocks = Vec::new();
        loop {
            let distance = Time(BLOCK.0 * blocks.len() as i64);
            let (start, held, most) = match direction {
                Direction::Back => (from - distance - BLOCK, from - distance - HELD, BEFORE),
                Direction::On => (
                    from + distance,
                    from + distance,
                    if around.is_outage { AFTER_IN_OUTAGE } else { AFTER },
                ),
            };
            let (end, heard) = (start + BLOCK, around.heard);
            let is_watched = around.watched.start <= start
                && end <= around.watched.end
                && !around.dropouts.touch(start, end - Time(1));
            // Before a fall, the level may only just have risen.
            let settling = if direction == Direction::Back { IN_FLIGHT } else { Time::ZERO };
            let level =
                Bounds { least: heard.over(start - settling, end).least, ..heard.over(start, end) };
            if distance >= most
                || !is_watched
                || !(blocks.len() < GRACE_BLOCKS || fits(level, heard.over(held, held + HELD)))
            {
                return blocks;
            }
            let first = self.counts.partition_point(|bucket| bucket.0 < start);
            let buckets = self.counts.range(first..).take_while(|bucket| bucket.0 < end);
            let [covered, elsewhere] = buckets.fold([0.0; 2], |sums, (_, counts)| {
                [0, 1].map(|kind| sums[kind] + f64::from(counts[kind]))
            });
            blocks.push(Block {
                start,
                covered,
                elsewhere,
                lost_seconds: around.gaps.seconds_in(start, end),
            });
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Back,
    On,
}

/// The most that may be left of the rate from the lower level to the higher, if that tells anything.
fn ratio_bound(open: u8, cut: u8) -> Option<f64> {
    let ratio = DRIFT * (100.0 - f64::from(cut.min(95))) / (100.0 - f64::from(open));
    (ratio <= TELLING).then_some(ratio)
}

/// Whether going from one level to the other would be no step of its own.
fn is_near(one: u8, other: u8) -> bool {
    ratio_bound(one.min(other), one.max(other)).is_none()
}

fn step(
    time: Time,
    open: Run<'_>,
    cut: Run<'_>,
    bound: f64,
    around: &Circumstances<'_>,
) -> Option<Step> {
    let (dispersion, [open_run, cut_run]) =
        (around.dispersion, steady(open, cut, around.dispersion)?);
    let (open, cut) = (open_run.side().filter(|side| side.count > 0.0)?, cut_run.side()?);
    let sum = |part: fn(&Block) -> f64| open_run.blocks.iter().map(part).sum::<f64>();
    // A gap runs from the message before a lost one to the message after, which is twice its share.
    let lost = sum(|block| block.lost_seconds) / open.seconds() / 2.0;
    let moved = if around.may_rebalance { sum(|block| block.elsewhere) / open.count } else { 0.0 };
    let bound = bound * (1.0 + moved) / (1.0 - lost);
    (bound <= TELLING).then_some(Step {
        time,
        is_rise: false,
        is_sure: false,
        open,
        cut,
        bound,
        dispersion,
    })
}
