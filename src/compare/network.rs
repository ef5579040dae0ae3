//! Changes in who is there, and in what each supports.

use std::collections::BTreeMap;

use super::change::Change;
use super::side::Side;
use crate::output::document::Node;
use crate::output::text::counted;

/// Fewer successful transactions than this do not show what a link supports.
const LEAST_TRANSACTIONS: u64 = 5;

fn has_node(link: &str, node: &str) -> bool {
    link.split(" → ").any(|name| name == node)
}

/// Those that it sent or received.
fn requests(side: &Side, node: &str) -> u64 {
    let links = side.links.iter().filter(|(key, _)| has_node(&key[0], node));
    links.map(|(_, row)| row.whole.requests).sum()
}

pub fn changes(sides: [&Side; 2]) -> Vec<Change> {
    let mut nodes = BTreeMap::<&str, [Option<&Node>; 2]>::new();
    for (place, side) in sides.into_iter().enumerate() {
        side.report
            .nodes
            .iter()
            .for_each(|node| nodes.entry(&node.name).or_default()[place] = Some(node));
    }
    let mut changes = Vec::new();
    for (name, both) in nodes {
        let counts = || sides.map(|side| requests(side, name));
        let size = || sides[0].share(counts()[0]).max(sides[1].share(counts()[1]));
        match both {
            [Some(before), Some(after)] if before.support == after.support => {}
            // What a node supports shows only in its traffic.
            [Some(_), Some(_)] if counts().iter().any(|&count| count < LEAST_TRANSACTIONS) => {}
            [Some(before), Some(after)] => {
                let change = Change::new(
                    ("doic", name, "support"),
                    [None; 2],
                    |_| String::new(),
                    size() / 2.0,
                );
                changes.push(change.shown_as([before, after].map(support)));
            }
            _ => {
                let figures = [0, 1].map(|side| both[side].map(|_| counts()[side] as f64));
                let spell = |count| counted(count as u64, "request");
                changes.push(Change::new(("node", name, "traffic"), figures, spell, size()));
            }
        }
    }
    let announcements = announcements(sides, &changes);
    [changes, announcements].concat()
}

fn support(node: &Node) -> String {
    let names = node.support.iter().map(|&name| match name {
        "doic" => "DOIC",
        "peer" => "peer reports",
        other => other,
    });
    if node.support.is_empty() { "none".into() } else { names.collect::<Vec<_>>().join(", ") }
}

/// Links on which DOIC began or ceased to be announced, unless a node's change says so already.
fn announcements(sides: [&Side; 2], told: &[Change]) -> Vec<Change> {
    let [before, after] = sides.map(usual_announcements);
    let changed = before.into_iter().filter_map(|(link, (count, was))| {
        let is =
            after.get(link).filter(|now| now.1 != was && now.0.min(count) >= LEAST_TRANSACTIONS)?.1;
        let size = sides[0].share(count) / 2.0;
        let change =
            Change::new(("doic", link, "announced in"), [None; 2], |_| String::new(), size);
        Some(change.shown_as([was, is].map(String::from)))
    });
    changed
        .filter(|change| !told.iter().any(|node| has_node(&change.subject, &node.subject)))
        .collect()
}

/// For each link that nearly always does one thing: in how many transactions, and what.
fn usual_announcements(side: &Side) -> BTreeMap<&str, (u64, &str)> {
    let mut links = BTreeMap::<&str, Vec<(u64, &str)>>::new();
    for (key, row) in side.doic.iter().filter(|(key, _)| key[1] != "(none)") {
        links.entry(&key[0]).or_default().push((row.whole.requests, &key[1]));
    }
    let usual = |all: Vec<(u64, _)>| {
        let total: u64 = all.iter().map(|kind| kind.0).sum();
        all.into_iter().max().filter(|most| most.0 * 10 >= total * 9)
    };
    links.into_iter().filter_map(|(link, all)| Some((link, usual(all)?))).collect()
}
