//! The documents as text for a terminal.

mod episodes;
mod explain;
mod findings;
mod incidents;
mod load;
mod network;
mod page;
mod state;
mod timeline;

use crate::time::TimeFormat;
use std::cmp::Reverse;
use std::io;

use super::document::{Check, Report};
use super::text::{counted, harmless};
pub use episodes::{level_sparkline, reaction_cells};
pub use explain::{rule, rule_list};
pub use findings::verdict;
pub use incidents::{incident_headline, incident_kind, incident_kinds};
pub use page::{Page, terminal_width};
pub use state::state;
pub use timeline::{describe, event, line};

/// The first screen says what went wrong, who is at fault, and who was overloaded. Every list
/// leads with what is worst.
pub fn report(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    let report = &by_harm(report);
    heading(page, &report.check)?;
    incidents::list(page, &report.check)?;
    if report.check.nodes_at_fault().is_empty() {
        incidents::all_clear(page, report)?;
        findings::verdict_line(page, &report.check)?;
    } else {
        findings::verdict_line(page, &report.check)?;
        incidents::all_clear(page, report)?;
    }
    episodes::summary(page, report)?;
    findings::list(page, &report.check)?;
    incidents::failures(page, report)?;
    incidents::peers(page, report)?;
    episodes::details(page, report)?;
    load::sections(page, report)?;
    network::sections(page, report)?;
    quality(page, &report.check)
}

/// JSON keeps its lists in orders that do not change from one run to the next.
fn by_harm(report: &Report) -> Report {
    let (mut report, end) = (report.clone(), report.check.capture.duration);
    report.episodes.sort_by_cached_key(|episode| {
        // A rate limit says nothing of how much it cuts, and is taken for a half.
        let cut = episode.peak().and_then(|peak| peak.reduction).unwrap_or(50);
        let harm = f64::from(cut) * (episode.end.unwrap_or(end) - episode.start);
        (episode.end.is_some(), Reverse(harm as u64))
    });
    let at_fault = report.check.nodes_at_fault();
    for episode in &mut report.episodes {
        episode
            .reactions
            .sort_by_key(|it| (!at_fault.contains(&it.node.as_str()), Reverse(it.sent)));
    }
    report.links.sort_by_key(|link| Reverse(link.failed + link.unanswered));
    report.load.sort_by(|a, b| b.peak_busy.total_cmp(&a.peak_busy));
    report
}

/// Incidents are told in full if they are what the user checks for.
pub fn check(page: &mut Page<'_>, check: &Check, for_incidents: bool) -> io::Result<()> {
    if for_incidents {
        incidents::list(page, check)?;
    }
    findings::verdict_line(page, check)?;
    if !for_incidents && !check.incidents.is_empty() {
        page.hanging(
            0,
            2,
            &format!("{} `diascope report` says more.", incident_headline(&check.incidents)),
        )?;
    }
    findings::list(page, check)?;
    quality(page, check)
}

fn heading(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    let capture = &check.capture;
    let files = match capture.files.as_slice() {
        [file] => harmless(file).into_owned(),
        files => counted(files.len() as u64, "file"),
    };
    let start = capture.start.as_ref().map(|start| {
        let origin = match page.clock.format {
            TimeFormat::Absolute | TimeFormat::AbsoluteDate => page.clock.origin(),
            _ => format!("{} UTC", start[..19].replace('T', " ")),
        };
        format!(", {:.1} s from {origin}", capture.duration)
    });
    page.dim(
        0,
        &format!(
            "{files}: {} in {}{}",
            counted(capture.messages, "message"),
            counted(capture.packets, "packet"),
            start.unwrap_or_default()
        ),
    )?;
    if let Some([from, to]) = capture.window {
        let (from, to) = (page.instant(from), page.instant(to));
        page.dim(0, &format!("Findings, episodes and traffic are of {from} to {to}."))?;
    }
    page.blank()
}

fn quality(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    if !check.quality.is_empty() {
        page.section("Capture quality")?;
    }
    check.quality.iter().try_for_each(|remark| page.bullet(&harmless(&remark.message)))
}
