use super::shared::{abates_by, covered};
use crate::measure::AbatementWindow;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "throttle-without-error",
    severity: Severity::Error,
    blames: "the agent",
    source: "RFC 7683 §5.2.2",
    requirement: Requirement::Must,
    what: "An agent drops requests that it abates, with no answer however late, more often than \
        it drops others.",
    why: "Clients wait for a timeout and then retry, so the load comes back later and larger.",
    remedy: "Have the agent answer each throttled request, with DIAMETER_UNABLE_TO_COMPLY (5012) \
        or DIAMETER_TOO_BUSY (3004).",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (late, overdue) = (window.counts.answered_late, &window.counts.messages.dropped);
    let (dropped, received) = abates_by(window, |dispositions| dispositions.dropped, late)?;
    let covered = covered(network, window);
    let message = match late {
        0 => format!("dropped {dropped} of {received} requests {covered} with no answer"),
        _ => format!(
            "left {} of {received} requests {covered} overdue, and never answered at least {dropped} of them",
            overdue.count
        ),
    };
    Some(Measured::of(window, RULE.likely(window.key.node, message), overdue))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn abatement_by_silence() {
        let scenario =
            agent(40, |n, time| if n % 10 < 4 && OVERLOAD.contains(&time) { Drop } else { Pass });
        assert_eq!(scenario.outcome().faults(), [("throttle-without-error", DRA.to_string())]);
    }

    #[test]
    fn a_few_drops_beside_proper_abatement() {
        let scenario = agent(40, |n, time| match n % 50 {
            _ if !OVERLOAD.contains(&time) => Pass,
            0 => Drop,
            1..=20 => Reject(5012),
            _ => Pass,
        });
        assert_eq!(scenario.outcome().faults(), []);
    }

    #[test]
    fn a_late_answer_is_an_answer() {
        let mut scenario = agent(40, |_, _| Pass);
        for (_, time) in Scenario::ticks(OVERLOAD, 70.0) {
            scenario.trip(time, &[MME, DRA]).to(HSS).result(5012).delay = 7.0;
        }
        assert_eq!(scenario.outcome().faults(), []);
    }
}
