//! Whether chance explains a difference. Traffic wanders and comes in bursts, so the scatter within
//! each side widens what counts as chance.

/// A likelihood-ratio statistic passes this about once in 100,000 tries.
const THRESHOLD: f64 = 20.0;
/// The median of the square of a standard normal variable.
const MEDIAN_SQUARE: f64 = 0.455;

/// Events, and the seconds or the trials in which they came: one pair for each slice of a side.
pub type Slices = Vec<[f64; 2]>;

#[derive(Clone, Copy, PartialEq)]
pub enum Model {
    /// Events in time.
    Rate,
    /// Events among trials.
    Share,
}

fn total(slices: &[[f64; 2]]) -> [f64; 2] {
    slices.iter().fold([0.0; 2], |sum, slice| [sum[0] + slice[0], sum[1] + slice[1]])
}

/// Events for each second or trial; 0 where there are none of those.
pub fn level(slices: &[[f64; 2]]) -> f64 {
    let [events, exposure] = total(slices);
    if exposure > 0.0 { events / exposure } else { 0.0 }
}

impl Model {
    pub fn differs(self, sides: &[Slices; 2]) -> bool {
        self.statistic(total(&sides[0]), total(&sides[1])) > THRESHOLD * self.dispersion(sides)
    }

    /// The G statistic.
    fn statistic(self, one: [f64; 2], other: [f64; 2]) -> f64 {
        let common = level(&[one, other]);
        let term = |seen: f64, due: f64| {
            if seen > 0.0 && due > 0.0 { seen * (seen / due).ln() } else { 0.0 }
        };
        let side = |[events, exposure]: [f64; 2]| {
            let rest = term(exposure - events, exposure * (1.0 - common));
            term(events, exposure * common) + if self == Model::Share { rest } else { 0.0 }
        };
        2.0 * (side(one) + side(other))
    }

    /// How many times further a side's slices differ than independent events would, on the calmer
    /// side: the other may hold the very change that is sought. A median passes over a short upset.
    fn dispersion(self, sides: &[Slices; 2]) -> f64 {
        let of = |slices: &Slices| {
            let used: Vec<_> = slices.iter().filter(|slice| slice[1] > 0.0).collect();
            let pairs = (0..used.len()).flat_map(|one| (0..one).map(move |other| (one, other)));
            let mut all: Vec<_> =
                pairs.map(|(one, other)| self.statistic(*used[one], *used[other])).collect();
            all.sort_by(f64::total_cmp);
            all.get(all.len() / 2).map_or(1.0, |median| median / MEDIAN_SQUARE).max(1.0)
        };
        of(&sides[0]).min(of(&sides[1]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten slices of 1,000 trials, in which events come in bursts of this size.
    fn side(random: &mut fastrand::Rng, share: f64, burst: usize) -> Slices {
        let mut events = || (0..1000 / burst).filter(|_| random.f64() < share).count() * burst;
        (0..10).map(|_| [events() as f64, 1000.0]).collect()
    }

    #[test]
    fn chance_is_left_out_even_in_bursts_and_a_real_change_is_not() {
        let random = &mut fastrand::Rng::with_seed(1);
        let mut found = |shares: [f64; 2], burst| {
            let differs =
                |_: &u32| Model::Share.differs(&shares.map(|share| side(random, share, burst)));
            (0..200).filter(differs).count()
        };
        assert_eq!(found([0.1, 0.1], 1), 0);
        assert!(found([0.1, 0.1], 10) <= 10);
        assert_eq!(found([0.1, 0.15], 1), 200);
    }

    #[test]
    fn trouble_in_one_slice_is_a_change_and_one_stray_error_is_not() {
        let with =
            |errors: f64| (0..10).map(|n| [if n == 4 { errors } else { 0.0 }, 100.0]).collect();
        assert!(Model::Share.differs(&[with(0.0), with(40.0)]));
        assert!(!Model::Share.differs(&[with(0.0), with(3.0)]));
    }
}
