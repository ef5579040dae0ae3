use crate::rules::prelude::*;
use crate::state::REORDER_TOLERANCE;

pub const RULE: Rule = Rule {
    id: "sequence-regressed",
    severity: Severity::Error,
    blames: "the author of the report",
    source: "RFC 7683 §5.2.1.4",
    requirement: Requirement::Must,
    what: "A node sends one receiver a lower sequence number, under any algorithm, while a higher \
        one has neither expired nor ended, as after a reboot. A late answer to an earlier \
        request is excused, and so is one to a retransmission.",
    why: "Receivers ignore the new reports until the old one expires, and abate for an \
        overload that is past.",
    remedy: "Have the node start from a sequence number that survives a restart, such as the time.",
};

pub const HOOKS: &[Hook] = &[Hook::Report(check)];

fn check(network: &NetworkView<'_>, update: &ReportUpdate, held: &SentReport) -> Option<Violation> {
    let (now, first_lower) = (update.at.time, held.first_lower?);
    // An answer to a retransmission may be the one that was made for the first copy.
    let is_straggler = now - held.since.time <= REORDER_TOLERANCE
        || update.asked <= held.since.time
        || update.is_retransmitted;
    // The end of the higher number may be among what the capture lost.
    let lost = [held.sender, update.sender].iter().any(|&sender| {
        held.may_have_ended(network.connections, sender, held.last_repeat, first_lower)
    });
    // Two algorithms that run side by side are for two reacting agents on the way.
    let is_for_another = update.report.level.algorithm() != held.report.level.algorithm()
        && now - held.last_repeat <= REORDER_TOLERANCE;
    if now >= held.expires()
        || is_for_another
        || is_straggler
        || lost
        || !network.same_clock(held.since, update.at)
    {
        return None;
    }
    let message = format!(
        "went back to sequence number {} while {} was in force",
        update.report.sequence, held.report.sequence
    );
    Some(RULE.broken_by(update.author, message).at(Field::SequenceNumber))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_reboot_that_starts_from_zero() {
        host_reports(&[(1.0, 500, 30, 30), (4.0, 0, 60, 30)]).shows_only(
            "sequence-regressed",
            HSS,
            Proven,
        );
    }

    #[test]
    fn a_straggler_a_rollover_and_a_new_episode() {
        host_reports(&[(1.0, 500, 30, 30), (2.9, 499, 60, 30)]).is_silent();
        host_reports(&[(1.0, u64::MAX, 30, 30), (4.0, 0, 60, 30)]).is_silent();
        host_reports(&[(1.0, 500, 30, 30), (2.0, 501, 0, 0), (5.0, 0, 60, 30)]).is_silent();
    }

    #[test]
    fn the_end_report_may_have_been_lost() {
        let mut recording =
            host_reports(&[(1.0, 500, 30, 30), (2.0, 501, 0, 0), (5.0, 0, 60, 30)]).recording();
        recording.packets.retain(|packet| !(2.0005..3.0).contains(&packet.time));
        recording.is_silent();
    }

    #[test]
    fn numbers_are_per_receiver_and_across_algorithms() {
        let mut scenario = host_reports(&[(1.0, 100, 10, 30)]);
        scenario
            .trip(5.0, &[MME2, HSS])
            .carrying([&[features(1)], &[features(1), report(HOST, 3, 10, 30)]]);
        scenario.is_silent();
        scenario
            .trip(5.5, &[MME, HSS])
            .carrying([&[features(5)], &[features(4), rate_report(HOST, 0, 50, 30)]]);
        scenario.shows_only("sequence-regressed", HSS, Proven);
    }

    #[test]
    fn a_late_answer_to_an_earlier_request_neither_regresses_nor_revives() {
        let mut scenario = host_reports(&[(2.0, 8, 10, 30), (9.0, 9, 0, 0)]);
        for delay in [6.0, 20.0] {
            scenario
                .trip(1.0, &[MME, HSS])
                .carrying([&[features(1)], &[features(1), report(HOST, 7, 50, 30)]])
                .delay = delay;
        }
        let outcome = scenario.outcome();
        outcome.is_silent();
        assert!(outcome.entries().iter().all(|entry| entry.contains("ended")));
    }
}
