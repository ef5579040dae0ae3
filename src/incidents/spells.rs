//! Finds the stretches of a history in which some share of the requests is far above its usual.

use std::ops::Range;

use super::count::{Span, Stretch, Tally};
use crate::findings::{is_rare, too_many};
use crate::time::Time;

/// A spell is over once it has not grown for this long.
const QUIET: Time = Time::seconds(10);
/// Or once there has been no traffic for this long.
const IDLE: Time = Time::seconds(300);

/// The part of a stretch that went wrong, and the whole.
pub type Part = (f64, f64);

/// Stretches in a row.
#[derive(Clone, Copy)]
pub struct Spell<'a> {
    pub stretches: &'a [Stretch<Tally>],
    pub bad: f64,
    pub total: f64,
    /// There is no calm stretch to compare it with.
    pub is_steady: bool,
}

impl Spell<'_> {
    pub fn span(&self) -> Span {
        let last = self.stretches.len() - 1;
        Span { from: self.stretches[0].span.from, to: self.stretches[last].span.to }
    }
}

/// What makes a spell.
#[derive(Clone, Copy)]
pub struct Test {
    /// A smaller share is no trouble, however unusual it is.
    pub least_share: f64,
    /// A larger one is, even with nothing to compare it with.
    pub limit: f64,
    pub least_requests: f64,
}

impl Test {
    pub fn spells<'a>(
        self,
        stretches: &'a [Stretch<Tally>],
        part: impl Fn(&Stretch<Tally>) -> Part,
    ) -> Vec<Spell<'a>> {
        let parts: Vec<_> = stretches.iter().map(part).collect();
        if sum(&parts).0 < self.least_requests {
            return Vec::new();
        }
        let usual = usual(stretches, &parts, |lowest, common| {
            is_rare(too_many(lowest.1 - lowest.0, lowest.1, 1.0 - common), parts.len())
        });
        if usual >= self.limit {
            let spells = self.above(stretches, &parts, 0.6 * self.limit).0;
            return if spells.iter().all(|spell| spell.is_steady) {
                as_one(stretches, spells)
            } else {
                spells
            };
        }
        // The first try tells the calm share well, and the second finds the edges with that.
        let (spells, calm_share) = self.above(stretches, &parts, self.even(usual));
        match spells.is_empty() || calm_share <= usual {
            true => spells,
            false => {
                self.above(
                    stretches,
                    &parts,
                    self.even(calm_share).min(self.limit).max(self.even(usual)),
                )
                .0
            }
        }
    }

    /// The share above which a stretch counts for a spell, and below which against it.
    fn even(self, usual: f64) -> f64 {
        (2.0 * usual + (0.3 * usual.sqrt()).min(self.least_share))
            .min((1.0 + usual) / 2.0)
            .max(self.least_share)
    }

    /// The spells that pass, and the share outside them.
    fn above<'a>(
        self,
        stretches: &'a [Stretch<Tally>],
        parts: &[Part],
        even: f64,
    ) -> (Vec<Spell<'a>>, f64) {
        let spell = |range: Range<usize>| {
            let (bad, total) = sum(&parts[range.clone()]);
            Spell { stretches: &stretches[range], bad, total, is_steady: false }
        };
        let mut spells: Vec<_> = runs(stretches, parts, even).into_iter().map(spell).collect();
        spells.retain(|spell| spell.bad >= self.least_requests);
        let all = sum(parts);
        let without =
            |rest: Part, spell: &Spell<'_>| ((rest.0 - spell.bad).max(0.0), rest.1 - spell.total);
        // Taking out the spells that chance may have made would leave a calm that is too good.
        let is_plain = |spell: &Spell<'_>| spell.bad >= (4.0 * even).min(0.9) * spell.total;
        let rest = spells.iter().filter(|spell| is_plain(spell)).fold(all, without);
        spells.retain_mut(|spell| {
            let (calm_bad, calm) = if is_plain(spell) { rest } else { without(rest, spell) };
            // A short calm stretch may have been lucky, so its share is taken to be somewhat higher.
            let calm_share = ((calm_bad + calm_bad.sqrt() + 1.0) / (calm + 2.0)).min(1.0);
            let (share, has_calm) = (spell.bad / spell.total, calm >= self.least_requests);
            let is_jump = has_calm
                && share >= (2.0 * calm_share).min((1.0 + calm_share) / 2.0)
                && is_rare(too_many(spell.bad, spell.total, calm_share), 1 + parts.len() / 10);
            spell.is_steady = !is_jump && (calm_bad > 0.0 || !has_calm);
            is_jump || (share >= self.limit && (calm_bad == 0.0 || all.0 >= self.limit * all.1))
        });
        let (calm_bad, calm) = spells.iter().fold(all, without);
        (spells, if calm >= self.least_requests { calm_bad / calm } else { 0.0 })
    }
}

fn sum(parts: &[Part]) -> Part {
    parts.iter().fold((0.0, 0.0), |sum, part| (sum.0 + part.0, sum.1 + part.1))
}

/// The ratio in the history's calm time: that of the block a fifth of the way up, or that of the
/// lowest if `stands_out` from it. Blocks are cut with no regard to what is in them, since the
/// stretches between chosen spells would always look calm.
pub fn usual(
    stretches: &[Stretch<Tally>],
    parts: &[Part],
    stands_out: impl Fn(Part, f64) -> bool,
) -> f64 {
    let (Some(first), Some(last)) = (stretches.first(), stretches.last()) else { return 0.0 };
    let least_total = (sum(parts).1 / 8.0).clamp(5.0, 50.0);
    let least_time = Time((last.span.to - first.span.from).0 / 8).min(Time::seconds(5));
    let ratio = |part: Part| if part.1 > 0.0 { part.0 / part.1 } else { 0.0 };
    // The block that starts at each stretch, and the index past it.
    let block = |start: usize| {
        let (mut block, from) = ((0.0, 0.0), stretches.get(start)?.span.from);
        let past = (start..parts.len()).find(|&index| {
            block = (block.0 + parts[index].0, block.1 + parts[index].1);
            block.1 >= least_total && stretches[index].span.to - from >= least_time
        })? + 1;
        Some((block, (stretches[past - 1].span.to - from).as_seconds(), past))
    };
    let mut blocks: Vec<_> = std::iter::successors(block(0), |last| block(last.2)).collect();
    blocks.sort_by(|a, b| ratio(a.0).total_cmp(&ratio(b.0)));
    let mut left = blocks.iter().map(|block| block.1).sum::<f64>() / 5.0;
    let common = blocks.iter().find(|block| {
        left -= block.1;
        left <= 0.0
    });
    let lowest = (0..parts.len())
        .map_while(block)
        .map(|block| block.0)
        .min_by(|&a, &b| ratio(a).total_cmp(&ratio(b)));
    match lowest.zip(common.map(|common| ratio(common.0))) {
        Some((lowest, common)) if stands_out(lowest, common) => ratio(lowest),
        Some((_, common)) => common,
        None => ratio(sum(parts)),
    }
}

/// Page's cumulative sum: each run starts where the excess over the share `even` begins to add up,
/// and ends where it peaks.
fn runs(stretches: &[Stretch<Tally>], parts: &[Part], even: f64) -> Vec<Range<usize>> {
    let (mut runs, mut start) = (Vec::new(), 0);
    while start < parts.len() {
        let (mut excess, mut peak, mut end) = (0.0, 0.0, start);
        for index in start..parts.len() {
            if index > start && stretches[index].span.from - stretches[index - 1].span.to > IDLE {
                break;
            }
            excess += parts[index].0 - even * parts[index].1;
            if excess > peak {
                (peak, end) = (excess, index + 1);
            } else if excess <= 0.0 || stretches[index].span.to - stretches[end - 1].span.to > QUIET
            {
                break;
            }
        }
        runs.extend((end > start).then_some(start..end));
        start = end.max(start + 1);
    }
    runs
}

/// Where there is no calm stretch, the pauses between spells are only pauses in the traffic.
fn as_one<'a>(stretches: &'a [Stretch<Tally>], spells: Vec<Spell<'a>>) -> Vec<Spell<'a>> {
    let [first, .., last] = spells[..] else { return spells };

    let place = |time| stretches.partition_point(|stretch| stretch.span.from < time);
    let stretches = &stretches[place(first.span().from)..place(last.span().to)];
    let (bad, total) =
        sum(&spells.iter().map(|spell| (spell.bad, spell.total)).collect::<Vec<_>>());
    vec![Spell { stretches, bad, total, is_steady: true }]
}

/// Puts spells that touch or nearly do into groups, each with the span of them all.
pub fn grouped<T>(mut spells: Vec<(Span, T)>) -> Vec<(Span, Vec<T>)> {
    spells.sort_by_key(|spell| spell.0.from);
    let mut groups: Vec<(Span, Vec<T>)> = Vec::new();
    for (span, spell) in spells {
        match groups.last_mut() {
            Some((all, members)) if span.from <= all.to + QUIET => {
                all.to = all.to.max(span.to);
                members.push(spell);
            }
            _ => groups.push((span, vec![spell])),
        }
    }
    groups
}
