use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "host-load-stripped",
    severity: Severity::Note,
    blames: "the agent",
    source: "RFC 8583 §5.1",
    requirement: Requirement::Neither,
    what: "An agent removes a host load from an answer.",
    why: "Nodes further back cannot weigh that host when they choose among servers.",
    remedy: "Nothing, if the agent does the choosing or hides topology. Otherwise let it pass \
        host loads on.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let load = hop.copy()?.loads_of(LoadType::HOST).next().filter(|_| {
        hop.answer.is_some() && hop.overload.loads_of(LoadType::HOST).next().is_none()
    })?;
    Some(RULE.broken_by(
        hop.sender_as_author(),
        format!("removes the host load of {}", hop.text(load.source?)),
    ))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_host_load_is_removed() {
        Scenario::relayed([&[], &[], &[host_load(HSS, 1)], &[]]).shows_only(
            "host-load-stripped",
            DRA,
            Proven,
        );
    }

    #[test]
    fn a_peer_load_must_be() {
        Scenario::relayed([
            &[],
            &[],
            &[host_load(HSS, 1), peer_load(HSS, 1)],
            &[host_load(HSS, 1)],
        ])
        .is_silent();
    }
}
