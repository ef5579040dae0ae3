use super::shared::covered;
use crate::findings::{is_rare, too_many};
use crate::measure::{AbatementWindow, Role};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "abatement-lingering",
    severity: Severity::Warning,
    blames: "the agent",
    source: "RFC 7683 §5.2.1.3",
    requirement: Requirement::Neither,
    what: "An agent still rejects three quarters as much as it did, over 10 s after its last \
        entry ended.",
    why: "Requests fail for an overload that is past.",
    remedy: "Check that the agent acts on validity 0 and on expiry, and shorten its ramp.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let share = |dispositions: Dispositions| {
        dispositions.rejected() as f64 / dispositions.received().max(1) as f64
    };
    let (after, usual) = (window.counts.aftermath, share(window.counts.baseline.dispositions));
    // A ramp may start from any level that the episode had.
    let peak = window
        .counts
        .in_force
        .iter()
        .filter(|(_, tally)| tally.dispositions.received() >= 20)
        .map(|(_, tally)| share(tally.dispositions))
        .fold(0.0, f64::max);
    let last = window
        .while_asked(|level| level == window.last_level || level.algorithm() == Algorithm::Rate);
    let during = share(last.dispositions).max(peak * 0.75);
    let (rejected, received) =
        (after.dispositions.rejected() as f64, after.dispositions.received() as f64);
    let has_lost_route = after.dispositions.miscoded > after.dispositions.throttled;
    if window.role != Role::Agent
        || window.disrupted
        || !window.heard_end()
        || has_lost_route
        || during < usual + 0.1
        || share(after.dispositions) < usual + 0.75 * (during - usual)
    {
        return None;
    }
    let message = format!(
        "still rejected {rejected} of {received} requests {} ({}) over 10 s after the report was over",
        covered(network, window),
        percent(share(after.dispositions))
    );
    let is_clear = is_rare(too_many(rejected, received, (usual + during) / 2.0), 1);
    is_clear.then(|| {
        Measured::of(
            window,
            RULE.likely(window.key.node, message),
            &window.counts.messages.rejected_in_aftermath,
        )
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn recovering_over(seconds: f64) -> Scenario {
        agent(60, |n, time| {
            if ((n * 37 % 100) as f64) < 60.0 * (1.0 - (time - OVERLOAD.end).max(0.0) / seconds) {
                Reject(5012)
            } else {
                Pass
            }
        })
    }

    #[test]
    fn an_agent_that_never_lets_up() {
        recovering_over(1e9).shows_only("abatement-lingering", DRA, Likely);
    }

    #[test]
    fn a_ramp_of_twenty_seconds() {
        recovering_over(20.0).is_silent();
    }
}
