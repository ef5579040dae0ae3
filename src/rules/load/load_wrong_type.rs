use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "load-wrong-type",
    severity: Severity::Warning,
    blames: "the author of the load",
    source: "RFC 8583 §6.1",
    requirement: Requirement::Must,
    what: "An agent writes its own name in a host load, or an endpoint with a stated name sends \
        only peer loads.",
    why: "A peer load is removed at the next agent, so nodes beyond that cannot weigh the \
        server. A host load travels on, and is taken for a server's.",
    remedy: "Have a server or client send Load-Type HOST, and an agent PEER. First rule out an \
        agent that hides its servers and is captured on one side, which looks like a server.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let has_own = |kind| {
        hop.overload
            .loads_of(kind)
            .any(|load| load.source.is_some() && load.source == hop.node.name())
    };
    let is_stated = hop.network.topology.stated(hop.sender).is_some() && !hop.node.is_guessed();
    let is_agent = || {
        hop.node
            .endpoints
            .iter()
            .any(|&endpoint| hop.network.evidence.of(endpoint).acts_for_others(hop.node.name()))
    };
    let violation = match (hop.answer?, hop.provenance) {
        // An agent that hides topology stands for the host, and so may speak of its load.
        (_, Provenance::Copy(_) | Provenance::Outside)
            if has_own(LoadType::HOST)
                && !hop.node.is_doubtful()
                && hop.avps.origin_host != hop.node.name() =>
        {
            RULE.broken_by(
                hop.sender_as_author(),
                "is an agent, but reports its load as a host's".into(),
            )
            .citing(Some("RFC 8583 §6.1.2"))
        }
        (answer, Provenance::Nothing)
            if has_own(LoadType::PEER)
                && !answer.result.is_failure()
                && !hop.node.sent_host_load
                && is_stated
                && !hop.node.relays
                && !is_agent() =>
        {
            RULE.likely(hop.node.id, "is an endpoint, but reports its load only as a peer's".into())
                .citing(Some("RFC 8583 §6.1.1"))
        }
        _ => return None,
    };
    Some(violation.at(Field::LoadType))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_server_with_only_a_peer_load_or_an_agent_with_a_host_load() {
        Scenario::direct(&[], &[peer_load(HSS, 9)]).shows_only("load-wrong-type", HSS, Likely);
        Scenario::relayed([&[], &[], &[], &[host_load(DRA, 9)]]).shows_only(
            "load-wrong-type",
            DRA,
            Proven,
        );
    }

    #[test]
    fn a_server_may_send_both() {
        Scenario::direct(&[], &[host_load(HSS, 9), peer_load(HSS, 9)]).is_silent();
    }
}
