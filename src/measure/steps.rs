//! A value over time, in bounded memory.

use crate::time::Time;

/// Each step holds from its time until the next. Past [`StepSeries::MOST`], neighbours are merged.
#[derive(Clone, Debug)]
pub struct StepSeries<T> {
    steps: Vec<(Time, T)>,
    /// After merging, steps closer than this are one.
    grain: Time,
}

impl<T> Default for StepSeries<T> {
    fn default() -> Self {
        StepSeries { steps: Vec::new(), grain: Time::ZERO }
    }
}

impl<T: Copy + PartialEq> StepSeries<T> {
    const MOST: usize = 128;

    pub fn set(&mut self, time: Time, value: T) {
        match self.steps.last_mut() {
            Some(last) if last.1 == value => {}
            Some(last) if time - last.0 < self.grain => last.1 = value,
            _ => self.steps.push((time, value)),
        }
        if self.steps.len() > Self::MOST {
            let grain = Time((time - self.steps[0].0).0 / (Self::MOST as i64 / 2) + 1);
            self.steps.dedup_by(|later, earlier| {
                let merged = later.0 - earlier.0 < grain;
                earlier.1 = if merged { later.1 } else { earlier.1 };
                merged
            });
            self.grain = grain;
        }
    }

    pub fn all(&self) -> &[(Time, T)] {
        &self.steps
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn many_steps_stay_few_and_keep_the_start_and_the_last_value() {
        let mut steps = StepSeries::default();
        (0..100_000).for_each(|n| steps.set(Time::millis(n), n));
        assert!((32..=128).contains(&steps.all().len()));
        assert_eq!((steps.all()[0].0, steps.all().last().unwrap().1), (Time::ZERO, 99_999));
    }
}
