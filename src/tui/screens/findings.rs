//! The verdict, the findings, and what the selected one means.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};

use super::paint::{NOT_YET, columns, in_sight, list, pane, put, put_all, split, wrap};
use crate::findings::{Rule, Severity};
use crate::inspect::{Line, Role};
use crate::output::document::Finding;
use crate::output::table;
use crate::output::text::{count, counted, seconds};
use crate::tui::Browser;

pub fn draw(browser: &mut Browser, frame: &mut Frame<'_>, area: Rect) {
    let Some(verdict) = browser.snapshot.verdict.clone() else {
        return put(frame, area, &Line::of(Role::Faint, NOT_YET));
    };
    let (check, width) = (&verdict.report.check, area.width);
    let worst = check.findings.first().map_or(Role::Strong, |worst| role(worst.severity));
    let mut heading = wrap(worst, &table::verdict(check), width);
    let mut remarks = Vec::new();
    let quality = check.quality.iter().map(|remark| &remark.message);
    // A damaged file is both a warning and a remark.
    let all: indexmap::IndexSet<_> = browser.snapshot.warnings.iter().chain(quality).collect();
    for remark in all {
        remarks.extend(wrap(Role::Plain, &format!("- {remark}"), width));
    }
    if !remarks.is_empty() {
        remarks.splice(..0, [Line::default(), Line::of(Role::Strong, "Capture quality")]);
    }
    let Some(selected) = check.findings.get(browser.finding) else {
        heading.extend(remarks);
        return pane(browser, frame, area, &Line::of(Role::Strong, "Verdict"), &heading.into());
    };
    let [top, rest] =
        Layout::vertical([Constraint::Length(heading.len().min(2) as u16), Constraint::Fill(1)])
            .areas(area);
    put_all(frame, top, &heading);

    let [titles, rows, below] = split(browser, rest, check.findings.len());
    let headings = ["severity", "rule", "node", "count>", "from>"];
    let lines = columns(headings, check.findings.iter().map(row).collect(), width - 1);
    let shown = in_sight(browser, rows, browser.finding, check.findings.len());
    put(frame, Rect { x: titles.x + 1, width: width - 1, ..titles }, &lines[0]);
    list(browser, frame, rows, &lines[1..][shown]);

    let mut detail = detail(selected, verdict.findings[browser.finding].rule, width);
    detail.extend(remarks);
    let mut title = Line::of(Role::Strong, selected.rule);
    title.push(Role::Faint, format!(" {}, {}", selected.confidence.name(), selected.source));
    pane(browser, frame, below, &title, &detail.into());
}

fn role(severity: Severity) -> Role {
    match severity {
        Severity::Error => Role::Fault,
        Severity::Warning => Role::Warning,
        Severity::Note => Role::Overload,
    }
}

fn row(finding: &Finding) -> [(Role, String); 5] {
    [
        (role(finding.severity), finding.severity.name().into()),
        (Role::Strong, finding.rule.into()),
        (Role::Plain, finding.node.clone()),
        (Role::Plain, count(finding.count)),
        (Role::Plain, seconds(finding.first_time)),
    ]
}

fn detail(finding: &Finding, rule: &Rule, width: u16) -> Vec<Line> {
    let frames: Vec<_> = finding.frames.iter().map(u64::to_string).collect();
    let whereabouts = format!(
        "{} from {} to {}; frames {}",
        counted(finding.count, "message"),
        seconds(finding.first_time),
        seconds(finding.last_time),
        frames.join(", ")
    );
    let mut lines = wrap(Role::Plain, &format!("{}.", finding.message), width);
    lines.extend(wrap(Role::Faint, &whereabouts, width));
    for (title, text) in [("Why it matters", rule.why), ("What to change", rule.remedy)] {
        lines.extend([Line::default(), Line::of(Role::Strong, title)]);
        lines.extend(wrap(Role::Plain, text, width));
    }
    lines
}
