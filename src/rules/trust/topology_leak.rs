use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "topology-leak",
    severity: Severity::Warning,
    blames: "the agent",
    source: "RFC 8583 §8",
    requirement: Requirement::Neither,
    what: "An agent rewrites a message's Origin-Host, but leaves the hidden name in a SourceID.",
    why: "The name that topology hiding is meant to keep secret reaches the other side after \
        all.",
    remedy: "Have the agent rewrite or remove every SourceID along with the Origin-Host.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let hidden = hop.avps.received.as_ref()?.hidden_origin.filter(|&hidden| {
        hop.copy().is_some() && hop.overload.sources().any(|source| source == hidden)
    })?;
    let message = format!("hides {} as Origin-Host, but leaves it in a SourceID", hop.text(hidden));
    Some(RULE.broken_by(hop.sender_as_author(), message).at(Field::SourceId))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn hiding(source: &str) -> Scenario {
        let mut scenario = Scenario::new();
        scenario
            .trip(1.0, &[MME, DRA, HSS])
            .carrying([&[], &[], &[host_load(HSS, 1)], &[host_load(source, 1)]])
            .edit(3, |answer| answer.replacing(text(264, "front.example.net")));
        scenario
    }

    #[test]
    fn the_host_load_still_names_the_server() {
        hiding(HSS).shows_only("topology-leak", DRA, Proven);
    }

    #[test]
    fn rewritten_in_both_places() {
        hiding("front.example.net").is_silent();
    }
}
