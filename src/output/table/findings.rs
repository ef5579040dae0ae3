//! The verdict, and the findings behind it.

use std::io;

use owo_colors::{OwoColorize, Style};

use super::Page;
use crate::findings::Severity;
use crate::output::document::{Check, Finding};
use crate::output::text::{counted, harmless, seconds};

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
    match check.nodes_at_fault().as_slice() {
        [] if check.capture.messages + check.capture.truncated == 0 => {
            "No Diameter messages were found.".into()
        }
        [] if counts.is_empty() => "No faults found.".into(),
        [] => format!("No faults found; {}.", counts[0]),
        nodes if nodes.len() > 4 => format!(
            "{}. At fault: {} and {} more.",
            counts.join(", "),
            nodes[..3].join(", "),
            nodes.len() - 3
        ),
        nodes => format!("{}. At fault: {}.", counts.join(", "), nodes.join(", ")),
    }
}

pub fn verdict_line(page: &mut Page<'_>, check: &Check) -> io::Result<()> {
    let style = match check.findings.first().map(|worst| worst.severity) {
        Some(severity @ (Severity::Error | Severity::Warning)) => colour(severity),
        _ if check.capture.messages == 0 => colour(Severity::Warning),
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
        page.dim(10, &whereabouts(finding))?;
    }
    page.rest(2, &check.findings, MOST)?;
    page.dim(2, &format!("What to do: diascope explain {}", worst.rule))
}

fn whereabouts(finding: &Finding) -> String {
    let span = match (seconds(finding.first_time), seconds(finding.last_time)) {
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
