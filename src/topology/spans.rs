//! Stretches of time, such as those in which the capture lost something.

use crate::time::Time;

/// In order, and apart from one another.
#[derive(Clone, Debug, Default)]
pub struct Spans(Vec<(Time, Time)>);

impl Spans {
    pub const NONE: &Spans = &Spans(Vec::new());

    /// Joins it with any that it touches. A tap's drops are known ahead of the packets around
    /// them, so spans come in any order.
    pub fn add(&mut self, from: Time, to: Time) {
        let first = self.0.partition_point(|span| span.1 < from);
        let past = self.0.partition_point(|span| span.0 <= to).max(first);
        let touched = self.0.drain(first..past);
        let joined = touched.fold((from, to), |all, span| (all.0.min(span.0), all.1.max(span.1)));
        self.0.insert(first, joined);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Joins the older half in pairs.
    pub fn coarsen(&mut self) {
        let joined = |pair: &[(Time, Time)]| (pair[0].0, pair[pair.len() - 1].1);
        let (older, newer) = self.0.split_at(self.0.len() / 2);
        self.0 = older.chunks(2).map(joined).chain(newer.iter().copied()).collect();
    }

    /// Those that reach into `from..=to`, cut to it.
    #[inline]
    pub fn within(&self, from: Time, to: Time) -> impl Iterator<Item = (Time, Time)> {
        let first = self.0.partition_point(|span| span.1 < from);
        let reaching = self.0[first..].iter().take_while(move |span| span.0 <= to);
        reaching.map(move |span| (span.0.max(from), span.1.min(to)))
    }

    #[inline]
    pub fn touch(&self, from: Time, to: Time) -> bool {
        self.within(from, to).next().is_some()
    }

    /// How much of `from..=to` they cover.
    pub fn seconds_in(&self, from: Time, to: Time) -> f64 {
        self.within(from, to).map(|(from, to)| (to - from).as_seconds()).sum()
    }
}

impl FromIterator<(Time, Time)> for Spans {
    fn from_iter<I: IntoIterator<Item = (Time, Time)>>(spans: I) -> Spans {
        let (mut sorted, mut all) = (Vec::from_iter(spans), Spans::default());
        sorted.sort_unstable();
        sorted.into_iter().for_each(|(from, to)| all.add(from, to));
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_that_touch_are_joined_and_coarsening_uncovers_nothing() {
        let given = [(7, 9), (1, 2), (8, 12), (4, 5), (20, 21)];
        let mut spans: Spans = given.into_iter().map(|(from, to)| (Time(from), Time(to))).collect();
        let all = |spans: &Spans| {
            Vec::from_iter(spans.within(Time(0), Time(20)).map(|span| (span.0.0, span.1.0)))
        };
        assert_eq!(all(&spans), [(1, 2), (4, 5), (7, 12), (20, 20)]);
        spans.coarsen();
        assert_eq!(all(&spans), [(1, 5), (7, 12), (20, 20)]);
    }
}
