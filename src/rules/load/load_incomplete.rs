use super::faulty::faulty_load;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "load-incomplete",
    severity: Severity::Error,
    blames: "the author of the load",
    source: "RFC 8583 §6.1",
    requirement: Requirement::Must,
    what: "A Load has no type, no value or no SourceID.",
    why: "Receivers ignore it, and share out traffic without knowing how busy the node is.",
    remedy: "Have the node send Load-Type, Load-Value and SourceID in every Load.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, field) = faulty_load(hop, |load| {
        let gaps = [
            (Field::LoadType, load.kind.is_none()),
            (Field::LoadValue, load.value.is_none()),
            (Field::SourceId, load.source.is_none()),
        ];
        gaps.into_iter()
            .find(|&(field, absent)| absent && !load.anomalies.has(AvpAnomaly::BadLength, field))
            .map(|gap| gap.0)
    })?;
    Some(RULE.broken_by(author, format!("sends a Load with no {}", field.name())).at(Field::Load))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn each_missing_part_is_charged_to_its_author() {
        for code in [651, 652, 649] {
            let bad = [host_load(HSS, 1).without(code)];
            Scenario::relayed([&[], &[], &bad, &bad]).shows_only("load-incomplete", HSS, Proven);
        }
    }

    #[test]
    fn a_nameless_peer_load_from_an_unseen_hop_has_no_known_author() {
        Scenario::relayed([&[], &[], &[], &[peer_load(DRA, 1).without(649)]])
            .seen_at(MME)
            .is_silent();
    }
}
