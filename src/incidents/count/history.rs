//! A value for each second of a capture of any length, in bounded memory.
//!
//! A [`Series`](crate::measure) forgets an interval once it is closed, but what is usual for a node
//! shows only in hindsight. So a history keeps all of its time, and saves room by joining
//! neighbours that are alike. The seconds in which something changed stay apart.

use crate::time::Time;

const SECOND: Time = Time::seconds(1);
/// Stretches this recent still wait for answers, so it is too early to call them alike.
const UNSETTLED: Time = Time::seconds(10);
/// Stretches that are added between two attempts to join some.
const SLACK: usize = 32;
/// A history no longer than this keeps every second, if there is room.
const SHORT: usize = 128;
/// A [`contrast`] that chance alone gives about once in twenty.
const CHANCE: f64 = 4.0;
/// A change of rate counts for no more, so that it gives way before a change in health does.
const MOST_FOR_RATE: f64 = 20.0;

/// From one instant up to another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    pub from: Time,
    pub to: Time,
}

impl Span {
    pub const ALL: Span = Span { from: Time::MIN, to: Time::MAX };

    /// The whole seconds that hold both instants.
    pub fn around(first: Time, last: Time) -> Span {
        Span { from: first.floor(SECOND), to: last.floor(SECOND) + SECOND }
    }

    pub fn seconds(self) -> f64 {
        (self.to - self.from).as_seconds().max(0.0)
    }

    pub fn widened(self, before: i64, after: i64) -> Span {
        Span { from: self.from - Time::seconds(before), to: self.to + Time::seconds(after) }
    }

    /// So many seconds before it, of those that the capture has.
    pub fn preceding(self, seconds: i64) -> Span {
        Span { from: (self.from - Time::seconds(seconds)).max(Time::ZERO), to: self.from }
    }

    pub fn contains(self, time: Time) -> bool {
        (self.from..self.to).contains(&time)
    }

    pub fn overlaps(self, other: Span) -> bool {
        self.from < other.to && other.from < self.to
    }
}

pub trait Counted: Default {
    fn events(&self) -> u32;
    fn absorb(&mut self, later: &Self);
    /// How surely the two differ in more than their number of events.
    fn contrast(&self, _other: &Self) -> f64 {
        0.0
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Count(pub u32);

impl Counted for Count {
    fn events(&self) -> u32 {
        self.0
    }

    fn absorb(&mut self, later: &Count) {
        self.0 = self.0.saturating_add(later.0);
    }
}

/// Pearson's χ² for two counts, each out of its total; 0 where their shares are close.
pub fn contrast((one, of_one): (f64, f64), (other, of_other): (f64, f64)) -> f64 {
    let pooled = (one + other) / (of_one + of_other);
    let difference = one / of_one - other / of_other;
    if of_one == 0.0 || of_other == 0.0 || difference.abs() <= 0.25 * pooled {
        return 0.0;
    }
    difference.powi(2) / (pooled * (1.0 / of_one + 1.0 / of_other))
}

#[derive(Clone, Debug)]
pub struct Stretch<T> {
    pub span: Span,
    pub value: T,
}

impl<T: Counted> Stretch<T> {
    fn contrast(&self, later: &Stretch<T>) -> f64 {
        let [first, second] = [self, later]
            .map(|stretch| (f64::from(stretch.value.events()), stretch.span.seconds()));
        let idle = (later.span.from - self.span.to).as_seconds();
        let missed_while_idle = idle * ((first.0 - 1.0) / first.1).max((second.0 - 1.0) / second.1);
        let by_rate = contrast(first, second).max(missed_while_idle).min(MOST_FOR_RATE);
        by_rate.max(self.value.contrast(&later.value))
    }
}

#[derive(Clone, Debug, Default)]
pub struct History<T> {
    /// In order, and only those in which something was counted.
    stretches: Vec<Stretch<T>>,
    /// How many there were after they were last joined.
    joined: usize,
}

impl<T: Counted> History<T> {
    /// The value at this time. The history keeps about `most` stretches.
    #[inline]
    pub fn at(&mut self, time: Time, most: usize) -> &mut T {
        let index = match self.stretches.last() {
            Some(last) if last.span.contains(time) => self.stretches.len() - 1,
            _ => self.place(time, most),
        };
        &mut self.stretches[index].value
    }

    fn place(&mut self, time: Time, most: usize) -> usize {
        if self.stretches.len() >= (self.joined + SLACK.min(most)).max(SHORT.min(most / 2)) {
            self.join(most);
        }
        let index = self.stretches.partition_point(|stretch| stretch.span.to <= time);
        if self.stretches.get(index).is_none_or(|stretch| stretch.span.from > time) {
            if self.stretches.len() == self.stretches.capacity() {
                self.stretches.reserve_exact(4 + self.stretches.len() / 4);
            }
            let stretch = Stretch { span: Span::around(time, time), value: T::default() };
            self.stretches.insert(index, stretch);
        }
        index
    }

    fn join(&mut self, most: usize) {
        let settled = self.stretches.last().map_or(Time::MIN, |last| last.span.to - UNSETTLED);
        let mut tolerance = CHANCE;
        loop {
            self.stretches.dedup_by(|later, earlier| {
                let is_alike = later.span.to <= settled && earlier.contrast(later) <= tolerance;
                if is_alike {
                    earlier.value.absorb(&later.value);
                    earlier.span.to = later.span.to;
                }
                is_alike
            });
            if self.stretches.len() <= most || tolerance.is_infinite() {
                break;
            }
            tolerance *= 2.0;
        }
        self.joined = self.stretches.len();
    }
}

impl<T> History<T> {
    pub fn stretches(&self) -> &[Stretch<T>] {
        &self.stretches
    }

    /// Those that reach into the span.
    pub fn within(&self, span: Span) -> &[Stretch<T>] {
        let first = self.stretches.partition_point(|stretch| stretch.span.to <= span.from);
        let past = self.stretches.partition_point(|stretch| stretch.span.from < span.to);
        &self.stretches[first..past.max(first)]
    }

    /// A stretch that is partly in the span counts in part.
    pub fn sum(&self, span: Span, field: impl Fn(&T) -> f64) -> f64 {
        let part = |stretch: &Stretch<T>| {
            let Span { from, to } = stretch.span;
            let inside = Span { from: from.max(span.from), to: to.min(span.to) };
            field(&stretch.value) * inside.seconds() / stretch.span.seconds().max(1.0)
        };
        self.within(span).iter().map(part).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_day_fits_in_a_few_stretches_and_keeps_the_second_of_a_change() {
        let mut history = History::<Count>::default();
        for second in 0..86_400 {
            let is_surge = (50_000..50_007).contains(&second);
            history.at(Time::seconds(second), 64).0 += if is_surge { 900 } else { 100 };
        }
        assert!(history.stretches().len() < 64, "{}", history.stretches().len());
        let sum = |span| history.sum(span, |count| count.0.into()).round();
        assert_eq!(sum(Span::around(Time::seconds(50_000), Time::seconds(50_006))), 6_300.0);
        assert_eq!(sum(Span::ALL), 8_645_600.0);
    }

    #[test]
    fn the_limit_holds_when_no_two_seconds_are_alike_and_counts_come_out_of_order() {
        let (mut history, mut total) = (History::<Count>::default(), 0.0);
        for second in 0..5_000 {
            for (time, count) in [(second, 1 + 1_000 * (second as u32 % 2)), (second / 2, 1)] {
                history.at(Time::seconds(time), 40).0 += count;
                total += f64::from(count);
            }
            assert!(history.stretches().len() <= 40 + SLACK);
        }
        assert!(history.stretches().is_sorted_by(|a, b| a.span.to <= b.span.from));
        assert_eq!(history.sum(Span::ALL, |count| count.0.into()).round(), total);
    }
}
