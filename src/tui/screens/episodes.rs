//! The overload episodes, and who obeyed the selected one.

use ratatui::Frame;
use ratatui::layout::Rect;

use super::paint::{NOT_YET, columns, in_sight, list, pane, put, split, wrap};
use crate::inspect::{Line, Role};
use crate::output::document::{Episode, Outcomes, Reaction};
use crate::output::table::{level_sparkline, reaction_cells};
use crate::output::text::{application, count, wait};
use crate::time::Clock;
use crate::tui::Browser;

pub fn draw(browser: &mut Browser, frame: &mut Frame<'_>, area: Rect) {
    let Some(verdict) = browser.snapshot.verdict.clone() else {
        return put(frame, area, &Line::of(Role::Faint, NOT_YET));
    };
    let (episodes, width) = (&verdict.report.episodes, area.width);
    let Some(selected) = episodes.get(browser.episode) else {
        return put(
            frame,
            area,
            &Line::of(
                Role::Plain,
                "There is no overload episode: no node sent a DOIC overload report.",
            ),
        );
    };
    let now = browser.snapshot.now.as_seconds();
    let [titles, rows, below] = split(browser, area, episodes.len());
    let shown = in_sight(browser, rows, browser.episode, episodes.len());
    let cells = episodes[shown]
        .iter()
        .map(|episode| row(episode, browser.clock(), now, usize::from(width) / 5));
    let headings = ["overloaded", "type", "app", "from>", "to>", "peak>", "asked"];
    let lines = columns(headings, cells.collect(), width - 1);
    put(frame, Rect { x: titles.x + 1, width: width - 1, ..titles }, &lines[0]);
    list(browser, frame, rows, &lines[1..]);
    let ending = if selected.ending == "zero" { "fell to 0 %" } else { selected.ending };
    let mut title = Line::of(Role::Strong, &selected.reporter);
    title.push(Role::Faint, format!(" from frame {}, {ending}", selected.frame));
    pane(browser, frame, below, &title, &detail(selected, browser.clock(), now, width).into());
}

fn row(episode: &Episode, clock: Clock, now: f64, bars: usize) -> [(Role, String); 7] {
    [
        (Role::Strong, episode.subject.clone()),
        (Role::Plain, episode.kind.into()),
        (Role::Plain, application(episode.application_id)),
        (Role::Plain, clock.at(episode.start)),
        (Role::Plain, episode.end.map_or("ongoing".into(), |end| clock.at(end))),
        (Role::Plain, episode.peak().map(|peak| peak.to_string()).unwrap_or_default()),
        (Role::Warning, level_sparkline(episode, now, bars)),
    ]
}

fn detail(episode: &Episode, clock: Clock, now: f64, width: u16) -> Vec<Line> {
    let mut steps: Vec<_> = episode
        .levels
        .iter()
        .map(|step| format!("{} at {}", step.level, clock.at(step.time)))
        .collect();
    if steps.len() > 8 {
        steps.splice(4..steps.len() - 3, ["…".into()]);
    }
    let mut lines = vec![Line::of(Role::Warning, level_sparkline(episode, now, width.into()))];
    lines.extend(wrap(Role::Plain, &format!("Asked {}", steps.join(" → ")), width));
    if !episode.reactions.is_empty() {
        let headings = [
            "reacting node",
            "first OLR>",
            "asked>",
            "achieved>",
            "sent>",
            "diverted>",
            "rejected>",
        ];
        lines.push(Line::default());
        lines.extend(columns(headings, episode.reactions.iter().map(reaction).collect(), width));
    }
    if episode.reactions.iter().any(|reaction| reaction.estimated || !reaction.owed) {
        lines.push(Line::of(Role::Faint, "~ is an estimate; * need not abate here"));
    }
    let phases = episode.phases().map(answers);
    lines.push(Line::default());
    lines.extend(columns(
        ["its answers", "count>", "p50>", "p99>", "results"],
        phases.collect(),
        width,
    ));
    lines
}

fn reaction(reaction: &Reaction) -> [(Role, String); 7] {
    let [node, heard, asked, achieved, sent] = reaction_cells(reaction);
    let [diverted, rejected] = [reaction.diverted, reaction.rejected]
        .map(|requests| requests.map(count).unwrap_or_default());
    [node, heard, asked, achieved, sent, diverted, rejected].map(|cell| (Role::Plain, cell))
}

fn answers((phase, outcomes): (&str, &Outcomes)) -> [(Role, String); 5] {
    let results = outcomes.results.iter().map(|result| {
        let code = result.code.map_or("none".into(), |code| code.to_string());
        format!("{} × {code}", count(result.count))
    });
    let [p50, p99] =
        outcomes.response_time.map(|times| [times.p50, times.p99].map(wait)).unwrap_or_default();
    [phase.into(), count(outcomes.answers), p50, p99, results.collect::<Vec<_>>().join(", ")]
        .map(|cell| (Role::Plain, cell))
}
