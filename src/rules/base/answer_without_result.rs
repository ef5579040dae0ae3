use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "answer-without-result",
    severity: Severity::Warning,
    blames: "the author of the answer",
    source: "RFC 6733 §7.1",
    requirement: Requirement::Must,
    what: "A whole answer has neither a Result-Code nor an Experimental-Result.",
    why: "The requester cannot tell success from failure, and mostly takes it for an error.",
    remedy: "Have the node put a result in every answer. Look for an error path that builds the \
        answer and leaves it out.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    // With no Origin-Host either, the payload was masked or is no Diameter.
    let answer =
        hop.answer.filter(|answer| !answer.has_result && hop.avps.origin_host.is_some())?;
    let inherited = answer.upstream.as_ref().is_some_and(|upstream| upstream.result.code == 0);
    let author = hop.author(Attribution::Origin, |_| inherited)?;
    Some(RULE.broken_by(author, "sends an answer with no result".into()))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn the_server_is_charged_and_not_its_relay() {
        let mut scenario = Scenario::new();
        scenario
            .trip(1.0, &[MME, DRA, HSS])
            .edit(2, |answer| answer.without(268))
            .edit(3, |answer| answer.without(268));
        scenario.shows_only("answer-without-result", HSS, Proven);
    }

    #[test]
    fn an_experimental_result_will_do() {
        let (mut scenario, result) =
            (Scenario::new(), group(297, [uint32(266, 10415), uint32(298, 5001)]));
        scenario.trip(1.0, &[MME, HSS]).edit(1, |answer| answer.without(268).with(result));
        scenario.is_silent();
    }
}
