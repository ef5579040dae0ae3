use crate::findings::Trust;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "report-leaked",
    severity: Severity::Error,
    blames: "the sender",
    source: "RFC 7683 §10.4, RFC 8583 §8",
    requirement: Requirement::Must,
    what: "A node sends a report or a load to a peer that the configuration's `may_not_receive` \
        names.",
    why: "They show which nodes exist and when they are weakest.",
    remedy: "Have the node at the border strip reports and loads from all that it sends to this \
        peer.",
};

pub const HOOKS: &[Hook] = &[Hook::Trust(check)];

fn check(hop: &Hop<'_>, trust: &Trust) -> Option<Violation> {
    let field = hop.overload.reports.first().map(|_| Field::Report).or(hop
        .overload
        .loads
        .first()
        .map(|_| Field::Load))?;
    let name = hop.network.name_or_address(hop.receiver().id);
    // What listed peers tell each other is their own affair.
    if !trust.may_not_receive(&name)
        || trust.may_not_receive(&hop.network.name_or_address(hop.node.id))
    {
        return None;
    }
    let author = Author {
        seen: !hop.network.topology.is_inferred(hop.receiver().id),
        ..at_endpoint(hop.network, hop.sender)
    };
    Some(
        RULE.broken_by(author, format!("sends {} to {name}, which may not have it", field.name()))
            .at(field),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn passing(answer: &[Avp]) -> Outcome {
        Scenario::relayed([&[], &[], &[], answer]).trusting(Trust::new(&[], &["*.example.org"]))
    }

    #[test]
    fn the_node_at_the_border_is_charged() {
        passing(&[peer_load(DRA, 1)]).shows_only("report-leaked", DRA, Proven);
    }

    #[test]
    fn loads_inside_the_border() {
        passing(&[]).is_silent();
    }
}
