use crate::findings::Trust;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "olr-from-untrusted",
    severity: Severity::Error,
    blames: "the agent",
    source: "RFC 7683 §10.2",
    requirement: Requirement::Must,
    what: "An agent relays a report from a peer that the configuration's `may_not_send` names.",
    why: "That peer can make the nodes behind the agent throttle their traffic, which is a \
        denial of service.",
    remedy: "Have the agent strip overload reports that come from this peer.",
};

pub const HOOKS: &[Hook] = &[Hook::Trust(check)];

fn check(hop: &Hop<'_>, trust: &Trust) -> Option<Violation> {
    hop.copy().filter(|copy| !copy.reports.is_empty())?;
    let peer = hop.network.topology.node(hop.answer?.upstream.as_ref()?.answerer);
    let name = hop.network.name_or_address(peer.id);

    if !trust.may_not_send(&name) || !hop.avps.reports().any(|(_, is_relayed)| is_relayed) {
        return None;
    }
    let author = Author { node: hop.node.id, seen: !hop.network.topology.is_inferred(peer.id) };
    Some(
        RULE.broken_by(
            author,
            format!("relays reports from {name}, which is not trusted to send them"),
        )
        .at(Field::Report),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn distrusting(pattern: &str) -> Outcome {
        let (asked, answer) = ([features(1)], [features(1), report(HOST, 1, 50, 30)]);
        Scenario::relayed([&asked, &asked, &answer, &answer]).trusting(Trust::new(&[pattern], &[]))
    }

    #[test]
    fn a_report_from_a_listed_peer() {
        distrusting("HSS?.*").shows_only("olr-from-untrusted", DRA, Proven);
    }

    #[test]
    fn the_pattern_must_match_the_whole_name() {
        distrusting("hss1.example").is_silent();
    }
}
