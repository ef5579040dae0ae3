//! The result codes and response times of a set of answers.

use hdrhistogram::Histogram;

use crate::diameter::ResultCode;
use crate::limits;
use crate::time::Time;

#[derive(Clone, Debug, Default)]
pub struct Outcomes {
    results: Vec<(ResultCode, u64)>,
    answers: u64,
    /// In microseconds.
    waits: Option<Box<Histogram<u64>>>,
    longest: Time,
}

#[derive(Clone, Debug, Default)]
pub struct OutcomeSummary {
    pub answers: u64,
    /// Commonest first. They add up to less than `answers` past the limit.
    pub results: Vec<(ResultCode, u64)>,
    pub waits: Option<Percentiles>,
}

#[derive(Clone, Copy, Debug)]
pub struct Percentiles {
    pub p50: Time,
    pub p95: Time,
    pub p99: Time,
    pub max: Time,
}

impl Outcomes {
    /// Longer waits count as this long in percentiles, which bounds the histogram.
    const LONGEST_MICROS: u64 = 600_000_000;

    #[inline(always)]
    pub fn add(&mut self, result: ResultCode, wait: Option<Time>, count: u64) {
        self.answers += count;
        match self.results.iter().position(|known| known.0 == result) {
            Some(index) => self.results[index].1 += count,
            None if self.results.len() < limits::RESULT_CODES => self.results.push((result, count)),
            None => {}
        }
        let Some(wait) = wait else { return };
        self.longest = self.longest.max(wait);
        if self.waits.is_none() {
            self.waits = Histogram::new(2).ok().map(Box::new);
        }
        if let Some(waits) = &mut self.waits {
            // The histogram grows to fit, so this cannot fail.
            _ = waits.record_n((wait.0.unsigned_abs() / 1000).min(Self::LONGEST_MICROS), count);
        }
    }

    pub fn summary(&self) -> OutcomeSummary {
        let mut results = self.results.clone();
        results.sort_by_key(|&(result, count)| (std::cmp::Reverse(count), result));
        let waits = self.waits.as_ref().map(|waits| {
            let at = |quantile| {
                Time(waits.median_equivalent(waits.value_at_quantile(quantile)) as i64 * 1000)
                    .min(self.longest)
            };
            Percentiles { p50: at(0.5), p95: at(0.95), p99: at(0.99), max: self.longest }
        });
        OutcomeSummary { answers: self.answers, results, waits }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_right_to_one_percent() {
        let mut outcomes = Outcomes::default();
        (1..=1000)
            .for_each(|millis| outcomes.add(ResultCode::default(), Some(Time::millis(millis)), 1));
        let waits = outcomes.summary().waits.unwrap();
        for (got, want) in
            [(waits.p50, 0.5), (waits.p95, 0.95), (waits.p99, 0.99), (waits.max, 1.0)]
        {
            assert!((got.as_seconds() / want - 1.0).abs() < 0.01, "{got} for {want}");
        }
    }
}
