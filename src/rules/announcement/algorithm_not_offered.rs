use super::selections::selections;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "algorithm-not-offered",
    severity: Severity::Error,
    blames: "the author of the selection",
    source: "RFC 7683 §5.1.2",
    requirement: Requirement::Must,
    what: "An answer selects an algorithm that the request did not offer, or only an unknown bit \
        that it did not.",
    why: "The receiver cannot apply it, so the overload reports that follow do nothing.",
    remedy: "Have the node choose from the request's vector, and fall back on loss. An agent that \
        widens the offer must translate the choice back.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let offered = hop.whole_request()?.overload.features?.bits();
    // Loss is always offered. Beside a known algorithm, an unknown bit is some other feature.
    let oversteps = |bits, offered: u64| match Selection::of(bits) {
        Selection::One(Algorithm::Rate) => offered & feature::RATE == 0,
        Selection::Unknown => bits & offered & !feature::PEER_REPORTS == 0,
        _ => false,
    };
    let offered_upstream = hop
        .answer?
        .upstream
        .as_ref()
        .and_then(|upstream| upstream.request.features)
        .map_or(0, |features| features.bits());
    selections(hop).filter(|choice| oversteps(choice.bits, offered)).find_map(|choice| {
        let author = hop.author(choice.mark, |copy| {
            choice.in_copy(copy).is_some_and(|bits| oversteps(bits, offered_upstream))
        })?;
        let selected = if choice.bits & feature::RATE == 0 {
            format!("{:#x}", choice.bits)
        } else {
            "the rate algorithm".into()
        };
        Some(
            RULE.broken_by(
                author,
                format!("selects {selected}, though the request offered {offered:#x}"),
            )
            .at(choice.field),
        )
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn the_server_or_the_agent_that_widened_the_offer() {
        let (loss, both, rate) = ([features(1)], [features(5)], [features(4)]);
        Scenario::relayed([&loss, &loss, &rate, &rate]).shows_only(
            "algorithm-not-offered",
            HSS,
            Proven,
        );
        Scenario::relayed([&loss, &both, &rate, &rate]).shows_only(
            "algorithm-not-offered",
            DRA,
            Proven,
        );
    }

    #[test]
    fn an_agent_may_widen_the_offer_if_it_translates_the_choice() {
        Scenario::relayed([&[features(1)], &[features(5)], &[features(4)], &[features(1)]])
            .is_silent();
    }

    #[test]
    fn an_unknown_bit_alone_must_have_been_offered() {
        Scenario::direct(&[features(1)], &[features(2)]).shows_only(
            "algorithm-not-offered",
            HSS,
            Proven,
        );
        Scenario::direct(&[features(3)], &[features(2)]).is_silent();
        Scenario::direct(&[features(1)], &[features(3)]).is_silent();
    }
}
