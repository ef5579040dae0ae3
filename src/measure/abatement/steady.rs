//! How far from a change of level a rate stays steady.

use super::step::{DRIFT, Side};
use crate::time::Time;

pub const BLOCK: Time = Time::millis(250);
/// Two parts of a rate differ only by more than this factor.
const MATERIAL: f64 = 1.1;
/// Even a deaf node's rate is this much higher on the cut side only if demand climbs.
const CLIMB: f64 = 1.2;
/// The standard deviations that show a break at any place, and those that hint at a trend between
/// two halves. A trend that goes unseen would pass for deafness, so a hint is enough.
const BREAK: f64 = 3.2;
const TREND: f64 = 2.2;
/// The same for a dip just after a rise. It overrules all that follows, so it must be clear.
const DIP: f64 = 3.5;
/// A trend shortens a side to no fewer blocks than this.
const SHORTEST: usize = 4;

#[derive(Clone, Copy)]
pub struct Block {
    pub start: Time,
    pub covered: f64,
    /// What the node sent elsewhere, but could have sent here.
    pub elsewhere: f64,
    pub lost_seconds: f64,
}

/// The blocks on one side of a change, nearest first.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    pub percent: u8,
    pub blocks: &'a [Block],
}

impl Run<'_> {
    pub fn side(&self) -> Option<Side> {
        let (near, far) = (self.blocks.first()?.start, self.blocks.last()?.start);
        let count = self.blocks.iter().map(|block| block.covered).sum();
        Some(Side { percent: self.percent, count, span: (near.min(far), near.max(far) + BLOCK) })
    }

    /// By how many standard deviations the first `near` blocks are above the rest.
    fn fall_after(&self, near: usize, dispersion: f64) -> f64 {
        let (near, far) = self.blocks.split_at(near);
        above(near, far, 1.0, dispersion)
    }

    /// Keeps the blocks before any break. `sign` is 1 to look for a fall, and -1 for a rise.
    fn cut_at_break(&mut self, sign: f64, dispersion: f64) {
        loop {
            let places =
                (1..self.blocks.len()).map(|at| (sign * self.fall_after(at, dispersion), at));
            match places.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((change, at)) if change > BREAK => self.blocks = &self.blocks[..at],
                _ => return,
            }
        }
    }

    /// Says whether it could.
    fn halve(&mut self) -> bool {
        let length = self.blocks.len();
        self.blocks = &self.blocks[..(length / 2).max(SHORTEST).min(length)];
        self.blocks.len() < length
    }
}

/// By how many standard deviations the first rate is above `factor` times the second; 0 if the
/// two hardly differ.
fn above(first: &[Block], second: &[Block], factor: f64, dispersion: f64) -> f64 {
    let count = |blocks: &[Block]| blocks.iter().map(|block| block.covered).sum::<f64>();
    let (a, b, time_a, time_b) =
        (count(first), count(second), first.len() as f64 * factor, second.len() as f64);
    let (rate_a, rate_b, pooled) = (a / time_a, b / time_b, (a + b) / (time_a + time_b));
    let differ = rate_a > MATERIAL * rate_b || rate_b > MATERIAL * rate_a;
    if differ {
        (rate_a - rate_b) / (dispersion * pooled * (1.0 / time_a + 1.0 / time_b)).sqrt()
    } else {
        0.0
    }
}

/// A node has some time to react. If it dipped at first, though, it did react, and what came back
/// is demand: users who are turned away try again within seconds.
pub fn after_grace(blocks: &[Block], grace: usize, dispersion: f64) -> Option<&[Block]> {
    let has_dipped = |&length: &usize| {
        blocks
            .split_at_checked(length)
            .is_some_and(|(early, rest)| above(rest, early, 1.0, dispersion) > DIP)
    };
    let dip = [grace, 2 * grace, 3 * grace, 4 * grace].into_iter().find(has_dipped);
    blocks.get(dip.map_or(grace..blocks.len(), |length| 0..length))
}

/// Shortens both sides where demand moves in the way that would make a node that obeyed look deaf.
/// `None` if the rate jumps that way, which shows that demand did not move smoothly.
pub fn steady<'a>(mut open: Run<'a>, mut cut: Run<'a>, dispersion: f64) -> Option<[Run<'a>; 2]> {
    open.cut_at_break(1.0, dispersion);
    cut.cut_at_break(-1.0, dispersion);
    loop {
        let trend = |run: &Run<'_>| run.fall_after(run.blocks.len() / 2, dispersion);
        let (in_open, in_cut) = (trend(&open), -trend(&cut));
        let in_both = (in_open + in_cut) / 2f64.sqrt() > TREND - 0.4;
        let [climbs, jumps] =
            [CLIMB, DRIFT].map(|factor| above(cut.blocks, open.blocks, factor, dispersion) > 1.0);
        let shortened = [(&mut open, in_open), (&mut cut, in_cut)]
            .map(|(run, own)| (own > TREND || in_both || climbs) && run.halve());
        if shortened == [false; 2] {
            return (!jumps).then_some([open, cut]);
        }
    }
}
