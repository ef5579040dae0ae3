use super::shared::covered;
use crate::findings::{is_rare, rate_too_high, too_many};
use crate::measure::{AbatementWindow, Role};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-ended-abruptly",
    severity: Severity::Warning,
    blames: "the reacting node",
    source: "RFC 7683 §5.2.2, §6.3",
    requirement: Requirement::Must,
    what: "A node sends at over three quarters of its earlier rate in the 0.5 s after a total \
        stop expires, or after a peer's total stop is ended.",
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
    let (is_peer, status) = (window.key.kind == ReportType::PEER, window.end?.1);
    let must_ramp = status == Status::Expired || (status == Status::Ended && is_peer);
    // Demand may have grown meanwhile, so that only what follows shows the full rate.
    let ramp = &window.counts.ramp;
    let is_climbing = window.role == Role::Endpoint
        && ramp.seconds >= 1.0
        && rebound.rate() < THRESHOLD * ramp.rate();
    if !window.last_level.is_total_stop()
        || !must_ramp
        || window.is_superseded
        || !obeyed
        || is_climbing
    {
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
        "sent {sent} requests {} as soon as a total stop was over: {:.0} req/s, \
         against {:.0} req/s before it",
        covered(network, window),
        rebound.rate(),
        before / seconds
    );
    (share > THRESHOLD && is_rare(chance, 1)).then(|| {
        Measured::of(
            window,
            RULE.likely(window.key.node, message).citing(is_peer.then_some("RFC 8581 §6.2.5")),
            &window.counts.messages.sent_in_rebound,
        )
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
