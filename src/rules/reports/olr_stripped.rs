use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-stripped",
    severity: Severity::Note,
    blames: "the agent",
    source: "RFC 7683 §5.1.3",
    requirement: Requirement::Neither,
    what: "An agent removes a host or realm report that was bound for a node that had announced \
        support.",
    why: "That node will not abate. This is right only if the agent abates in its place, or \
        policy forbids the report.",
    remedy: "Check that the agent is meant to do this, and that it abates for that node.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let copy = hop.copy().filter(|_| {
        hop.whole_request().is_some_and(|request| request.overload.features.is_some())
    })?;
    let kind = [ReportType::HOST, ReportType::REALM].into_iter().find(|&kind| {
        copy.reports_of(kind).next().is_some() && hop.overload.reports_of(kind).next().is_none()
    })?;
    let message = format!(
        "removes {} reports bound for {}",
        kind.name(),
        hop.network.label(hop.receiver().id)
    );
    Some(RULE.broken_by(hop.sender_as_author(), message))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_report_kept_from_a_supporting_client() {
        let with = [features(1)];
        Scenario::relayed([&with, &with, &[features(1), report(HOST, 1, 50, 30)], &with])
            .shows_only("olr-stripped", DRA, Proven);
    }

    #[test]
    fn a_client_without_support_must_not_get_it() {
        Scenario::relayed([&[], &[features(1)], &[features(1), report(HOST, 1, 50, 30)], &[]])
            .is_silent();
    }
}
