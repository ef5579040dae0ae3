//! Nodes, links and commands: what any Diameter capture has.

use std::io;

use super::Page;
use super::page::maybe;
use crate::output::document::{Command, Link, Node, Outcomes, Report};
use crate::output::text::{application, count, wait};

const MOST: usize = 20;

pub fn sections(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if report.nodes.is_empty() {
        return Ok(());
    }
    page.section("Nodes")?;
    let nodes = page.first(&report.nodes, MOST);
    page.table(2, ["node", "role", "supports", "address"], nodes.iter().map(node_row))?;
    page.rest(2, &report.nodes, MOST)?;
    if nodes.iter().any(|node| node.inferred) {
        page.dim(2, "? marks a name that is inferred from the traffic.")?;
    }
    if report.commands.is_empty() {
        return Ok(());
    }
    page.section("Links")?;
    let headings = ["from", "to", "over", "requests>", "failed>", "no answer>", "mean>"];
    page.table(2, headings, page.first(&report.links, MOST).iter().map(link_row))?;
    page.rest(2, &report.links, MOST)?;
    page.section("Commands")?;
    let headings = ["command", "app", "requests>", "p50>", "p99>", "results"];
    page.table(2, headings, page.first(&report.commands, MOST).iter().map(command_row))?;
    page.rest(2, &report.commands, MOST)
}

fn node_row(node: &Node) -> [String; 4] {
    let addresses = match node.addresses.as_slice() {
        [first, rest @ ..] if rest.len() > 1 => format!("{first} +{}", rest.len()),
        all => all.join(" "),
    };
    [
        format!("{}{}", node.name, if node.inferred { "?" } else { "" }),
        node.roles.join(", "),
        node.support.join(", "),
        addresses,
    ]
}

fn link_row(link: &Link) -> [String; 7] {
    let if_any = |number: u64| maybe((number > 0).then_some(number), count);
    [
        link.from.clone(),
        link.to.clone(),
        link.transport.into(),
        count(link.requests),
        if_any(link.failed),
        if_any(link.unanswered),
        maybe(link.mean_response_time, wait),
    ]
}

fn command_row(command: &Command) -> [String; 6] {
    let name =
        command.command.map(Into::into).or(command.command_code.map(|code| code.to_string()));
    let [p50, _, p99] = waits(&command.outcomes);
    [
        name.unwrap_or("all others".into()),
        application(command.application_id),
        count(command.requests),
        p50,
        p99,
        results(&command.outcomes),
    ]
}

/// The 50th, 95th and 99th percentiles.
pub fn waits(outcomes: &Outcomes) -> [String; 3] {
    outcomes.response_time.map(|time| [time.p50, time.p95, time.p99].map(wait)).unwrap_or_default()
}

/// The commonest results, each with its count.
pub fn results(outcomes: &Outcomes) -> String {
    let shown = outcomes.results.iter().take(4).map(|result| {
        format!(
            "{}×{}",
            result.code.map_or("none".into(), |code| code.to_string()),
            count(result.count)
        )
    });
    shown.chain((outcomes.results.len() > 4).then(|| "…".into())).collect::<Vec<_>>().join(" ")
}
