use super::passing::{passed_features, supports_peer_reports};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "source-id-not-replaced",
    severity: Severity::Error,
    blames: "the supporting agent",
    source: "RFC 8581 §6.1.1",
    requirement: Requirement::Must,
    what: "An agent that supports peer reports relays a request with the SourceID that it \
        received, alone or beside its own.",
    why: "The next hop concludes that its peer has no support, and sends it no peer report.",
    remedy: "Have the agent put its own identity in the SourceID of every request that it relays.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, source) =
        passed_features(hop).filter(|_| hop.answer.is_none() && supports_peer_reports(hop))?;
    Some(
        RULE.broken_by(
            author,
            format!("relays requests with the SourceID of {}", hop.text(source)),
        )
        .at(Field::SourceId),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn answering(answer: Avp) -> Scenario {
        Scenario::relayed([&[peer_offer(MME)], &[peer_offer(MME)], &[features(1)], &[answer]])
    }

    #[test]
    fn the_proof_of_support_may_come_after_the_fault() {
        answering(peer_reply(DRA)).shows_only("source-id-not-replaced", DRA, Proven);
        answering(peer_reply(DRA)).without_names().shows_only(
            "source-id-not-replaced",
            DRA,
            Likely,
        );
    }

    #[test]
    fn an_agent_that_changes_nothing_breaks_no_rule() {
        answering(features(1)).shows_only("non-supporting-agent", DRA, Proven);
    }

    #[test]
    fn kept_beside_its_own_in_either_order() {
        for (first, second) in [(MME, DRA), (DRA, MME)] {
            let both = peer_offer(first).with(text(649, second));
            Scenario::relayed([&[peer_offer(MME)], &[both], &[], &[]]).shows_only(
                "source-id-not-replaced",
                DRA,
                Proven,
            );
        }
    }
}
