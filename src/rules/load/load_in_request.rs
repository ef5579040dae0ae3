use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "load-in-request",
    severity: Severity::Warning,
    blames: "the author of the load",
    source: "RFC 8583 §6.1",
    requirement: Requirement::Neither,
    what: "A request carries a Load.",
    why: "Load travels only in answers, so nobody acts on this one.",
    remedy: "Have the node report its load only in answers.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let mut loads = hop.overload.loads.iter().filter(|_| hop.answer.is_none());
    let author = loads.find_map(|load| {
        hop.author(Attribution::Source(load.source), |copy| {
            copy.loads.iter().any(|old| old.source == load.source)
        })
    })?;
    Some(RULE.broken_by(author, "puts a Load in a request".into()).at(Field::Load))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    #[test]
    fn the_client_is_charged_and_not_the_relay() {
        let load = [host_load(MME, 100)];
        Scenario::relayed([&load, &load, &[], &[]]).shows_only("load-in-request", MME, Proven);
    }

    #[test]
    fn a_load_in_an_answer() {
        Scenario::direct(&[], &[host_load(HSS, 100)]).is_silent();
    }
}
