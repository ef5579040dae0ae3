use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-in-request",
    severity: Severity::Warning,
    blames: "the author of the report",
    source: "RFC 7683 §10.1",
    requirement: Requirement::Neither,
    what: "A request carries an overload report.",
    why: "Reports travel only in answers. Nobody should act on this one, and a node that does \
        can be silenced by anyone who reaches it.",
    remedy: "Have the node report only in its answers. If it follows the draft of 2013, configure \
        the ovli-2013 dialect.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    if hop.answer.is_some() || hop.network.dialect.reports_in_requests {
        return None;
    }
    let author = hop.author(Attribution::Source(hop.overload.reports.first()?.source), |copy| {
        !copy.reports.is_empty()
    })?;
    Some(RULE.broken_by(author, "puts a report in a request".into()).at(Field::Report))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn the_client_is_charged_and_no_table_takes_it() {
        let asked = [features(1), report(HOST, 1, 50, 30)];
        let scenario = Scenario::relayed([&asked, &asked, &[], &[]]);
        scenario.shows_only("olr-in-request", MME, Proven);
        assert_eq!(scenario.outcome().entries(), [""; 0]);
    }

    #[test]
    fn a_client_may_report_in_its_answers() {
        let mut scenario = Scenario::new();
        scenario.trip(1.0, &[MME, HSS]);
        scenario
            .trip(2.0, &[HSS, MME])
            .carrying([&[features(1)], &[features(1), report(HOST, 1, 50, 30)]]);
        scenario.is_silent();
    }
}
