//! Nodes, links and commands: what any Diameter capture has.

use std::io;

use foldhash::HashSet;

use super::Page;
use super::page::maybe;
use crate::output::document::{Command, Link, Node, Outcomes, Report};
use crate::output::text::{application, count, counted, wait};

const MOST: usize = 12;
/// More nodes or links than this are folded into a line, but for those in trouble.
const FEW: usize = 8;

pub fn sections(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if report.nodes.is_empty() {
        return Ok(());
    }
    nodes(page, report)?;
    links(page, report)?;
    if report.commands.is_empty() {
        return Ok(());
    }
    page.section("Commands")?;
    let headings = ["command", "app", "requests>", "p50>", "p95>", "p99>"];
    page.table(2, headings, page.first(&report.commands, MOST).iter().map(command_row))?;
    page.rest(2, &report.commands, MOST)
}

fn nodes(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    page.section("Nodes")?;
    let (check, is_few) = (&report.check, page.all || report.nodes.len() <= FEW);
    let troubled = check
        .incidents
        .iter()
        .flat_map(|incident| incident.nodes())
        .chain(check.findings.iter().map(|finding| &finding.node));
    let troubled: HashSet<_> =
        troubled.chain(report.episodes.iter().map(|episode| &episode.reporter)).collect();
    let (shown, others): (Vec<_>, Vec<_>) =
        report.nodes.iter().partition(|node| is_few || troubled.contains(&node.name));
    page.table(
        2,
        ["node", "role", "supports", "address"],
        page.first(&shown, MOST).iter().copied().map(node_row),
    )?;
    page.rest(2, &shown, MOST)?;
    if page.first(&shown, MOST).iter().any(|node| node.inferred) {
        page.dim(2, "? marks a name that is inferred from the traffic.")?;
    }
    if others.is_empty() {
        return Ok(());
    }
    let roles = ["client", "agent", "server"].into_iter().filter_map(|role| {
        let nodes = others.iter().filter(|node| node.roles.first() == Some(&role)).count();
        (nodes > 0).then(|| counted(nodes as u64, role))
    });
    let roles: Vec<_> = roles.collect();
    let roles = if roles.is_empty() { String::new() } else { format!(" ({})", roles.join(", ")) };
    let others = counted(others.len() as u64, if shown.is_empty() { "node" } else { "other node" });
    page.dim(
        2,
        &format!("{others}{roles} have no incident, finding or overload; --all shows them."),
    )
}

fn links(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if report.links.is_empty() {
        return Ok(());
    }
    page.section("Links")?;
    let is_few = page.all || report.links.len() <= FEW;
    let is_shown = |link: &&Link| {
        is_few
            || link.failed + link.unanswered > 0
            || report.check.incidents.iter().any(|incident| incident.node == link.to)
    };
    let (shown, others): (Vec<_>, Vec<_>) = report.links.iter().partition(is_shown);
    let headings = ["from", "to", "over", "requests>", "failed>", "no answer>", "mean latency>"];
    page.table(2, headings, page.first(&shown, FEW).iter().copied().map(link_row))?;
    page.rest(2, &shown, FEW)?;
    if others.is_empty() {
        return Ok(());
    }
    let requests = counted(others.iter().map(|link| link.requests).sum(), "request");
    let slowest = others.iter().filter_map(|link| link.mean_response_time).fold(0.0, f64::max);
    let others = counted(others.len() as u64, if shown.is_empty() { "link" } else { "other link" });
    page.dim(
        2,
        &format!(
            "{others} carried {requests} with no failure, and a mean latency of at most {}.",
            wait(slowest)
        ),
    )
}

fn node_row(node: &Node) -> [String; 4] {
    let addresses = match node.addresses.as_slice() {
        [first, rest @ ..] if rest.len() > 1 => format!("{first} +{}", rest.len()),
        all => all.join(" "),
    };
    [
        format!("{}{}", node.name, if node.inferred { "?" } else { "" }),
        node.roles.join(", "),
        support(node),
        addresses,
    ]
}

fn support(node: &Node) -> String {
    let names = node.support.iter().map(|&name| match name {
        "doic" => "DOIC",
        "peer" => "peer reports",
        other => other,
    });
    names.collect::<Vec<_>>().join(", ")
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
    let [p50, p95, p99] = waits(&command.outcomes);
    [
        name.unwrap_or("all others".into()),
        application(command.application_id),
        count(command.requests),
        p50,
        p95,
        p99,
    ]
}

/// The 50th, 95th and 99th percentiles.
pub fn waits(outcomes: &Outcomes) -> [String; 3] {
    outcomes.response_time.map(|time| [time.p50, time.p95, time.p99].map(wait)).unwrap_or_default()
}

/// The commonest results: "380 × 2001, 15 × 3004".
pub fn results(outcomes: &Outcomes) -> String {
    let shown = outcomes.results.iter().take(4).map(|result| {
        let code = result.code.map_or("none".into(), |code| code.to_string());
        format!("{} × {code}", count(result.count))
    });
    shown.chain((outcomes.results.len() > 4).then(|| "…".into())).collect::<Vec<_>>().join(", ")
}
