use super::passing::{passed_peer_report, supports_peer_reports};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "peer-olr-forwarded",
    severity: Severity::Error,
    blames: "the supporting agent",
    source: "RFC 8581 §6.2.5",
    requirement: Requirement::Must,
    what: "An agent that supports peer reports relays another node's peer report.",
    why: "A peer report is for one hop. A receiver that obeys this one throttles traffic to \
        the wrong node, and it shows what is behind the agent.",
    remedy: "Have the agent act on peer reports itself, and strip them from what it relays.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, source) = passed_peer_report(hop).filter(|_| supports_peer_reports(hop))?;
    let message = format!(
        "relays the peer report of {} to {}",
        hop.text(source),
        hop.network.label(hop.receiver().id)
    );
    Some(RULE.broken_by(author, message).at(Field::Report))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn relaying(source: &str) -> Scenario {
        let received = [peer_reply(HSS), peer_report(HSS, 1, 50, 30)];
        Scenario::relayed([
            &[peer_offer(MME)],
            &[peer_offer(DRA)],
            &received,
            &[peer_reply(DRA), peer_report(source, 1, 50, 30)],
        ])
    }

    #[test]
    fn seen_on_both_sides_or_on_one_link() {
        relaying(HSS).shows_only("peer-olr-forwarded", DRA, Proven);
        relaying(HSS).seen_at(MME).shows_only("peer-olr-forwarded", DRA, Proven);
        relaying(HSS).seen_at(MME).without_names().shows_only("peer-olr-forwarded", DRA, Likely);
    }

    #[test]
    fn its_own_report_in_the_place_of_the_servers() {
        relaying(DRA).is_silent();
    }
}
