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

use std::io;

use super::document::{Check, Report};
use super::text::{counted, harmless};
pub use episodes::{level_sparkline, reaction_cells};
pub use explain::{rule, rule_list};
pub use findings::verdict;
pub use incidents::{incident_headline, incident_kind, incident_kinds};
pub use page::{Page, terminal_width};
pub use state::state;
pub use timeline::{describe, event};

/// The first screen says whether anything is wrong, who is at fault, and who was overloaded.
pub fn report(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    heading(page, &report.check)?;
    incidents::list(page, &report.check)?;
    findings::verdict_line(page, &report.check)?;
    incidents::all_clear(page, report)?;
    episodes::summary(page, report)?;
    findings::list(page, &report.check)?;
    incidents::failures(page, report)?;
    incidents::peers(page, report)?;
    episodes::details(page, report)?;
    load::sections(page, report)?;
    network::sections(page, report)?;
    quality(page, &report.check)
}

pub fn check(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    findings::verdict_line(page, check)?;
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
        format!(", {:.1} s from {} UTC", capture.duration, start[..19].replace('T', " "))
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
        page.dim(0, &format!("Findings, episodes and traffic are of {from:.2} s to {to:.2} s."))?;
    }
    page.blank()
}

fn quality(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    if !check.quality.is_empty() {
        page.section("Capture quality")?;
    }
    check.quality.iter().try_for_each(|remark| page.bullet(&harmless(&remark.message)))
}
