use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "source-id-missing",
    severity: Severity::Error,
    blames: "the author of the features or report",
    source: "RFC 8581 §6.1, §6.2.4",
    requirement: Requirement::Must,
    what: "Features have the peer-report bit (0x10) but no SourceID, in a request or in an \
        answer to a request that showed peer support; or a peer report has no SourceID.",
    why: "The receiver cannot tell that they come from its own peer, so it must ignore them.",
    remedy: "Have the node put its own identity in a SourceID, in its features and in each peer \
        report. A node that follows an early draft sends its SourceID under another code: name its \
        dialect in the configuration.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let bare_features = |message: &Overload| {
        message
            .features
            .is_some_and(|features| features.has_peer_bit() && features.source.is_none())
    };
    let bare_report = |message: &Overload| {
        message.reports_of(ReportType::PEER).any(|report| report.source.is_none())
    };
    let owed = hop.answer.is_none()
        || hop.whole_request().is_some_and(|request| request.shows_peer_support());
    let in_features = (owed && bare_features(hop.overload))
        .then(|| hop.author(Attribution::Source(None), bare_features))
        .flatten();
    if let Some(author) = in_features {
        return Some(
            RULE.broken_by(author, "sets the peer-report bit with no SourceID".into())
                .at(Field::Features),
        );
    }
    let author = bare_report(hop.overload)
        .then(|| hop.author(Attribution::Source(None), bare_report))
        .flatten()?;
    Some(RULE.broken_by(author, "sends a peer report with no SourceID".into()).at(Field::Report))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn in_a_request_an_answer_or_a_report() {
        Scenario::direct(&[features(0x11)], &[features(1)]).shows_only(
            "source-id-missing",
            MME,
            Proven,
        );
        Scenario::direct(&[peer_offer(MME)], &[features(0x11)]).shows_only(
            "source-id-missing",
            HSS,
            Proven,
        );
        Scenario::direct(&[peer_offer(MME)], &[peer_reply(HSS), report(PEER, 1, 50, 30)])
            .shows_only("source-id-missing", HSS, Proven);
    }

    #[test]
    fn an_agent_strips_it_for_a_client_without_peer_support() {
        Scenario::relayed([
            &[features(1)],
            &[peer_offer(DRA)],
            &[peer_reply(HSS)],
            &[features(0x11)],
        ])
        .is_silent();
    }
}
