//! The filter bar, the message list, and a pane about the selected message.

use std::collections::BTreeSet;
use std::io;
use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};

use super::ladder;
use super::paint::{PaneText, in_sight, list, pane, put, split};
use super::tables::{self, Scope};
use crate::inspect::{ItemReader, Line, List, Role, Secrets, Summary, detail_lines, hex_lines};
use crate::output::text::{application, count, harmless};
use crate::tui::browser::Pane;
use crate::tui::{Browser, Phase};

/// From this width on, there is a second pane: the tables, if they hold anything.
const TWO_PANES: u16 = 150;

pub fn draw(browser: &mut Browser, frame: &mut Frame<'_>, area: Rect) -> io::Result<()> {
    // A list that may still grow keeps its room.
    let is_searching = browser.search.as_ref().is_some_and(|search| search.reached.is_some());
    let is_final = browser.snapshot.phase == Phase::Complete && !is_searching;
    let [bar, mut rows, mut below] =
        split(browser, area, if is_final { browser.listed() } else { usize::MAX });
    filter_bar(browser, frame, bar);
    let Some(selected) = browser.selected() else {
        put(frame, rows, &Line::of(Role::Faint, why_empty(browser)));
        return Ok(());
    };
    let (scope, shown_pane) = (scope(browser, selected)?, browser.shown_pane());
    let time = browser.clock().precisely(scope.time, 3);
    let when = format!("at {time}{}", if scope.nodes.is_some() { ", two nodes" } else { "" });
    let tables = |width| tables::content(&browser.snapshot, &scope, width);
    if area.width >= TWO_PANES && shown_pane != Pane::Tables {
        let [left, right] = Layout::horizontal([Constraint::Fill(1); 2]).spacing(2).areas(below);
        // Tables with no entry are one line that says so.
        let (title, beside) = match tables(right.width)? {
            tables if tables.lines.len() > 1 => (format!("OCS and load {when}"), tables),
            _ if shown_pane == Pane::Avps => {
                ("Ladder".into(), ladder::content(browser, selected, right.width)?)
            }
            _ => ("AVPs".into(), message_content(browser, Pane::Avps, selected, right.width)?),
        };
        beside.draw(frame, right, &Line::of(Role::Strong, title), None);
        below = left;
    }
    let content = match shown_pane {
        Pane::Tables => tables(below.width)?,
        Pane::Ladder => ladder::content(browser, selected, below.width)?,
        Pane::Avps | Pane::Bytes => message_content(browser, shown_pane, selected, below.width)?,
    };
    if shown_pane == Pane::Tables && content.lines.len() == 1 {
        [rows, below] =
            Layout::vertical([Constraint::Fill(1), Constraint::Length(2)]).areas(rows.union(below));
    }
    let shown = in_sight(browser, rows, browser.place(), browser.listed());
    list(browser, frame, rows, &lines(browser, shown, area.width - 1)?);
    let mut title = Line::default();
    for &pane in browser.panes() {
        let name = ["OCS", "AVPs", "Ladder", "Bytes"][pane as usize];
        match pane == shown_pane {
            true => title.push(Role::Strong, format!("[{name}]")),
            false => title.push(Role::Faint, format!(" {name} ")),
        }
    }
    title.push(Role::Plain, format!("  {when}"));
    pane(browser, frame, below, &title, &content);
    Ok(())
}

/// While a tap is followed, the tables are those of the present.
fn scope(browser: &Browser, selected: u64) -> io::Result<Scope> {
    let snapshot = &browser.snapshot;
    let own = snapshot.messages.with(selected, |kept| {
        let nodes = snapshot.context(kept).nodes.filter(|_| browser.is_narrowed);
        (kept.captured.when.clock, nodes.map(|nodes| nodes.map(String::from)))
    })?;
    let (time, nodes) = own.unwrap_or_default();
    Ok(match browser.is_following {
        true => Scope { message: snapshot.messages.ids().end - 1, time: snapshot.now, nodes },
        false => Scope { message: selected, time: browser.instant.unwrap_or(time), nodes },
    })
}

fn why_empty(browser: &Browser) -> &'static str {
    match &browser.search {
        Some(search) if search.reached.is_some() => " No match so far.",
        Some(_) => " No message matches; Esc clears the filter.",
        None if browser.snapshot.phase == Phase::Complete => " No Diameter messages were found.",
        None => " No Diameter messages so far.",
    }
}

fn filter_bar(browser: &Browser, frame: &mut Frame<'_>, area: Rect) {
    let (kept, listed) = (browser.snapshot.messages.ids(), browser.listed());
    let place = listed.min(browser.place() + 1);
    let mut tally = format!(" {} of {}", count(place as u64), count(listed as u64));
    if let Some(reached) = browser.search.as_ref().and_then(|search| search.reached) {
        let done = reached.saturating_sub(kept.start) * 100 / (kept.end - kept.start).max(1);
        if done < 90 || browser.snapshot.phase == Phase::Complete {
            tally = format!(" searching {done} %,{tally}");
        }
    }
    if kept.start > 0 {
        tally += &format!(", {} forgotten", count(kept.start));
    }
    let [left, right] =
        Layout::horizontal([Constraint::Fill(1), Constraint::Length(tally.len() as u16)])
            .areas(area);
    let mut line = Line::of(Role::Faint, " Filter: ");
    match &browser.search {
        Some(search) => line.push(Role::Overload, harmless(&search.text)),
        None => line.push(Role::Faint, "none"),
    }
    put(frame, left, &line);
    put(frame, right, &Line::of(Role::Faint, tally));
}

fn lines(browser: &Browser, places: Range<usize>, width: u16) -> io::Result<Vec<Line>> {
    let snapshot = &browser.snapshot;
    let ids: Vec<_> = places.filter_map(|place| browser.listed_at(place)).collect();
    let (mut reader, mut summaries) = (ItemReader::new(snapshot.dialect.clone()), Vec::new());
    let no_sessions = Default::default();
    // Neighbours mostly share a page, which is then read once.
    for run in ids.chunk_by(|one, next| next - one < 256) {
        snapshot.messages.each(run[0]..run[run.len() - 1] + 1, |kept| {
            if run.contains(&kept.captured.id.0) {
                let context = snapshot.context(kept);
                let file = context.file.map(|path| path.rsplit('/').next().unwrap_or(path));
                let file = file.map(|name| harmless(name).into_owned());
                let message = &kept.captured.message;
                let sessions =
                    snapshot.verdict.as_deref().map_or(&no_sessions, |verdict| &verdict.sessions);
                let subscriber =
                    sessions.subscriber(message, context.dictionary).unwrap_or_default();
                let about = [application(Some(message.header.application)), subscriber.to_string()];
                summaries.push((Summary::of(&context, &mut reader), file, about));
            }
        })?;
    }
    let mut names: BTreeSet<_> =
        snapshot.verdict.iter().flat_map(|verdict| verdict.annotations.nodes()).collect();
    names.extend(summaries.iter().flat_map(|(summary, ..)| &summary.nodes).map(String::as_str));
    let mut list = List::new(&Vec::from_iter(names), browser.time, Some(width.into()));
    let mut lay_out = || -> Vec<_> {
        summaries
            .iter()
            .map(|(summary, file, [application, subscriber])| {
                list.line_about(summary, file.as_deref(), Some([application, subscriber]))
            })
            .collect()
    };
    // Its columns widen as it goes, so only the second time are they all alike.
    lay_out();
    Ok(lay_out())
}

fn message_content(
    browser: &Browser,
    pane: Pane,
    selected: u64,
    width: u16,
) -> io::Result<PaneText> {
    let lines = browser.snapshot.messages.with(selected, |kept| {
        let context = browser.snapshot.context(kept);
        match pane {
            Pane::Bytes => hex_lines(&context, Secrets::Masked),
            _ => detail_lines(&context, Secrets::Masked, Some(width.into())),
        }
    })?;
    let lines: Vec<_> = lines.into_iter().flatten().flat_map(|line| fold(line, width)).collect();
    let is_alarming =
        |line: &Line| line.0.iter().any(|p| matches!(p.0, Role::Fault | Role::Warning));
    let focus = lines.iter().position(is_alarming).unwrap_or(0);
    Ok(PaneText { lines, focus })
}

/// A value that is wider than the pane goes on over further lines.
fn fold(line: Line, width: u16) -> Vec<Line> {
    const INDENT: &str = "        ";
    if line.width() <= width.into() {
        return vec![line];
    }
    let (mut lines, mut open, mut used) = (Vec::new(), Line::default(), 0);
    for (role, text) in line.0 {
        let mut piece = String::new();
        for letter in text.chars() {
            let wide = unicode_width::UnicodeWidthChar::width(letter).unwrap_or(0);
            if used + wide > width.into() {
                open.push(role, std::mem::take(&mut piece));
                lines.push(std::mem::replace(&mut open, Line::of(Role::Plain, INDENT)));
                used = INDENT.len();
            }
            piece.push(letter);
            used += wide;
        }
        open.push(role, piece);
    }
    lines.push(open);
    lines
}
