//! One change of level, with an endpoint's rate on either side of it, and what many add up to.
//!
//! What an endpoint wanted to send is not on the wire, and in an overload it is far from steady.
//! But demand moves smoothly, while a level that goes from p to q makes the rate of a node that
//! obeys jump by (100 − q) / (100 − p).

use std::ops::AddAssign;

use crate::state::Level;
use crate::time::Time;

/// How far demand may move across a change.
pub const DRIFT: f64 = 4.0 / 3.0;
/// The standard deviations that chance reaches once in a million tries.
const DECISIVE: f64 = 4.76;
/// A deaf node is within this many of where it is expected, 99 times in 100.
const LIKE_DEAF: f64 = 2.33;
/// The shares of what is asked that a node may be abating, in twentieths.
const SHARES: usize = 31;

/// Requests on one side of a change.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub percent: u8,
    pub(super) count: f64,
    pub(super) span: (Time, Time),
}

impl Side {
    pub(super) fn seconds(&self) -> f64 {
        (self.span.1 - self.span.0).as_seconds()
    }

    pub fn rate(&self) -> f64 {
        self.count / self.seconds()
    }

    /// The share that passes a node which abates `share` of what is asked.
    pub fn passing(&self, share: f64) -> f64 {
        (1.0 - share * Level::Reduction(self.percent.into()).owed()).max(0.01)
    }

    /// Of the two counts, which is 1 if they are of the same time.
    fn correlation(&self, other: &Side) -> f64 {
        let shared = self.span.1.min(other.span.1) - self.span.0.max(other.span.0);
        shared.as_seconds().max(0.0) / (self.seconds() * other.seconds()).sqrt()
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Step {
    pub time: Time,
    pub is_rise: bool,
    /// It is a rise from the highest level that the node may have been ramping down from.
    pub(super) is_sure: bool,
    /// The sides with the lower level and the higher.
    pub open: Side,
    pub cut: Side,
    /// The highest ratio of the second's rate to the first's that a node which obeyed may have.
    pub(super) bound: f64,
    /// Bursts make each request worth this many times less.
    pub(super) dispersion: f64,
}

impl Step {
    /// The share of the requests that falls on the cut side, at a ratio of the rates.
    fn cut_share(&self, ratio: f64) -> f64 {
        let cut = self.cut.seconds() * ratio;
        cut / (self.open.seconds() + cut)
    }

    /// Of a request, if `share` of them fall on the cut side and the rates have this ratio.
    fn log_likelihood(&self, share: f64, ratio: f64) -> f64 {
        let expected = self.cut_share(ratio);
        share * expected.ln() + (1.0 - share) * (1.0 - expected).ln()
    }

    fn requests(&self) -> f64 {
        (self.open.count + self.cut.count) / self.dispersion
    }

    /// A rate that rises with the level shows a rise in demand, and no more deafness than one that stays.
    fn ratio(&self) -> f64 {
        (self.cut.rate() / self.open.rate()).clamp(1e-6, 1.1)
    }

    /// By how many standard deviations a ratio is above the bound: the signed root of the deviance.
    fn deviations(&self, ratio: f64) -> f64 {
        let share = self.cut_share(ratio);
        let gain = self.log_likelihood(share, ratio) - self.log_likelihood(share, self.bound);
        (2.0 * self.requests() * gain).max(0.0).sqrt().copysign(ratio - self.bound)
    }

    /// A step counts for as much as a deaf node would stand out in it.
    fn weight(&self) -> f64 {
        self.deviations(1.0)
    }

    /// Of their deviations. One step's cut side is often the next one's open side.
    fn correlation(&self, other: &Step) -> f64 {
        let parts = |step: &Step| {
            let share = step.cut_share(step.bound);
            [(step.open, -share.sqrt()), (step.cut, (1.0 - share).sqrt())]
        };
        let pairs = parts(self).into_iter().flat_map(|one| parts(other).map(|other| (one, other)));
        pairs.map(|((a, part_a), (b, part_b))| part_a * part_b * a.correlation(&b)).sum()
    }
}

/// A weighted sum of deviations.
#[derive(Clone, Copy, Debug, Default)]
struct Score {
    sum: f64,
    /// The sum that a deaf node would have.
    if_deaf: f64,
    /// From the counts that steps share.
    covariance: f64,
}

impl Score {
    fn deviations(&self, sum: f64) -> f64 {
        // The correlations are estimates, so they may take only so much of the variance away.
        sum / (self.if_deaf + self.covariance).max(self.if_deaf / 3.0).max(1e-9).sqrt()
    }
}

impl AddAssign for Score {
    fn add_assign(&mut self, other: Score) {
        self.sum += other.sum;
        self.if_deaf += other.if_deaf;
        self.covariance += other.covariance;
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct StepEvidence {
    all: Score,
    sure: Score,
    /// The log-likelihood of each of the [`SHARES`].
    fits: [f32; SHARES],
    pub steps: u32,
    pub clearest: Option<Step>,
}

impl StepEvidence {
    /// `earlier` are the steps so far whose counts this one may share.
    pub(super) fn add(&mut self, step: Step, earlier: &[Step]) {
        let (weight, share) = (step.weight(), step.cut_share(step.ratio()));
        let own = Score {
            sum: weight * step.deviations(step.ratio()),
            if_deaf: weight * weight,
            covariance: 0.0,
        };
        let covariance = earlier
            .iter()
            .map(|other| 2.0 * weight * other.weight() * step.correlation(other))
            .sum();
        let fits = std::array::from_fn(|index| {
            let abated = index as f64 / 20.0;
            let fit =
                step.log_likelihood(share, step.cut.passing(abated) / step.open.passing(abated));
            (step.requests() * (fit - step.log_likelihood(share, 1.0))) as f32
        });
        let sure = if step.is_sure { own } else { Score::default() };
        *self += &StepEvidence {
            all: Score { covariance, ..own },
            sure,
            fits,
            steps: 1,
            clearest: Some(step),
        };
    }

    fn best_fit(&self) -> usize {
        (0..SHARES).max_by(|&a, &b| self.fits[a].total_cmp(&self.fits[b])).unwrap_or(0)
    }

    pub fn is_guilty(&self) -> bool {
        let [seen, if_deaf] = [self.all.sum, self.all.if_deaf].map(|sum| self.all.deviations(sum));
        // Users who are turned away try again, which can put a node that obeys between the two.
        let is_clear = seen > if if_deaf - seen < LIKE_DEAF { DECISIVE } else { 2.0 * DECISIVE };
        // A node that eases off slowly after each fall obeys the sure steps, and only those.
        is_clear && self.sure.deviations(self.sure.sum) > -1.0 && self.best_fit() < 10
    }

    /// The share of what was asked that it abated, if the steps pin that down.
    pub fn share_abated(&self) -> Option<f64> {
        let best = self.best_fit();
        let plausible = self.fits.iter().filter(|&&fit| fit > self.fits[best] - 2.0).count();
        let is_cleared = self.all.deviations(self.all.if_deaf - self.all.sum) > 3.0 && best >= 14;
        ((self.is_guilty() || is_cleared) && plausible <= 8).then_some(best as f64 / 20.0)
    }

    /// What a later episode of the same entry builds on.
    pub(super) fn carried(&self) -> Option<StepEvidence> {
        (self.all.sum > 0.0).then_some(StepEvidence { clearest: None, ..*self })
    }
}

impl AddAssign<&StepEvidence> for StepEvidence {
    fn add_assign(&mut self, other: &StepEvidence) {
        self.all += other.all;
        self.sure += other.sure;
        self.steps += other.steps;
        self.fits.iter_mut().zip(other.fits).for_each(|(fit, other)| *fit += other);
        let (both, clarity) = (self.clearest.into_iter().chain(other.clearest), |step: &Step| {
            step.deviations(step.ratio())
        });
        self.clearest = both.max_by(|a, b| clarity(a).total_cmp(&clarity(b)));
    }
}
