//! The verdict, and the findings behind it.

use std::io;

use owo_colors::{OwoColorize, Style};

use super::Page;
use crate::findings::{Confidence, Severity};
use crate::output::document::{Check, Finding};
use crate::output::text::{counted, harmless, listed};

const MOST: usize = 20;

pub fn colour(severity: Severity) -> Style {
    match severity {
        Severity::Error => Style::new().red().bold(),
        Severity::Warning => Style::new().yellow().bold(),
        Severity::Note => Style::new().cyan(),
    }
}

/// One sentence or two on whether anything is wrong, and with whom.
pub fn verdict(check: &Check) -> String {
    let counts = [Severity::Error, Severity::Warning, Severity::Note]
        .map(|severity| (check.count(severity), severity.name()));
    let counts: Vec<_> = counts
        .iter()
        .filter(|count| count.0 > 0)
        .map(|&(count, noun)| counted(count, noun))
        .collect();
    let (mut suspected, at_fault) = (check.nodes_at_fault(), check.nodes_with(Confidence::Proven));
    suspected.retain(|node| !at_fault.contains(node));
    let named = [("At fault", at_fault), ("Suspected", suspected)]
        .map(|(title, nodes)| match nodes.len() {
            0 => String::new(),
            1..=4 => format!(" {title}: {}.", nodes.join(", ")),
            _ => format!(" {title}: {}.", listed(&nodes, 3)),
        })
        .concat();
    // Beside an incident, "no faults" would read as "no trouble".
    let none = if check.incidents.is_empty() { "No faults found" } else { "No rule was broken" };
    match counts.as_slice() {
        _ if !named.is_empty() => format!("{}.{named}", counts.join(", ")),
        _ if check.capture.messages + check.capture.truncated == 0 => {
            "No Diameter messages were found.".into()
        }
        [] => format!("{none}."),
        [notes, ..] => format!("{none}; {notes}."),
    }
}

pub fn verdict_line(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    let style = match check.findings.first().map(|worst| worst.severity) {
        Some(severity @ (Severity::Error | Severity::Warning)) => colour(severity),
        _ if check.capture.messages == 0 => colour(Severity::Warning),
        _ if !check.incidents.is_empty() => Style::new(),
        _ => Style::new().green().bold(),
    };
    page.styled(0, style, &verdict(check))
}

pub fn list(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    let Some(worst) = check.findings.first() else { return Ok(()) };
    page.section("Findings")?;
    for finding in page.first(&check.findings, MOST) {
        let label = format!("{:7}", finding.severity.name());
        page.hanging(
            2,
            10,
            &format!(
                "{} {} ({}, {})",
                label.style(colour(finding.severity)),
                finding.rule.bold(),
                finding.confidence.name(),
                finding.source
            ),
        )?;
        page.text(10, &format!("{}.", finding.message))?;
        page.dim(10, &whereabouts(page, finding))?;
    }
    page.rest(2, &check.findings, MOST)?;
    page.dim(2, &format!("What to do: diascope explain {}", worst.rule))
}

fn whereabouts(page: &Page<'_>, finding: &Finding) -> String {
    let span = match (page.instant(finding.first_time), page.instant(finding.last_time)) {
        (first, last) if first == last => format!("at {first}"),
        (first, last) => format!("from {first} to {last}"),
    };
    let frames =
        finding.frames.iter().enumerate().map(|(index, frame)| match &finding.frame_files {
            Some(files) if files.get(index + 1) != files.get(index) => {
                format!("{frame} in {}", harmless(&files[index]))
            }
            _ => frame.to_string(),
        });
    let noun = if finding.frames.len() == 1 { "frame" } else { "frames" };
    format!(
        "{} {span}; see {noun} {}",
        counted(finding.count, "message"),
        frames.collect::<Vec<_>>().join(", ")
    )
}
