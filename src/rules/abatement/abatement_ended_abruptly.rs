use super::shared::covered;
use crate::findings::{is_rare, rate_too_high, too_many};
use crate::measure::{Role, Watch};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-ended-abruptly",
    severity: Severity::Warning,
    blames: "the reacting node",
    source: "RFC 7683 §5.2.2, §6.3",
    what: "A node sends at over three quarters of its earlier rate in the 0.5 s after a total \
        stop expires.",
    why: "Nothing has told it that the overloaded node has recovered, and the full load at \
        once can bring that down again.",
    remedy: "Have the node probe with a few requests, and ramp up from there.",
    check: Check::Watch(check),
};

const THRESHOLD: f64 = 0.75;
/// The most that a conforming ramp averages at its start.
const RAMP: f64 = 0.5;

fn check(scene: &Scene<'_>, watch: &Watch) -> Option<Measured> {
    let (rebound, (before, seconds)) = (watch.counts.rebound, watch.demand()?);
    let stopped = watch.while_asked(Level::is_total_stop);
    // A node that never stopped has nothing to end, and is `abatement-ignored`.
    let obeyed = stopped.seconds > 0.0 && stopped.rate() < RAMP * before / seconds;
    if !watch.last_level.is_total_stop() || watch.end?.1 != Status::Expired || !obeyed {
        return None;
    }
    let (sent, received) = (rebound.sent as f64, rebound.fates.received() as f64);
    let (share, chance) = match watch.role {
        Role::Endpoint => (
            rebound.rate() / (before / seconds),
            rate_too_high(sent, RAMP * rebound.seconds, before, seconds, watch.dispersion()),
        ),
        Role::Agent => (
            rebound.fates.forwarded as f64 / received,
            too_many(rebound.fates.forwarded as f64, received, RAMP),
        ),
        Role::DistantAgent => return None,
    };
    let message = format!(
        "sent {:.0} requests a second {} as soon as a total stop expired, against {:.0} before it",
        rebound.rate(),
        covered(scene, watch),
        before / seconds
    );
    (share > THRESHOLD && is_rare(chance, 1)).then(|| {
        Measured::of(watch, RULE.likely(watch.key.node, message), rebound.samples, rebound.sent)
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn resuming_at(rate: f64) -> Case {
        let mut lab = Lab::new();
        for (_, time) in Lab::ticks(1.0..4.0, 600.0).chain(Lab::ticks(7.01..8.0, rate)) {
            lab.trip(time, &[MME, HSS]).to(HSS).carrying([&[features(1)], &[features(1)]]);
        }
        lab.trip(4.0, &[MME, HSS])
            .to(HSS)
            .carrying([&[features(1)], &[features(1), report(HOST, 1, 100, 3)]]);
        lab.case()
    }

    #[test]
    fn straight_back_to_the_full_rate() {
        assert_eq!(resuming_at(600.0).faults(), [("abatement-ended-abruptly", MME.to_string())]);
    }

    #[test]
    fn half_the_rate_is_a_ramp() {
        assert_eq!(resuming_at(300.0).faults(), []);
    }
}
