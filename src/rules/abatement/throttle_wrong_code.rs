use super::shared::{abates_by, covered};
use crate::measure::AbatementWindow;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "throttle-wrong-code",
    severity: Severity::Warning,
    blames: "the agent",
    source: "RFC 7683 §8",
    what: "An agent rejects the requests that it abates with a code other than 3004 or 5012, \
        more often than it so rejects others.",
    why: "Clients choose by the code whether to retry elsewhere. The wrong one sends the same \
        request back to the overloaded node.",
    remedy: "Have the agent answer DIAMETER_UNABLE_TO_COMPLY (5012), or DIAMETER_TOO_BUSY (3004) \
        where another path may succeed.",
};

pub const HOOKS: &[Hook] = &[Hook::Abatement(check)];

fn check(network: &NetworkView<'_>, window: &AbatementWindow) -> Option<Measured> {
    let (miscoded, received) = abates_by(window, |dispositions| dispositions.miscoded)?;
    let message = format!(
        "rejected {miscoded} of {received} requests {} with neither 3004 nor 5012",
        covered(network, window)
    );
    Some(Measured::of(
        window,
        RULE.likely(window.key.node, message),
        window.counts.rejected,
        miscoded,
    ))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn rejecting_with(code: u32) -> Scenario {
        agent(
            40,
            |n, time| if n % 10 < 4 && OVERLOAD.contains(&time) { Reject(code) } else { Pass },
        )
    }

    #[test]
    fn unable_to_deliver() {
        rejecting_with(3002).shows_only("throttle-wrong-code", DRA, Likely);
    }

    #[test]
    fn either_right_code() {
        rejecting_with(3004).is_silent();
        rejecting_with(5012).is_silent();
    }
}
