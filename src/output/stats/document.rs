//! The document of `stats`.

use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::limits;
use crate::output::text::{count, wait};
use crate::stats::{Measure, Table, Tally, Unlisted};

/// The output of `stats`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Stats {
    pub schema: u32,
    /// One for each key, and for each interval in which that key has a transaction.
    pub rows: Vec<StatsRow>,
    /// The names of the keys.
    pub by: Vec<String>,
    /// In seconds.
    pub interval: Option<f64>,
    /// How many keys there are, those beyond `--top` too. Null past the limit on keys.
    pub keys: Option<usize>,
    /// A limit was reached, and `notes` says what that means for the rows.
    pub approximate: bool,
    pub notes: Vec<String>,
}

/// The transactions of one key, counted where their requests were sent. Times are in seconds.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct StatsRow {
    /// Each value as `-e` prints it; empty where a transaction has none.
    #[schemars(with = "std::collections::BTreeMap<String, String>")]
    pub key: Map<String, Value>,
    /// The interval's start. Null for the whole capture.
    pub time: Option<f64>,
    pub timestamp: Option<String>,
    pub requests: u64,
    /// TPS: requests per second.
    pub rate: Option<f64>,
    /// Those whose request is not in the capture too.
    pub answers: u64,
    /// Answers with a result of 3000 or more.
    pub errors: u64,
    /// Answers that came after `answer_timeout`.
    pub late: u64,
    /// Requests with no answer in the capture, though it went on for 5 s more.
    pub unanswered: u64,
    /// Requests with no answer when the capture ended, too soon to tell.
    pub in_flight: u64,
    /// Requests that were sent before.
    pub retries: u64,
    /// How many transactions the latencies are of.
    pub timed: u64,
    pub min: Option<f64>,
    pub mean: Option<f64>,
    pub p50: Option<f64>,
    pub p95: Option<f64>,
    pub p99: Option<f64>,
    pub max: Option<f64>,
}

impl StatsRow {
    /// Without its time. `seconds` is how long it covers.
    pub fn new(table: &Table, place: usize, tally: &Tally, seconds: f64) -> StatsRow {
        let names = table.query.keys.keys.iter().map(|key| key.0.clone());
        let values = table.rows[place].key.iter().map(|value| value.text.as_str().into());
        StatsRow {
            key: names.zip(values).collect(),
            time: None,
            timestamp: None,
            requests: tally.requests,
            rate: (seconds > 0.0).then(|| (tally.requests as f64 / seconds * 1e6).round() / 1e6),
            answers: tally.answers,
            errors: tally.errors,
            late: tally.late,
            unanswered: tally.unanswered,
            in_flight: tally.in_flight,
            retries: tally.retries,
            timed: tally.latencies.count(),
            min: Measure::Min.of(tally),
            mean: Measure::Mean.of(tally),
            p50: Measure::P50.of(tally),
            p95: Measure::P95.of(tally),
            p99: Measure::P99.of(tally),
            max: Measure::Max.of(tally),
        }
    }
}

/// What the limits did to a table, of which `moved` transactions count in a later interval.
pub fn notes(table: &Table, moved: u64) -> Vec<String> {
    let sort = table.query.sort;
    let unlisted = table.unlisted.map(|Unlisted { most }| {
        let figure = |most: f64| match sort.is_latency() {
            true => format!("a {} of {}", sort.name(), wait(most)),
            false => format!("{} in `{}`", count(most as u64), sort.name()),
        };
        let bound =
            most.map(|most| format!(" A key that was dropped has at most {}.", figure(most)));
        format!(
            "There are over {} keys, so the choice of rows is approximate; the figures in each row \
            are exact.{}",
            count(limits::STATS_KEYS as u64),
            bound.unwrap_or_default()
        )
    });
    let moved = (moved > 0).then(|| {
        format!(
            "The intervals are approximate: {} late or unanswered requests count in a later one \
            than their own. Choose a longer --interval or a smaller --top.",
            count(moved)
        )
    });
    unlisted.into_iter().chain(moved).collect()
}
