//! The one aggregator: a value for each key and interval, in bounded memory.

use std::collections::VecDeque;
use std::hash::Hash;

use foldhash::HashMap;

use crate::time::Time;

#[derive(Clone, Debug)]
pub struct Interval<K, V> {
    pub start: Time,
    /// In order of first appearance.
    pub rows: Vec<(K, V)>,
    index: HashMap<K, usize>,
}

/// Its user closes each interval once nothing more can fall in it, which frees its memory.
#[derive(Clone, Debug)]
pub struct Series<K, V> {
    width: Time,
    most_keys: usize,
    unmerged_rows: usize,
    /// In order, and only those that have a row.
    open: VecDeque<Interval<K, V>>,
    /// The start of the first interval that is not closed. Anything earlier counts in that.
    first_open: Time,
}

impl<K: Clone + Eq + Hash, V: Default> Series<K, V> {
    pub fn new(origin: Time, width: Time, most_keys: usize) -> Self {
        let width = width.max(Time(1));
        Series { width, most_keys, unmerged_rows: 0, open: VecDeque::new(), first_open: origin }
    }

    /// One interval for all time.
    pub fn whole(most_keys: usize) -> Self {
        Series::new(Time::ZERO, Time::MAX, most_keys)
    }

    /// An interval's first `rows` are added with no search, so one key can have several. That is
    /// quicker where keys seldom repeat within an interval.
    pub fn unmerged(self, rows: usize) -> Self {
        Series { unmerged_rows: rows, ..self }
    }

    /// The key's value at this time. Once the interval is full, a new key counts as `coarser(key)`.
    #[inline]
    pub fn row(&mut self, time: Time, key: K, coarser: impl FnOnce(K) -> K) -> &mut V {
        let (most_keys, unmerged_rows) = (self.most_keys, self.unmerged_rows);
        let Interval { rows, index, .. } = self.interval(time);
        let next = rows.len();
        let (key, place) = if next < unmerged_rows {
            (key, next)
        } else if let Some(&place) = index.get(&key) {
            (key, place)
        } else {
            let key = if next < most_keys { key } else { coarser(key) };
            (key.clone(), *index.entry(key).or_insert(next))
        };
        if place == next {
            rows.push((key, V::default()));
        }
        &mut rows[place].1
    }

    #[inline]
    fn interval(&mut self, time: Time) -> &mut Interval<K, V> {
        let time = time.max(self.first_open);
        let place = match self.open.back() {
            Some(last) if last.start > time => self.open.partition_point(|open| open.start <= time),
            _ => self.open.len(),
        };
        let before = place.checked_sub(1).map(|before| &self.open[before]);
        if before.is_some_and(|before| time - before.start < self.width) {
            return &mut self.open[place - 1];
        }
        let start = self.first_open + (time - self.first_open).floor(self.width);
        let rows = Vec::with_capacity(before.map_or(0, |before| before.rows.len() * 5 / 4));
        self.open.insert(place, Interval { start, rows, index: HashMap::default() });
        &mut self.open[place]
    }

    /// The end of the oldest open interval.
    pub fn due(&self) -> Option<Time> {
        self.open.front().map(|interval| interval.start + self.width)
    }

    /// Takes out the oldest interval, if it is over by `time`.
    pub fn close(&mut self, time: Time) -> Option<Interval<K, V>> {
        self.first_open = self.due().filter(|&end| end <= time)?;
        self.open.pop_front()
    }

    /// The open ones, oldest first.
    pub fn intervals(&self) -> impl Iterator<Item = &Interval<K, V>> {
        self.open.iter()
    }

    /// Makes room for new keys.
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &V) -> bool) {
        for Interval { rows, index, .. } in &mut self.open {
            rows.retain(|(key, value)| keep(key, value));
            index.clear();
            index.extend(rows.iter().enumerate().map(|(place, (key, _))| (key.clone(), place)));
        }
    }

    /// Of every open interval.
    pub fn rows(&self) -> impl Iterator<Item = &(K, V)> {
        self.open.iter().flat_map(|interval| &interval.rows)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn it_counts_as_a_plain_map_does() {
        let random = &mut fastrand::Rng::with_seed(1);
        for unmerged in [0, 3] {
            let mut series =
                Series::<u8, u64>::new(Time(5), Time(100), usize::MAX).unmerged(unmerged);
            let (mut model, mut counted) = (BTreeMap::new(), BTreeMap::new());
            for now in (5..20_000).chain([i64::MAX]) {
                let (time, key) = ((now.min(20_000) - random.i64(0..300)).max(5), random.u8(..9));
                *series.row(Time(time), key, |key| key) += 1;
                *model.entry((time - (time - 5) % 100, key)).or_insert(0) += 1;
                while let Some(Interval { start, rows, .. }) = series.close(Time(now - 300)) {
                    rows.iter().for_each(|&(key, count)| {
                        *counted.entry((start.0, key)).or_insert(0) += count
                    });
                }
            }
            assert_eq!(counted, model);
        }
    }

    #[test]
    fn keys_past_the_limit_are_summed_and_nothing_is_lost() {
        let mut series = Series::<Option<u32>, u64>::whole(2);
        [1, 2, 3, 1, 4].into_iter().for_each(|key| *series.row(Time(9), Some(key), |_| None) += 1);
        assert_eq!(
            series.rows().copied().collect::<Vec<_>>(),
            [(Some(1), 2), (Some(2), 1), (None, 2)]
        );
    }
}
