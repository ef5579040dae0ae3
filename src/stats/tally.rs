//! What the transactions of one key came to.

use super::latencies::Latencies;
use super::transactions::Finished;
use crate::time::Time;

#[derive(Clone, Debug, Default)]
pub struct Tally {
    pub requests: u64,
    /// Those whose request is not in the capture too.
    pub answers: u64,
    pub errors: u64,
    pub late: u64,
    pub unanswered: u64,
    /// The capture ended too soon to tell.
    pub in_flight: u64,
    pub retries: u64,
    pub latencies: Latencies,
}

impl Tally {
    #[inline]
    pub(super) fn add(&mut self, transaction: &Finished, latency: Option<Time>) {
        self.requests += u64::from(transaction.has_request);
        self.retries += u64::from(transaction.is_retry);
        match &transaction.answer {
            Some(answer) => {
                self.answers += 1;
                self.errors += u64::from(answer.result.is_failure());
                self.late += u64::from(answer.is_late);
            }
            None if transaction.is_overdue => self.unanswered += 1,
            None => self.in_flight += 1,
        }
        if let Some(latency) = latency {
            self.latencies.add(latency);
        }
    }
}

/// A column that rows are sorted by, and that a time series draws.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Measure {
    #[default]
    Requests,
    Answers,
    Errors,
    Late,
    Unanswered,
    Retries,
    Min,
    Mean,
    P50,
    P95,
    P99,
    Max,
    /// No measure: the key's own order.
    Key,
}

impl Measure {
    pub fn name(self) -> &'static str {
        match self {
            Measure::Requests => "requests",
            Measure::Answers => "answers",
            Measure::Errors => "errors",
            Measure::Late => "late",
            Measure::Unanswered => "unanswered",
            Measure::Retries => "retries",
            Measure::Min => "min",
            Measure::Mean => "mean",
            Measure::P50 => "p50",
            Measure::P95 => "p95",
            Measure::P99 => "p99",
            Measure::Max => "max",
            Measure::Key => "key",
        }
    }

    pub fn is_latency(self) -> bool {
        use Measure::*;
        matches!(self, Min | Mean | P50 | P95 | P99 | Max)
    }

    /// A count, or seconds.
    pub fn of(self, tally: &Tally) -> Option<f64> {
        let latency = match self {
            Measure::Requests | Measure::Key => return Some(tally.requests as f64),
            Measure::Answers => return Some(tally.answers as f64),
            Measure::Errors => return Some(tally.errors as f64),
            Measure::Late => return Some(tally.late as f64),
            Measure::Unanswered => return Some(tally.unanswered as f64),
            Measure::Retries => return Some(tally.retries as f64),
            Measure::Min => tally.latencies.min(),
            Measure::Mean => tally.latencies.mean(),
            Measure::P50 => tally.latencies.quantile(0.5),
            Measure::P95 => tally.latencies.quantile(0.95),
            Measure::P99 => tally.latencies.quantile(0.99),
            Measure::Max => tally.latencies.max(),
        };
        latency.map(Time::as_seconds)
    }
}
