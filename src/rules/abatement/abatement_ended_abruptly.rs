use super::shared::covered;
use crate::findings::{is_rare, rate_too_high, too_many};
use crate::measure::{AbatementWindow, Role};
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
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

const THRESHOLD: f64 = 0.75;
/// The most that a conforming ramp averages at its start.
const RAMP: f64 = 0.5;

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (rebound, (before, seconds)) = (window.counts.rebound, window.demand()?);
    let stopped = window.while_asked(Level::is_total_stop);
    // A node that never stopped has nothing to end, and is `abatement-ignored`.
    let obeyed = stopped.seconds > 0.0 && stopped.rate() < RAMP * before / seconds;
    if !window.last_level.is_total_stop() || window.end?.1 != Status::Expired || !obeyed {
        return None;
    }
    let (sent, received) = (rebound.sent as f64, rebound.dispositions.received() as f64);
    let (share, chance) = match window.role {
        Role::Endpoint => (
            rebound.rate() / (before / seconds),
            rate_too_high(sent, RAMP * rebound.seconds, before, seconds, window.dispersion()),
        ),
        Role::Agent => (
            rebound.dispositions.forwarded as f64 / received,
            too_many(rebound.dispositions.forwarded as f64, received, RAMP),
        ),
        Role::DistantAgent => return None,
    };
    let message = format!(
        "sent {:.0} requests a second {} as soon as a total stop expired, against {:.0} before it",
        rebound.rate(),
        covered(network, window),
        before / seconds
    );
    (share > THRESHOLD && is_rare(chance, 1)).then(|| {
        Measured::of(window, RULE.likely(window.key.node, message), rebound.samples, rebound.sent)
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn resuming_at(rate: f64) -> Outcome {
        let mut scenario = Scenario::new();
        for (_, time) in Scenario::ticks(1.0..4.0, 600.0).chain(Scenario::ticks(7.01..8.0, rate)) {
            scenario.trip(time, &[MME, HSS]).to(HSS).carrying([&[features(1)], &[features(1)]]);
        }
        scenario
            .trip(4.0, &[MME, HSS])
            .to(HSS)
            .carrying([&[features(1)], &[features(1), report(HOST, 1, 100, 3)]]);
        scenario.outcome()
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
