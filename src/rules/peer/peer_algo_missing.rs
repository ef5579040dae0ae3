use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "peer-algo-missing",
    severity: Severity::Error,
    blames: "the author of the features",
    source: "RFC 8581 §6.1.2",
    requirement: Requirement::Must,
    what: "An answer has the peer-report bit and its sender's SourceID, but no OC-Peer-Algo.",
    why: "The receiver does not know which algorithm a peer report will go by.",
    remedy: "Have the node add OC-Peer-Algo to the features of every answer to a supporting peer.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let features = hop.overload.features.filter(|features| {
        features.peer_algo.is_none()
            && !features.anomalies.has(AvpAnomaly::BadLength, Field::PeerAlgo)
    })?;
    if hop.answer.is_none() || !hop.shows_peer_support() {
        return None;
    }
    let author =
        hop.author(hop.features_attribution(), |copy| copy.features_source() == features.source)?;
    Some(
        RULE.broken_by(author, "announces peer support with no OC-Peer-Algo".into())
            .at(Field::Features),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn an_answer_without_it() {
        Scenario::direct(&[peer_offer(MME)], &[peer_offer(HSS)]).shows_only(
            "peer-algo-missing",
            HSS,
            Proven,
        );
    }

    #[test]
    fn requests_and_answers_without_peer_support_need_none() {
        Scenario::direct(&[peer_offer(MME)], &[features(1)]).is_silent();
    }
}
