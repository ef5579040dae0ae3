use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "sequence-not-advanced",
    severity: Severity::Error,
    blames: "the author of the report",
    source: "RFC 7683 §5.2.1.4",
    requirement: Requirement::Must,
    what: "An active report's contents change, and its sequence number does not.",
    why: "Receivers ignore a sequence number that they already hold, so they go on applying the \
        old report.",
    remedy: "Have the node raise OC-Sequence-Number with every change, be it of the reduction, the \
        rate or the validity.",
};

pub const HOOKS: &[Hook] = &[Hook::Report(check)];

fn check(_: &NetworkView<'_>, update: &ReportUpdate, sent: &SentReport) -> Option<Violation> {
    let (held, new) = (sent.report, update.report);
    // Repeating a report unchanged is how a node keeps its receivers informed.
    if update.at.time >= sent.expires()
        || new.sequence != held.sequence
        || new.same_terms(&held)
        || new.level.algorithm() != held.level.algorithm()
    {
        return None;
    }
    let message = format!(
        "changed its report from {held} to {new} under the same sequence number, {}",
        new.sequence
    );
    Some(RULE.broken_by(update.author, message).at(Field::SequenceNumber))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_new_level_or_an_end_under_the_old_number() {
        host_reports(&[(1.0, 7, 30, 30), (2.0, 7, 60, 30)]).shows_only(
            "sequence-not-advanced",
            HSS,
            Proven,
        );
        host_reports(&[(1.0, 7, 30, 30), (2.0, 7, 30, 0)]).shows_only(
            "sequence-not-advanced",
            HSS,
            Proven,
        );
    }

    #[test]
    fn a_repeat_and_a_proper_change() {
        host_reports(&[(1.0, 7, 30, 30), (2.0, 7, 30, 30), (3.0, 8, 60, 30)]).is_silent();
    }
}
