//! The chance that a conforming node would produce some counts. Where a chance cannot be worked
//! out, it is 1, so that nobody is accused.

use statrs::function::beta::checked_beta_reg;
use statrs::function::gamma::checked_gamma_lr;

/// Whether a chance is under one in a million, when it had this many tries to be.
pub fn is_rare(chance: f64, tries: usize) -> bool {
    chance * (tries as f64) < 1e-6
}

/// Of `trials` that each have `share`, `count` or more.
pub fn too_many(count: f64, trials: f64, share: f64) -> f64 {
    if !(count > trials * share && count <= trials && (0.0..=1.0).contains(&share)) {
        return 1.0;
    }
    checked_beta_reg(count, trials - count + 1.0, share).unwrap_or(1.0)
}

/// Of `trials` that each have `share`, `count` or fewer.
pub fn too_few(count: f64, trials: f64, share: f64) -> f64 {
    too_many(trials - count, trials, 1.0 - share)
}

/// `count` or more random arrivals, where `mean` are expected.
pub fn too_many_arrivals(count: f64, mean: f64) -> f64 {
    if count > mean { checked_gamma_lr(count, mean).unwrap_or(1.0) } else { 1.0 }
}

/// That two counts over two times have one rate, given that the first has the higher. Both are
/// samples, so neither is taken for the true rate; bursts make each worth `dispersion` times less.
pub fn rate_too_high(
    count: f64,
    seconds: f64,
    other: f64,
    other_seconds: f64,
    dispersion: f64,
) -> f64 {
    too_many(count / dispersion, (count + other) / dispersion, seconds / (seconds + other_seconds))
}

/// That `count` of `total` and `other` of `other_total` have one share, given that the first has
/// the higher. Either the hits or the misses can show that they do not.
pub fn share_too_high(count: f64, total: f64, other: f64, other_total: f64) -> f64 {
    let by_hits = rate_too_high(count, total, other, other_total, 1.0);
    let by_misses = rate_too_high(other_total - other, other_total, total - count, total, 1.0);
    (2.0 * by_hits.min(by_misses)).min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tails_match_sums_worked_by_hand() {
        let close =
            |got: f64, want: f64| assert!((got / want - 1.0).abs() < 1e-9, "{got} for {want}");
        close(too_many(9.0, 10.0, 0.5), 11.0 / 1024.0);
        close(too_few(0.0, 20.0, 0.5), 0.5f64.powi(20));
        close(too_many_arrivals(2.0, 1.0), 1.0 - 2.0 / std::f64::consts::E);
        close(rate_too_high(10.0, 1.0, 0.0, 1.0, 1.0), 1.0 / 1024.0);
    }

    #[test]
    fn no_data_accuses_nobody() {
        assert_eq!(too_many(0.0, 0.0, f64::NAN), 1.0);
        assert_eq!(share_too_high(5.0, 5.0, 0.0, 0.0), 1.0);
        assert_eq!(rate_too_high(0.0, 0.0, 0.0, 0.0, 1.0), 1.0);
    }
}
