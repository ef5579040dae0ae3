use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-duplicate-type",
    severity: Severity::Warning,
    blames: "the author of the reports",
    source: "RFC 7683 §5.2.1.3",
    requirement: Requirement::Neither,
    what: "One author puts two reports of one type in an answer.",
    why: "They are for the same entry, so receivers differ in which one they apply.",
    remedy: "Have the node send at most one host, one realm and one peer report in an answer.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let reports = &hop.overload.reports;
    let twins =
        |a: &Report, b: &Report| a.kind.is_some() && (a.kind, a.source) == (b.kind, b.source);
    reports.iter().enumerate().filter(|_| hop.answer.is_some()).find_map(|(index, report)| {
        reports[..index].iter().find(|earlier| twins(earlier, report))?;
        // If the copy had even one of them, the two have different authors or came together.
        let author = hop.author(Attribution::of_report(report), |copy| {
            copy.reports.iter().any(|old| twins(old, report))
        })?;
        Some(
            RULE.broken_by(
                author,
                format!("puts two {} reports in one answer", report.kind?.name()),
            )
            .at(Field::Report),
        )
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn with_second(kind: u32) -> Scenario {
        Scenario::direct(
            &[features(1)],
            &[features(1), report(HOST, 1, 50, 30), report(kind, 1, 20, 30)],
        )
    }

    #[test]
    fn two_host_reports_are_one_fault() {
        with_second(HOST).shows_only("olr-duplicate-type", HSS, Proven);
    }

    #[test]
    fn a_host_and_a_realm_report() {
        with_second(REALM).is_silent();
    }
}
