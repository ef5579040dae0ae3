//! Changes in rates, latency and results.

use std::array::from_fn;

use super::chance::{Model, Slices, level};
use super::change::Change;
use super::side::{Row, Side, paired};
use crate::output::stats::rate;
use crate::output::text::wait;
use crate::stats::Tally;
use crate::time::Time;

/// A rate or a share must change by this factor, however sure the change is.
const LEAST_FACTOR: f64 = 1.2;
/// Each percentile, and the factor by which it must change. A tail is restless.
const PERCENTILES: [(&str, f64, f64); 3] =
    [("p50", 0.5, 1.25), ("p95", 0.95, 2.0), ("p99", 0.99, 3.0)];
/// A smaller change of latency matters to nobody.
const LEAST_LATENCY: Time = Time(200_000);

fn is_apart(one: f64, other: f64, factor: f64) -> bool {
    one.max(other) > factor * one.min(other)
}

pub fn changes(sides: [&Side; 2]) -> Vec<Change> {
    let empty = Row::default();
    let mut changes = Vec::new();
    changes.extend(rate_change(sides, "rate", "all requests", sides.map(|side| &side.total)));
    for (key, rows) in paired(sides.map(|side| &side.links), &empty) {
        changes.extend(own_rate_change(sides, "link", &key[0], rows));
    }
    for (key, rows) in paired(sides.map(|side| &side.commands), &empty) {
        changes.extend(own_rate_change(sides, "rate", &key.join(" "), rows));
        changes.extend(latency_change(sides, &key.join(" "), "latency", rows));
    }
    for (key, rows) in paired(sides.map(|side| &side.own_times), &empty) {
        changes.extend(latency_change(sides, &key[0], &format!("own time for {}", key[1]), rows));
    }
    for (key, rows) in paired(sides.map(|side| &side.failures), &empty) {
        changes.extend(result_change(sides, &key[1], &key[0], rows));
    }
    changes
}

/// `kind` is for one that is new or gone.
fn rate_change(
    sides: [&Side; 2],
    kind: &'static str,
    subject: &str,
    rows: [&Row; 2],
) -> Option<Change> {
    let slices: [Slices; 2] = from_fn(|side| {
        let seconds = sides[side].seconds() / rows[side].slices.len() as f64;
        rows[side].slices.iter().map(|slice| [slice.requests as f64, seconds]).collect()
    });
    let rates @ [before, after] = [level(&slices[0]), level(&slices[1])];
    (is_apart(before, after, LEAST_FACTOR) && Model::Rate.differs(&slices)).then(|| {
        let total = sides.map(|side| side.total.whole.requests as f64 / side.seconds());
        let size = ((after - before).abs() / total[0].max(total[1])).min(1.0);
        let kind = if rates.contains(&0.0) { kind } else { "rate" };
        Change::new(
            (kind, subject, "TPS"),
            rates.map(|rate| (rate > 0.0).then_some(rate)),
            rate,
            size,
        )
    })
}

/// A part that only follows the total is no news.
fn own_rate_change(
    sides: [&Side; 2],
    kind: &'static str,
    subject: &str,
    rows: [&Row; 2],
) -> Option<Change> {
    let [before, after] = from_fn(|side| {
        rows[side].whole.requests as f64 / sides[side].total.whole.requests.max(1) as f64
    });
    rate_change(sides, kind, subject, rows).filter(|_| is_apart(before, after, LEAST_FACTOR))
}

/// By the lowest percentile that moved, or by a higher one that moved far more.
fn latency_change(sides: [&Side; 2], subject: &str, what: &str, rows: [&Row; 2]) -> Option<Change> {
    let moved = PERCENTILES.into_iter().filter_map(|(name, quantile, factor)| {
        let [before, after] = rows.map(|row| row.whole.latencies.quantile(quantile));
        let (low, high) = (before?.min(after?), before?.max(after?));
        if !is_apart(low.as_seconds(), high.as_seconds(), factor) || high - low < LEAST_LATENCY {
            return None;
        }
        // The test is on the share of answers that are slower than a point between the two.
        let between = Time::from_seconds_f64((low.as_seconds() * high.as_seconds()).sqrt());
        let slices: [Slices; 2] = rows.map(|row| {
            let all = row.slices.iter().map(|slice| &slice.latencies);
            all.map(|slice| [slice.above(between) as f64, slice.count() as f64]).collect()
        });
        let ratio = high.as_seconds() / low.as_seconds().max(1e-6);
        let part =
            sides[0].share(rows[0].whole.requests).max(sides[1].share(rows[1].whole.requests));
        let size =
            part * (level(&slices[0]) - level(&slices[1])).abs() * (1.0 - 1.0 / ratio).max(0.0);
        let figures = [before, after].map(|latency| latency.map(Time::as_seconds));
        let change =
            Change::new(("latency", subject, &format!("{name} {what}")), figures, wait, size);
        Model::Share.differs(&slices).then_some((ratio, change))
    });
    moved
        .reduce(|lower, higher| if higher.0 > 3.0 * lower.0 { higher } else { lower })
        .map(|best| best.1)
}

/// As a share of all requests, since twice the traffic brings twice the errors.
fn result_change(sides: [&Side; 2], author: &str, result: &str, rows: [&Row; 2]) -> Option<Change> {
    let slices: [Slices; 2] = from_fn(|side| {
        let pairs = rows[side].slices.iter().zip(&sides[side].total.slices);
        let slice = |(own, all): (&Tally, &Tally)| {
            let failed = own.errors + own.unanswered;
            [failed as f64, all.requests.max(all.answers).max(failed) as f64]
        };
        pairs.map(slice).collect()
    });
    let shares @ [before, after] = [level(&slices[0]), level(&slices[1])];
    (is_apart(before, after, LEAST_FACTOR) && Model::Share.differs(&slices)).then(|| {
        let percent = |share: f64| format!("{} %", rate(100.0 * share));
        let shares = shares.map(|share| (share > 0.0).then_some(share));
        Change::new(("result", author, result), shares, percent, (after - before).abs())
    })
}
