use super::passing::{
    passed_features, passed_peer_load, passed_peer_report, supports_load, supports_peer_reports,
};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "non-supporting-agent",
    severity: Severity::Note,
    blames: "the agent",
    source: "RFC 8581 §6.2.3, RFC 8583 §6.2",
    requirement: Requirement::Neither,
    what: "A SourceID, a peer report or a peer load crosses an agent that shows no support for \
        them.",
    why: "That is legal, but peer reports and peer loads cannot work across it, and the \
        receiver must ignore those that it lets through.",
    remedy: "Nothing, if that is expected. To protect the agent and its neighbours, enable RFC \
        8581 and RFC 8583 on it.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let of_reports = || {
        passed_peer_report(hop)
            .map(|passed| (passed, "peer report"))
            .or_else(|| Some((passed_features(hop)?, "SourceID")))
    };
    let of_loads = || Some((passed_peer_load(hop)?, "peer load"));
    let ((author, source), what) = of_reports()
        .filter(|_| !supports_peer_reports(hop))
        .or_else(|| of_loads().filter(|_| !supports_load(hop)))?;
    Some(RULE.broken_by(
        author,
        format!("shows no support, and passes on the {what} of {}", hop.text(source)),
    ))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_peer_load_crosses_a_plain_relay() {
        let load = [host_load(HSS, 100), peer_load(HSS, 100)];
        Scenario::relayed([&[], &[], &load, &load]).shows_only("non-supporting-agent", DRA, Proven);
    }

    #[test]
    fn host_loads_and_reports_are_meant_to_cross() {
        let (asked, answer) =
            ([features(1)], [features(1), report(HOST, 1, 50, 30), host_load(HSS, 100)]);
        Scenario::relayed([&asked, &asked, &answer, &answer]).is_silent();
    }
}
