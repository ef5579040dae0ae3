use crate::rules::prelude::*;
use std::collections::BTreeSet;

use crate::state::{Table, Tables};

pub const RULE: Rule = Rule {
    id: "overload-without-doic",
    severity: Severity::Note,
    blames: "the author of the answers",
    source: "RFC 7683 §8",
    requirement: Requirement::Neither,
    what: "A node answers TOO_BUSY (3004, or Cisco's experimental 5198) and never sends an \
        overload report.",
    why: "Rejecting a request costs the busy node work, and tells the sender nothing about how \
        far or how long to back off.",
    remedy: "Enable overload control (DOIC) on the node and on its clients, or on an agent \
        between them.",
};

pub const HOOKS: &[Hook] = &[Hook::Hop(check), Hook::Excuses(excused)];

fn check(hop: &Hop<'_>) -> Option<Violation> {
    let result = hop.answer?.result;
    let author =
        result.is_too_busy().then(|| hop.author(Attribution::Origin, |_| true)).flatten()?;
    Some(RULE.broken_by(
        author,
        format!("answers {} (too busy) and sends no overload report", result.code),
    ))
}

/// Nodes that do take part: they report, or they throttle for a report that they hold.
fn excused(network: &NetworkView<'_>, tables: &Tables) -> BTreeSet<NodeId> {
    let holds = |table, node| {
        table == Table::Reporting || network.topology.linked(node).is_some_and(|node| node.relays)
    };
    let entries = tables.ocs.entries().filter(|(key, _)| holds(key.table, key.node));
    entries.map(|(key, _)| network.topology.current(key.node)).collect()
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn busy() -> Scenario {
        let mut scenario = Scenario::new();
        scenario.trip(1.0, &[MME, DRA, HSS]).result(3004);
        scenario
    }

    #[test]
    fn too_busy_with_no_report() {
        busy().shows_only("overload-without-doic", HSS, Proven);
    }

    #[test]
    fn a_report_at_any_time_excuses_it() {
        let mut scenario = busy();
        scenario
            .trip(2.0, &[MME2, HSS])
            .carrying([&[features(1)], &[features(1), report(HOST, 1, 50, 30)]]);
        scenario.is_silent();
    }
}
