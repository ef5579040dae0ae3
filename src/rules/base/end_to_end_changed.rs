use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "end-to-end-changed",
    severity: Severity::Note,
    blames: "the agent",
    source: "RFC 6733 §3",
    requirement: Requirement::Must,
    what: "An agent relays a request under a new End-to-End Id.",
    why: "The server can no longer tell a retransmission from a new request, and may act on \
        both, as by charging twice.",
    remedy: "Have the agent keep the End-to-End Id, and change only the Hop-by-Hop Id.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    hop.copy().filter(|_| hop.avps.renumbered)?;
    Some(RULE.broken_by(hop.sender_as_author(), "relays requests under new End-to-End Ids".into()))
}

#[cfg(test)]
mod tests {
    use crate::support::message::Message;
    use crate::testing::*;

    #[test]
    fn a_proxy_is_followed_by_its_session() {
        let mut scenario = Scenario::new();
        let renumber = |message| Message { end_to_end: 99, ..message };
        scenario.trip(1.0, &[MME, DRA, HSS]).edit(1, renumber).edit(2, renumber);
        scenario.shows_only("end-to-end-changed", DRA, Proven);
    }

    #[test]
    fn a_client_that_retries_by_another_agent_under_a_new_id() {
        let mut scenario = Scenario::midway();
        scenario.trip(1.0, &[MME, DRA]).asking(text(263, "one")).delay = 3.0;
        scenario.trip(2.0, &[MME, DRA2, HSS]).asking(text(263, "one")).messages[0] = None;
        assert!(
            scenario
                .outcome()
                .analysis
                .findings
                .iter()
                .all(|finding| finding.rule.id != "end-to-end-changed")
        );
    }
}
