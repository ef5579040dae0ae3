use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-stale-repeat",
    severity: Severity::Warning,
    blames: "the author of the report",
    source: "RFC 7683 §7.5",
    requirement: Requirement::Neither,
    what: "A node still sends one sequence number more than 1 s after its validity has run out.",
    why: "Validity runs from the first receipt of a sequence number. Receivers have stopped \
        abating, while the node believes that it is still asking them to.",
    remedy: "Have the node raise OC-Sequence-Number before the validity runs out, for as long as \
        the overload lasts.",
};

pub const HOOKS: &[Hook] = &[Hook::Report(check)];

const GRACE: Time = Time::seconds(1);

fn check(network: &NetworkView<'_>, update: &ReportUpdate, held: &SentReport) -> Option<Violation> {
    // A late answer may have been made while its report was still valid.
    if held.report != update.report
        || update.asked - held.expires() <= GRACE
        || update.is_retransmitted
    {
        return None;
    }
    let harmless = held.report.level == Level::Reduction(0)
        || held.report.overlong
        || held.report.lifetime == 0;
    // The same number may have begun a new episode, after an end that the capture lost.
    let lost =
        held.may_have_ended(network.connections, update.sender, held.since.time, update.at.time);
    if harmless || lost || !network.same_clock(held.since, update.at) {
        return None;
    }
    let message = format!(
        "keeps sending sequence number {} after its validity of {} s has run out",
        held.report.sequence, held.report.lifetime
    );
    Some(RULE.broken_by(update.author, message).at(Field::SequenceNumber))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_repeat_well_past_its_validity() {
        host_reports(&[(1.0, 7, 30, 5), (7.5, 7, 30, 5)]).shows_only(
            "olr-stale-repeat",
            HSS,
            Proven,
        );
    }

    #[test]
    fn not_just_past_it_nor_at_zero_percent_nor_after_a_pause() {
        host_reports(&[(1.0, 7, 30, 5), (6.9, 7, 30, 5)]).shows_only("olr-timed-out", HSS, Proven);
        host_reports(&[(1.0, 7, 0, 5), (9.0, 7, 0, 5)]).is_silent();
        host_reports(&[(1.0, 7, 30, 5), (32.0, 7, 30, 5)]).shows_only("olr-timed-out", HSS, Proven);
    }
}
