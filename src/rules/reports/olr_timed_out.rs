use super::olr_stale_repeat;
use crate::rules::prelude::*;
use crate::state::{Change, OcsChange};

pub const RULE: Rule = Rule {
    id: "olr-timed-out",
    severity: Severity::Note,
    blames: "the author of the report",
    source: "RFC 7683 §5.2.3",
    requirement: Requirement::Should,
    what: "An episode ends by expiry, and not by a report with validity 0.",
    why: "Receivers abate until the validity runs out, which may be well after the overload is \
        over.",
    remedy: "Have the node send an OLR with validity 0 when it recovers, or use a short validity.",
};

pub const HOOKS: &[Hook] = &[Hook::Change(check), Hook::FollowsFrom(&olr_stale_repeat::RULE)];

fn check(change: &OcsChange, context: &mut RuleContext<'_>) {
    let entry = &change.entry;
    let was_asking = change.previous.is_some_and(|held| held.asks().is_some());
    // The capture may have lost the OLR with validity 0, or the capture may have left the link.
    let watched =
        context.network.connections.would_hold(entry.sender, entry.last_repeat, entry.expires);
    if change.change == Change::Expired && was_asking && watched {
        let message = format!(
            "let its {} report (sequence number {}) expire, with no OLR of validity 0",
            change.key.kind.name(),
            entry.report.sequence
        );
        context.file(
            &RULE.broken_by(Author { node: change.key.node, seen: true }, message),
            &[],
            entry.since,
        );
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn then_quiet(mut scenario: Scenario) -> Scenario {
        scenario.trip(20.0, &[MME, HSS]).carrying([&[features(1)], &[features(1)]]);
        scenario
    }

    #[test]
    fn a_report_that_is_left_to_expire() {
        then_quiet(host_reports(&[(1.0, 1, 20, 5)])).shows_only("olr-timed-out", HSS, Proven);
    }

    #[test]
    fn an_ended_report_and_one_that_outlasts_the_capture() {
        then_quiet(host_reports(&[(1.0, 1, 20, 5), (4.0, 2, 0, 0)])).is_silent();
        then_quiet(host_reports(&[(1.0, 1, 20, 30)])).is_silent();
    }
}
