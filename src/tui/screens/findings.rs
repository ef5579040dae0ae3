//! The verdict, the findings, and what the selected one means.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};

use super::paint::{NOT_YET, columns, in_sight, list, pane, put, put_all, split, wrap};
use crate::findings::Severity;
use crate::inspect::{Line, Role};
use crate::output::document::Finding;
use crate::output::table;
use crate::output::text::{count, counted};
use crate::time::Clock;
use crate::tui::Browser;
use crate::tui::store::{Conclusions, Snapshot};

pub fn draw(browser: &mut Browser, frame: &mut Frame<'_>, area: Rect) {
    let Some(verdict) = browser.snapshot.verdict.clone() else {
        return put(frame, area, &Line::of(Role::Faint, NOT_YET));
    };
    let (check, width) = (&verdict.report.check, area.width);
    let worst = check.findings.first().map_or(Role::Strong, |worst| role(worst.severity));
    let mut heading = wrap(worst, &table::verdict(check), width);
    let (remarks, clock) = (remarks(&browser.snapshot, width), browser.clock());
    if check.findings.is_empty() {
        heading.extend(remarks);
        return pane(browser, frame, area, &Line::of(Role::Strong, "Verdict"), &heading.into());
    }
    let [top, rest] =
        Layout::vertical([Constraint::Length(heading.len().min(2) as u16), Constraint::Fill(1)])
            .areas(area);
    put_all(frame, top, &heading);

    let [titles, rows, below] = split(browser, rest, check.findings.len());
    let headings = ["severity", "rule", "node", "count>", "from>"];
    let lines = columns(
        headings,
        check.findings.iter().map(|finding| row(finding, clock)).collect(),
        width - 1,
    );
    let shown = in_sight(browser, rows, browser.finding, check.findings.len());
    put(frame, Rect { x: titles.x + 1, width: width - 1, ..titles }, &lines[0]);
    list(browser, frame, rows, &lines[1..][shown]);

    let (title, mut detail) = detail(&verdict, browser.finding, clock, width);
    detail.extend(remarks);
    pane(browser, frame, below, &title, &detail.into());
}

/// What the capture lacks, under a heading.
pub fn remarks(snapshot: &Snapshot, width: u16) -> Vec<Line> {
    let quality = snapshot.verdict.iter().flat_map(|verdict| &verdict.report.check.quality);
    // A damaged file is both a warning and a remark.
    let all: indexmap::IndexSet<_> =
        snapshot.warnings.iter().chain(quality.map(|remark| &remark.message)).collect();
    let mut lines: Vec<_> =
        all.iter().flat_map(|remark| wrap(Role::Plain, &format!("- {remark}"), width)).collect();
    if !lines.is_empty() {
        lines.splice(..0, [Line::default(), Line::of(Role::Strong, "Capture quality")]);
    }
    lines
}

pub fn role(severity: Severity) -> Role {
    match severity {
        Severity::Error => Role::Fault,
        Severity::Warning => Role::Warning,
        Severity::Note => Role::Overload,
    }
}

fn row(finding: &Finding, clock: Clock) -> [(Role, String); 5] {
    [
        (role(finding.severity), finding.severity.name().into()),
        (Role::Strong, finding.rule.into()),
        (Role::Plain, finding.node.clone()),
        (Role::Plain, count(finding.count)),
        (Role::Plain, clock.at(finding.first_time)),
    ]
}

/// A title, and what the finding at this place means.
pub fn detail(verdict: &Conclusions, place: usize, clock: Clock, width: u16) -> (Line, Vec<Line>) {
    let (finding, rule) = (&verdict.report.check.findings[place], verdict.findings[place].rule);
    let mut title = Line::of(Role::Strong, finding.rule);
    title.push(Role::Faint, format!(" {}, {}", finding.confidence.name(), finding.source));
    let frames: Vec<_> = finding.frames.iter().map(u64::to_string).collect();
    let whereabouts = format!(
        "{} from {} to {}; frames {}",
        counted(finding.count, "message"),
        clock.at(finding.first_time),
        clock.at(finding.last_time),
        frames.join(", ")
    );
    let mut lines = wrap(Role::Plain, &format!("{}.", finding.message), width);
    lines.extend(wrap(Role::Faint, &whereabouts, width));
    for (title, text) in [("Why it matters", rule.why), ("What to change", rule.remedy)] {
        lines.extend([Line::default(), Line::of(Role::Strong, title)]);
        lines.extend(wrap(Role::Plain, text, width));
    }
    (title, lines)
}
