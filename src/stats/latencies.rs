//! The latencies of a set of transactions.

use hdrhistogram::Histogram;
use smallvec::SmallVec;

use crate::time::Time;

/// A histogram takes about 10 kB, which is too much for each of 100,000 subscribers.
const MOST_EXACT: usize = 1024;

#[derive(Clone, Debug, Default)]
pub struct Latencies {
    count: u64,
    total: Time,
    shortest: Time,
    longest: Time,
    /// In nanoseconds: each one, until there are enough for a histogram.
    exact: SmallVec<[f32; 4]>,
    histogram: Option<Box<Histogram<u32>>>,
}

impl Latencies {
    #[inline]
    pub fn add(&mut self, latency: Time) {
        let latency = latency.max(Time::ZERO);
        self.shortest = if self.count == 0 { latency } else { self.shortest.min(latency) };
        self.longest = self.longest.max(latency);
        self.total = self.total + latency;
        self.count += 1;
        match &mut self.histogram {
            // It grows to fit, so this cannot fail.
            Some(histogram) => _ = histogram.record(latency.0.unsigned_abs()),
            None => self.add_exact(latency),
        }
    }

    fn add_exact(&mut self, latency: Time) {
        self.exact.push(latency.0 as f32);
        if self.exact.len() >= MOST_EXACT
            && let Ok(mut histogram) = Histogram::new(2)
        {
            let exact = std::mem::take(&mut self.exact);
            exact.into_iter().for_each(|nanos| _ = histogram.record(nanos as u64));
            self.histogram = Some(histogram.into());
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn min(&self) -> Option<Time> {
        (self.count > 0).then_some(self.shortest)
    }

    pub fn max(&self) -> Option<Time> {
        (self.count > 0).then_some(self.longest)
    }

    pub fn mean(&self) -> Option<Time> {
        self.total.0.checked_div(self.count as i64).map(Time)
    }

    /// How many are longer than this.
    pub fn above(&self, latency: Time) -> u64 {
        match &self.histogram {
            Some(histogram) => {
                self.count - histogram.count_between(0, latency.0.unsigned_abs()).min(self.count)
            }
            None => self.exact.iter().filter(|&&nanos| nanos > latency.0 as f32).count() as u64,
        }
    }

    /// The least latency that this share of them do not pass, to within 0.5 %.
    pub fn quantile(&self, share: f64) -> Option<Time> {
        let nanos = match &self.histogram {
            Some(histogram) => {
                histogram.median_equivalent(histogram.value_at_quantile(share)) as i64
            }
            None => {
                let mut all = self.exact.clone();
                let rank = ((share * all.len() as f64).ceil() as usize).max(1).min(all.len());
                *all.select_nth_unstable_by(rank.checked_sub(1)?, f32::total_cmp).1 as i64
            }
        };
        Some(Time(nanos).clamp(self.shortest, self.longest))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_are_within_one_percent_at_any_size_and_scale() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [1, 2, 100, MOST_EXACT, 20_000] {
            let mut all: Vec<_> =
                (0..count).map(|_| Time(10f64.powf(3.0 + 8.0 * random.f64()) as i64)).collect();
            let mut latencies = Latencies::default();
            all.iter().for_each(|&latency| latencies.add(latency));
            all.sort();
            for percent in [50, 95, 99] {
                let got = latencies.quantile(percent as f64 / 100.0).unwrap();
                let want = all[(count * percent).div_ceil(100) - 1];
                assert!((got.as_seconds() / want.as_seconds() - 1.0).abs() < 0.01, "{count}");
            }
            assert_eq!((latencies.min(), latencies.max()), (Some(all[0]), all.last().copied()));
        }
        assert_eq!(Latencies::default().quantile(0.5), None);
    }
}
