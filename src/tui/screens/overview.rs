//! The first screen: the verdict, traffic over time, and the incidents and findings.

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};

use super::paint::{NOT_YET, columns, in_sight, list, pane, put_all, wrap};
use super::{charts, findings, lists};
use crate::inspect::{Line, Role};
use crate::output::document::{Incident, Report};
use crate::output::table;
use crate::time::Clock;
use crate::time::Time;
use crate::tui::Browser;
use crate::tui::browser::Screen;

/// The busiest links that are shown; the peer list has them all.
const MOST_PEERS: usize = 40;

pub fn draw(browser: &mut Browser, frame: &mut Frame<'_>, area: Rect) {
    let (snapshot, clock, width) = (browser.snapshot.clone(), browser.clock(), area.width);
    let mut top = match &snapshot.verdict {
        Some(verdict) => headline(&verdict.report, width),
        None => vec![Line::of(Role::Faint, NOT_YET)],
    };
    if !snapshot.messages.ids().is_empty() && !browser.is_zoomed {
        let marked: Vec<_> = browser
            .incidents()
            .iter()
            .map(|incident| {
                [incident.start, incident.end.unwrap_or(f64::MAX)].map(Time::from_seconds_f64)
            })
            .collect();
        let rows = usize::from(area.height / 10).clamp(1, 5);
        top.extend(charts::lines(&snapshot.trend, clock, &marked, (width, rows)));
    }
    let count = browser.incidents().len() + browser.findings().len();
    let most = if browser.is_zoomed { 1 } else { usize::from(area.height / 6).max(1) };
    let heights = [top.len(), count.min(most)].map(|height| Constraint::Length(height as u16));
    let [above, rows, below] =
        Layout::vertical([heights[0], heights[1], Constraint::Fill(1)]).areas(area);
    put_all(frame, above, &top);
    let Some(verdict) = &snapshot.verdict else { return };

    let (report, place) = (&verdict.report, browser.item);
    let (mut title, mut detail) = (Line::of(Role::Strong, "Peers"), Vec::new());
    if count > 0 {
        let shown = in_sight(browser, rows, place, count);
        list(
            browser,
            frame,
            rows,
            &columns(["kind", "node", "when"], items(report, clock), width - 1)[1..][shown],
        );
        (title, detail) = match report.check.incidents.get(place) {
            Some(incident) => {
                (Line::of(Role::Strong, incident.kind.name()), incident_detail(incident, width))
            }
            None => findings::detail(verdict, place - report.check.incidents.len(), clock, width),
        };
        title.push(Role::Faint, format!("  {} of {count}", place + 1));
        detail.push(Line::default());
    }
    if !verdict.peers.is_empty() {
        detail.extend(lists::lines(browser, Screen::Peers, 0..MOST_PEERS, width));
    }
    detail.extend(findings::remarks(&snapshot, width));
    if !detail.is_empty() {
        pane(browser, frame, below, &title, &detail.into());
    }
}

fn headline(report: &Report, width: u16) -> Vec<Line> {
    let worst =
        report.check.findings.first().map_or(Role::Strong, |worst| findings::role(worst.severity));
    let role = if report.check.incidents.is_empty() { worst } else { Role::Fault };
    let mut lines = wrap(
        role,
        &format!(
            "{} {}",
            table::incident_headline(&report.check.incidents),
            table::verdict(&report.check)
        ),
        width,
    );
    lines.truncate(2);
    lines
}

fn items(report: &Report, clock: Clock) -> Vec<[(Role, String); 3]> {
    let incidents = report.check.incidents.iter().map(|incident| {
        let nodes = [&incident.node].into_iter().chain(&incident.peer).map(String::as_str);
        let end = incident.end.map_or("the end".into(), |end| clock.at(end));
        [
            (Role::Fault, format!("incident: {}", incident.kind.name())),
            (Role::Strong, nodes.collect::<Vec<_>>().join(", ")),
            (Role::Plain, format!("{} to {end}", clock.at(incident.start))),
        ]
    });
    let findings = report.check.findings.iter().map(|finding| {
        [
            (
                findings::role(finding.severity),
                format!("{}: {}", finding.severity.name(), finding.rule),
            ),
            (Role::Strong, finding.node.clone()),
            (
                Role::Plain,
                format!("{} to {}", clock.at(finding.first_time), clock.at(finding.last_time)),
            ),
        ]
    });
    incidents.chain(findings).collect()
}

fn incident_detail(incident: &Incident, width: u16) -> Vec<Line> {
    let mut lines = wrap(Role::Plain, &incident.message, width);
    let triggers = incident.triggers.iter().map(|trigger| ("trigger", &trigger.message));
    let effects = incident.effects.iter().map(|effect| ("effect", &effect.message));
    for (label, text) in triggers.chain(effects).chain(incident.notes.iter().map(|note| ("", note)))
    {
        for (place, mut line) in wrap(Role::Plain, text, width - 9).into_iter().enumerate() {
            line.0.insert(0, (Role::Faint, format!("{:9}", if place == 0 { label } else { "" })));
            lines.push(line);
        }
    }
    lines
}
