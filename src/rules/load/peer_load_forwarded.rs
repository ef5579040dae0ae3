use crate::rules::peer::passing::{passed_peer_load, supports_load};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "peer-load-forwarded",
    severity: Severity::Error,
    blames: "the supporting agent",
    source: "RFC 8583 §6.2",
    requirement: Requirement::Must,
    what: "An agent that supports load reporting relays another node's peer load.",
    why: "A peer load is for one hop. A receiver that uses this one weighs the agent by the \
        load of a node behind it.",
    remedy: "Have the agent strip received peer loads, and add only its own.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, source) = passed_peer_load(hop).filter(|_| supports_load(hop))?;
    let message = format!(
        "relays the peer load of {} to {}",
        hop.text(source),
        hop.network.label(hop.receiver().id)
    );
    Some(RULE.broken_by(author, message).at(Field::Load))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn relaying(load: Avp) -> Scenario {
        Scenario::relayed([
            &[],
            &[],
            &[host_load(HSS, 1), load.clone()],
            &[host_load(HSS, 1), load, peer_load(DRA, 2)],
        ])
    }

    #[test]
    fn seen_on_both_sides_or_on_one_link() {
        relaying(peer_load(HSS, 1)).shows_only("peer-load-forwarded", DRA, Proven);
        relaying(peer_load(HSS, 1)).seen_at(MME).shows_only("peer-load-forwarded", DRA, Proven);
    }

    #[test]
    fn a_host_load_is_passed_on() {
        relaying(host_load(HSS, 1)).is_silent();
    }
}
