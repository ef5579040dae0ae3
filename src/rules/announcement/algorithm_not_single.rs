use super::selections::selections;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "algorithm-not-single",
    severity: Severity::Error,
    blames: "the author of the selection",
    source: "RFC 7683 §5.1.2",
    requirement: Requirement::Must,
    what: "An answer's feature vector or OC-Peer-Algo selects no algorithm, or several.",
    why: "The receiver cannot know how to read a report, or which state to prepare.",
    remedy: "Have the node choose one algorithm from those offered. Echoing the request's vector \
        is the usual mistake.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let is_unclear = |bits| matches!(Selection::of(bits), Selection::Nothing | Selection::Several);
    selections(hop).filter(|choice| is_unclear(choice.bits)).find_map(|choice| {
        let author =
            hop.author(choice.mark, |copy| choice.in_copy(copy).is_some_and(is_unclear))?;
        let count = if Selection::of(choice.bits) == Selection::Nothing {
            "no algorithm"
        } else {
            "two algorithms"
        };
        Some(
            RULE.broken_by(
                author,
                format!("selects {count} with {} {:#x}", choice.field.name(), choice.bits),
            )
            .at(choice.field),
        )
    })
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn two_or_none() {
        Scenario::direct(&[features(5)], &[features(5)]).shows_only(
            "algorithm-not-single",
            HSS,
            Proven,
        );
        let no_peer_algorithm = peer_offer(HSS).with(uint64(648, 0));
        Scenario::direct(&[peer_offer(MME)], &[no_peer_algorithm]).shows_only(
            "algorithm-not-single",
            HSS,
            Proven,
        );
    }

    #[test]
    fn unknown_bits_get_the_benefit_of_the_doubt() {
        Scenario::direct(&[features(0x101)], &[features(0x101)]).is_silent();
        Scenario::direct(&[features(0x101)], &[features(0x100)]).is_silent();
    }
}
