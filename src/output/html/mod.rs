//! The report as one HTML file that needs no network.
//!
//! The page holds its data as JSON, and the scripts in `assets/` draw it. They only ever make
//! text nodes of it, so no name from the wire can become markup.

mod capped_list;
mod history;
mod ladders;
mod rates;

use std::collections::BTreeMap;
use std::io::{self, Write};

use anstream::StripStream;
use serde_json::{Value, json};

use super::document::{Episode, Reaction, Report};
use super::markup::Escaped;
use super::{table, timeline};
use crate::engine::Analysis;
use crate::incidents::explanation;
use crate::time::Clock;
use capped_list::{CappedList, script_safe};
pub use ladders::{FindingLadder, exhibits};

const STYLE: &str = include_str!("assets/report.css");
const SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("assets/dom.js"),
    include_str!("assets/findings.js"),
    include_str!("assets/incidents.js"),
    include_str!("assets/topology.js"),
    include_str!("assets/charts.js"),
    include_str!("assets/tables.js"),
    include_str!("assets/details.js"),
    include_str!("assets/main.js"),
);
const POLICY: &str =
    "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:";

const KB: usize = 1000;

/// `exhibits` go with the first findings, in order.
pub fn write(
    out: &mut dyn Write,
    analysis: &Analysis,
    report: &Report,
    exhibits: &[FindingLadder],
) -> io::Result<()> {
    let (faults, incidents) =
        (table::verdict(&report.check), table::incident_headline(&report.check.incidents));
    let verdict =
        match (report.check.incidents.is_empty(), report.check.nodes_at_fault().is_empty()) {
            (true, true) if report.links.is_empty() => faults,
            (true, false) => faults,
            (false, true) => incidents,
            _ => format!("{incidents} {faults}"),
        };
    let data = script_safe(&data(analysis, report, exhibits, &verdict)?)?;
    let (title, text) = (Escaped(&verdict), plain_text(report, analysis.clock())?);
    let text = Escaped(&text);
    write!(
        out,
        r#"<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>diascope: {title}</title>
<style>{STYLE}</style>
</head>
<body>
<noscript><p>The charts need JavaScript. This is the report as text.</p><pre>{text}</pre></noscript>
<script type="application/json" id="data">{data}</script>
<script>{SCRIPT}</script>
</body>
</html>
"#
    )
}

/// `assets/data.d.ts` gives its shape. The lists' budgets add up to 1,800 kB, which keeps the
/// file under 2 MB whatever the capture holds.
fn data(
    analysis: &Analysis,
    report: &Report,
    exhibits: &[FindingLadder],
    verdict: &str,
) -> io::Result<Value> {
    let (check, span) = (&report.check, timeline::span(analysis));
    let rules: BTreeMap<_, _> =
        analysis.findings.iter().map(|finding| (finding.rule.id, finding.rule)).collect();
    let rules: BTreeMap<_, _> = rules
        .into_iter()
        .map(|(id, rule)| (id, json!({"what": rule.what, "why": rule.why, "remedy": rule.remedy})))
        .collect();
    let kinds: BTreeMap<_, _> = check
        .incidents
        .iter()
        .map(|incident| (incident.kind.name(), explanation(incident.kind)))
        .collect();
    let (at_fault, mut nodes) = (check.nodes_at_fault(), report.nodes.iter().collect::<Vec<_>>());
    let is_cause = |name: &String| check.incidents.iter().any(|incident| incident.node == *name);
    nodes.sort_by_key(|node| !at_fault.contains(&node.name.as_str()) && !is_cause(&node.name));
    let (rates, (overload, load)) = (rates::measure(analysis)?, history::record(analysis)?);
    let mut capture = check.capture.clone();
    let files = CappedList::within(15 * KB, std::mem::take(&mut capture.files))?;
    Ok(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "verdict": verdict,
        "capture": capture,
        "files": files,
        "from": span.start().as_seconds(),
        "to": span.end().max(span.start()).as_seconds(),
        "quality": CappedList::within(15 * KB, &check.quality)?,
        "incidents": CappedList::within(40 * KB, &check.incidents)?,
        "kinds": kinds,
        "failures": CappedList::within(10 * KB, &report.failures)?,
        "peers": CappedList::within(20 * KB, &report.peers)?,
        "findings": CappedList::within(120 * KB, &check.findings)?,
        "exhibits": CappedList::within(250 * KB, exhibits)?,
        "rules": rules,
        "episodes": CappedList::within(280 * KB, report.episodes.iter().map(episode))?,
        "load": CappedList::within(170 * KB, &report.load)?,
        "nodes": CappedList::within(40 * KB, nodes)?,
        "links": CappedList::within(70 * KB, &report.links)?,
        "commands": CappedList::within(20 * KB, &report.commands)?,
        "rates": {"interval": rates.interval, "total": rates.total, "nodes": CappedList::within(130 * KB, rates.nodes)?},
        "overloadTables": overload.within(330 * KB)?,
        "loadTables": load.within(290 * KB)?,
    }))
}

/// With its reactions as rows: a peer report has one for every client, and names of fields would
/// take most of the room.
fn episode(episode: &Episode) -> Value {
    let row = |reaction: &Reaction| {
        let Reaction { node, heard, owed, estimated, offered, sent, .. } = reaction;
        let reduction = [reaction.asked_reduction, reaction.achieved_reduction];
        let rate = [reaction.asked_rate, reaction.achieved_rate];
        json!([node, heard, owed, estimated, offered, sent, reduction, rate])
    };
    json!({
        "reporter": episode.reporter,
        "type": episode.kind,
        "application_id": episode.application_id,
        "subject": episode.subject,
        "start": episode.start,
        "end": episode.end,
        "ending": episode.ending,
        "levels": episode.levels,
        "rows": episode.reactions.iter().map(row).collect::<Value>(),
    })
}

/// For a viewer that runs no scripts, as a ticket system's preview.
fn plain_text(report: &Report, clock: Clock) -> io::Result<String> {
    let mut text = Vec::new();
    let plain: &mut dyn Write = &mut text;
    let mut plain = StripStream::new(plain);
    let mut page = table::Page::new(&mut plain, 100);
    page.clock = clock;
    table::report(&mut page, report)?;
    text.truncate(20 * KB);
    Ok(String::from_utf8_lossy(&text).into())
}
