use super::passing::{passed_features, supports_peer_reports};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "source-id-not-stripped",
    severity: Severity::Error,
    blames: "the supporting agent",
    source: "RFC 8581 §6.1.2",
    requirement: Requirement::Must,
    what: "An agent that supports peer reports relays an answer whose features keep the \
        upstream SourceID.",
    why: "The receiver sees a name that is not its peer's, and concludes that the agent has no \
        support.",
    remedy: "Have the agent remove the received SourceID from every answer, and add its own for a \
        supporting peer.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, source) =
        passed_features(hop).filter(|_| hop.answer.is_some() && supports_peer_reports(hop))?;
    Some(
        RULE.broken_by(author, format!("relays answers with the SourceID of {}", hop.text(source)))
            .at(Field::SourceId),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn answering(source: &str) -> Scenario {
        Scenario::relayed([
            &[peer_offer(MME)],
            &[peer_offer(DRA)],
            &[peer_reply(HSS)],
            &[peer_reply(source)],
        ])
    }

    #[test]
    fn the_servers_name_is_left_in() {
        answering(HSS).shows_only("source-id-not-stripped", DRA, Proven);
    }

    #[test]
    fn replaced_or_with_no_proof_of_support() {
        answering(DRA).is_silent();
        answering(HSS).seen_at(MME).shows_only("non-supporting-agent", DRA, Proven);
    }
}
