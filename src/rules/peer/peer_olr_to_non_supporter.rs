use super::passing::answers_for_features;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "peer-olr-to-non-supporter",
    severity: Severity::Error,
    blames: "the author of the report",
    source: "RFC 8581 §6.1.2, RFC 7683 §5.2.3",
    requirement: Requirement::Must,
    what: "A node sends a peer report, though the request did not show peer support: it lacked \
        bit 0x10, or its SourceID did not name the node that sent it.",
    why: "The peer will not act on it. If that is a relay, the report travels on to a node for \
        which it was never meant.",
    remedy: "Have the node compare each request's SourceID with the identity of the peer that it \
        came from.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    // With no features at all in the request, the fault is `features-unsolicited`.
    let request = hop
        .whole_request()
        .filter(|request| request.overload.features.is_some() && !request.shows_peer_support())?;
    // A sender with no sure name may be the very node that its SourceID names.
    let may_be_own = request.node.is_doubtful()
        && request
            .overload
            .features_source()
            .is_some_and(|source| !request.avps.is_in_route(source));
    let unsure = (matches!(request.provenance, Provenance::Lost) || may_be_own)
        && request.overload.features.is_some_and(|features| features.has_peer_bit());
    if unsure || !answers_for_features(hop) {
        return None;
    }
    hop.overload.reports_of(ReportType::PEER).find_map(|report| {
        let author = hop.author(Attribution::Source(report.source), |copy| {
            copy.reports_of(ReportType::PEER).any(|old| old.source == report.source)
        })?;
        let message = format!(
            "sends a peer report to {}, whose request showed no peer support",
            hop.network.label(request.node.id)
        );
        Some(RULE.broken_by(author, message).at(Field::Report))
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn a_server_that_skips_the_source_check_behind_a_plain_relay() {
        let (asked, answer) = ([peer_offer(MME)], [peer_reply(HSS), peer_report(HSS, 1, 50, 30)]);
        let outcome = Scenario::relayed([&asked, &asked, &answer, &answer]).outcome();
        assert_eq!(outcome.faults(), [("peer-olr-to-non-supporter", HSS.to_string())]);
        assert!(
            outcome.entries().iter().all(|entry| entry.contains("reporting")),
            "the client must ignore it"
        );
    }

    #[test]
    fn a_request_that_shows_support() {
        Scenario::direct(&[peer_offer(MME)], &[peer_reply(HSS), peer_report(HSS, 1, 50, 30)])
            .is_silent();
    }
}
