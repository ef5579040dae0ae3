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
        if parts.iter().map(|part| part.0.max(0.0)).sum::<f64>() < self.least_requests {
            return Vec::new();
        }
        let (all_bad, all) = sum(&parts);
        let usual = usual(stretches, &parts, |lowest, common| {
            is_rare(too_many(lowest.1 - lowest.0, lowest.1, 1.0 - common), parts.len())
        });
        let is_steady = usual >= self.limit;
        let even = match is_steady {
            true => 0.6 * self.limit,
            false => (2.0 * usual + 0.3 * self.least_share)
                .min((1.0 + usual) / 2.0)
                .max(self.least_share),
        };
        let spell = |range: Range<usize>| {
            let (bad, total) = sum(&parts[range.clone()]);
            Spell { stretches: &stretches[range], bad, total, is_steady }
        };
        let mut spells: Vec<_> = runs(stretches, &parts, even).into_iter().map(spell).collect();
        spells.retain(|spell| spell.bad >= self.least_requests);
        let calm_bad = (all_bad - spells.iter().map(|spell| spell.bad).sum::<f64>()).max(0.0);
        let calm = all - spells.iter().map(|spell| spell.total).sum::<f64>();
        // A short calm stretch may have been lucky, so its share is taken to be somewhat higher.
        let calm_share = ((calm_bad + calm_bad.sqrt() + 1.0) / (calm + 2.0)).min(1.0);
        spells.retain_mut(|spell| {
            let share = spell.bad / spell.total;
            let is_jump = calm >= self.least_requests
                && share >= (2.0 * calm_share).min((1.0 + calm_share) / 2.0)
                && is_rare(too_many(spell.bad, spell.total, calm_share), 1 + parts.len() / 10);
            spell.is_steady = !is_jump && (calm_bad > 0.0 || calm < self.least_requests);
            is_jump || (share >= self.limit && (calm_bad == 0.0 || all_bad >= self.limit * all))
        });
        if is_steady && spells.iter().all(|spell| spell.is_steady) {
            as_one(stretches, spells)
        } else {
            spells
        }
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
    let (mut blocks, mut block, mut from) = (Vec::new(), (0.0, 0.0), first.span.from);
    for (stretch, part) in stretches.iter().zip(parts) {
        block = (block.0 + part.0, block.1 + part.1);
        if block.1 >= least_total && stretch.span.to - from >= least_time {
            blocks.push(((block.0.max(0.0), block.1), (stretch.span.to - from).as_seconds()));
            (block, from) = ((0.0, 0.0), stretch.span.to);
        }
    }
    let ratio = |part: Part| if part.1 > 0.0 { part.0.max(0.0) / part.1 } else { 0.0 };
    blocks.sort_by(|a, b| ratio(a.0).total_cmp(&ratio(b.0)));
    let mut left = blocks.iter().map(|block| block.1).sum::<f64>() / 5.0;
    let common = blocks.iter().find(|block| {
        left -= block.1;
        left <= 0.0
    });
    match common.map(|common| (blocks[0].0, ratio(common.0))) {
        Some((lowest, common)) if stands_out(lowest, common) => ratio(lowest),
        Some((_, common)) => common,
        None => ratio(block),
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
