//! What went wrong, where and when; and the failures and peer events behind that.

use std::io;

use owo_colors::{OwoColorize, Style};

use super::page::Page;
use crate::incidents::{Explanation, IncidentKind, explanation};
use crate::output::document::{Check, Incident, Report};
use crate::output::text::{count, counted, harmless, listed};

/// Incidents that are told in full, and in all.
const MOST_IN_FULL: usize = 3;
const MOST: usize = 8;
const MOST_MENTIONS: usize = 5;
const MOST_FAILURES: usize = 8;
const MOST_PEERINGS: usize = 6;

/// "1 incident. Cause: ocs1.example.org."
pub fn incident_headline(incidents: &[Incident]) -> String {
    let cause = |incident: &Incident| match &incident.peer {
        Some(peer) if *peer != incident.node => format!("between {} and {peer}", incident.node),
        _ => incident.node.clone(),
    };
    let causes: indexmap::IndexSet<_> = incidents.iter().map(cause).collect();
    let (all, causes) = (counted(incidents.len() as u64, "incident"), Vec::from_iter(causes));
    match causes.as_slice() {
        [] => "No incidents.".into(),
        [cause] => format!("{all}. Cause: {cause}."),
        causes if causes.len() > 4 => format!("{all}. Causes: {}.", listed(causes, 3)),
        causes => format!("{all}. Causes: {}.", causes.join("; ")),
    }
}

pub fn list(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    let Some(worst) = check.incidents.first() else { return Ok(()) };
    page.styled(0, Style::new().red().bold(), &incident_headline(&check.incidents))?;
    for (index, incident) in page.first(&check.incidents, MOST).iter().enumerate() {
        let end = incident.end.map_or("the end".into(), |end| page.time(end));
        let span = match page.time(incident.start) {
            start if start == end => start,
            start => format!("{start} to {end}"),
        };
        page.hanging(0, 2, &format!("{}  {}", span.bold(), incident.message))?;
        if index < MOST_IN_FULL || page.all {
            details(page, incident)?;
        }
    }
    page.rest(2, &check.incidents, MOST)?;
    page.dim(2, &format!("What to look at next: diascope explain {}", worst.kind.name()))?;
    page.blank()
}

fn details(page: &mut Page<'_>, incident: &Incident) -> io::Result<()> {
    for (title, mentions) in [("trigger", &incident.triggers), ("effects", &incident.effects)] {
        for (index, mention) in page.first(mentions, MOST_MENTIONS).iter().enumerate() {
            match index {
                0 => page.hanging(2, 11, &format!("{}  {}", title.dimmed(), mention.message))?,
                _ => page.text(11, &mention.message)?,
            }
        }
        page.rest(11, mentions, MOST_MENTIONS)?;
    }
    if !incident.notes.is_empty() {
        page.text(2, &incident.notes.join(" "))?;
    }
    let harm = match (incident.requests, incident.failed) {
        (0, _) => String::new(),
        (all, failed) if all == failed => format!("; {} failed", counted(all, "request")),
        (all, 0) => format!("; {} affected", counted(all, "request")),
        (all, failed) => {
            format!("; {} affected, and {} of them failed", counted(all, "request"), count(failed))
        }
    };
    let frames =
        incident.frames.iter().enumerate().map(|(index, frame)| match &incident.frame_files {
            Some(files) => format!("{frame} in {}", harmless(&files[index])),
            None => frame.to_string(),
        });
    let noun = if incident.frames.len() == 1 { "frame" } else { "frames" };
    let (kind, confidence) = (incident.kind.name(), incident.confidence.name());
    page.dim(
        2,
        &format!(
            "{kind}, {confidence}{harm}; see {noun} {}",
            frames.collect::<Vec<_>>().join(", ")
        ),
    )
}

/// For a capture with no incident: what was looked for.
pub fn all_clear(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if !report.check.incidents.is_empty() || report.links.is_empty() {
        return Ok(());
    }
    let requests = counted(report.links.iter().map(|link| link.requests).sum(), "request");
    let checked = format!(
        "Checked {requests} on {} for slow, silent and rejecting nodes, missing routes, loops, lost or \
         refused connections, and lossy paths.",
        counted(report.links.len() as u64, "link")
    );
    page.hanging(0, 2, &format!("{} {checked}", incident_headline(&[]).green().bold()))
}

pub fn failures(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if report.failures.is_empty() {
        return Ok(());
    }
    page.section("Failures")?;
    let shown = page.first(&report.failures, MOST_FAILURES);
    let width = shown.iter().map(|failure| count(failure.count).len()).max().unwrap_or(0);
    for failure in shown {
        let name = failure.name.map(|name| format!(" {name}")).unwrap_or_default();
        let message =
            failure.error_message.iter().map(|message| format!("; Error-Message \"{message}\""));
        let avp = failure.failed_avp.iter().map(|avp| format!("; Failed-AVP {avp}"));
        let (times, detail) = (count(failure.count), message.chain(avp).collect::<String>());
        let line = format!("{times} × {}{name}, from {}{detail}", failure.code, failure.node);
        page.hanging(2 + width - times.len(), 5 + width, &line)?;
    }
    page.rest(2, &report.failures, MOST_FAILURES)
}

pub fn peers(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if !report.peers.is_empty() {
        page.section("Peers")?;
    }
    for peering in page.first(&report.peers, MOST_PEERINGS) {
        page.bullet(&page.first(&peering.events, MOST_MENTIONS).join(" "))?;
        page.rest(4, &peering.events, MOST_MENTIONS)?;
    }
    page.rest(2, &report.peers, MOST_PEERINGS)
}

pub fn incident_kind(page: &mut Page<'_>, explanation: &Explanation) -> io::Result<()> {
    page.hanging(
        0,
        2,
        &format!(
            "{}: an incident, which names {}",
            explanation.kind.name().bold(),
            explanation.node
        ),
    )?;
    for (title, text) in [
        ("What it means", explanation.what),
        ("How it is told from the others", explanation.told_apart),
        ("What to look at next", explanation.next),
    ] {
        page.section(title)?;
        page.text(2, text)?;
    }
    Ok(())
}

pub fn incident_kinds(page: &mut Page<'_>) -> io::Result<()> {
    page.section("Incidents")?;
    IncidentKind::ALL.into_iter().try_for_each(|kind| {
        page.hanging(2, 14, &format!("{:11} {}", kind.name(), explanation(kind).what))
    })
}
