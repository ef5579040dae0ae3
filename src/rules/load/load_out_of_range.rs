use super::faulty::faulty_load;
use crate::diameter::overload::IDLE_LOAD;
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "load-out-of-range",
    severity: Severity::Error,
    blames: "the author of the load",
    source: "RFC 8583 §7",
    requirement: Requirement::Neither,
    what: "A Load has a value over 65,535, or an unknown type.",
    why: "Receivers ignore it, or give the node a weight out of all proportion.",
    remedy: "Scale the value from 0 (fully loaded) to 65,535 (idle).",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let (author, (field, value)) = faulty_load(hop, |load| {
        let unknown_type =
            load.kind.filter(|kind| !kind.is_known()).map(|kind| (Field::LoadType, kind.0.into()));
        load.value
            .filter(|&value| value > IDLE_LOAD)
            .map(|value| (Field::LoadValue, value))
            .or(unknown_type)
    })?;
    Some(
        RULE.broken_by(
            author,
            format!("sends a Load whose {} of {value} is out of range", field.name()),
        )
        .at(field)
        .citing(field.sections().map(|[definition, _]| definition)),
    )
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn one_past_each_limit() {
        Scenario::direct(&[], &[host_load(HSS, 65_536)]).shows_only(
            "load-out-of-range",
            HSS,
            Proven,
        );
        Scenario::direct(&[], &[host_load(HSS, 1).without(651).with(uint32(651, 2))]).shows_only(
            "load-out-of-range",
            HSS,
            Proven,
        );
    }

    #[test]
    fn idle_and_full() {
        Scenario::direct(&[], &[host_load(HSS, 65_535), peer_load(HSS, 0)]).is_silent();
    }
}
