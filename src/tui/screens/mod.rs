//! Draws the browser: a bar at the top, a screen, and a bar at the bottom.

mod charts;
mod episodes;
mod findings;
mod ladder;
mod lists;
mod messages;
mod overview;
mod paint;
mod tables;

use std::io;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Modifier;
use unicode_width::UnicodeWidthStr;

use super::Phase;
use super::browser::{Browser, Screen};
use super::keys::HELP;
use super::prompt::{Prompt, Question};
use crate::inspect::{Line, Role};
use crate::output::text::{count, counted, harmless};
use paint::{put, put_all, wrap};

const SMALLEST: (u16, u16) = (40, 10);

pub fn draw(browser: &mut Browser, frame: &mut Frame<'_>) -> io::Result<()> {
    let area = frame.area();
    if area.width < SMALLEST.0 || area.height < SMALLEST.1 {
        put_all(frame, area, &wrap(Role::Warning, "The window is too small; q quits.", area.width));
        return Ok(());
    }
    let notice = browser.notice.as_ref().map(|notice| wrap(Role::Warning, notice, area.width));
    let mut footer = notice.unwrap_or_default();
    footer.truncate(3);
    if footer.is_empty() && browser.prompt.is_none() {
        footer.push(Line::of(Role::Faint, hints(browser)));
    }
    let heights = [footer.len() as u16, browser.prompt.is_some().into()].map(Constraint::Length);
    let [top, body, bottom, typing] =
        Layout::vertical([Constraint::Length(1), Constraint::Fill(1), heights[0], heights[1]])
            .areas(area);
    top_bar(browser, frame, top);
    put_all(frame, bottom, &footer);
    if let Some(prompt) = &browser.prompt {
        prompt_bar(prompt, frame, typing);
    }
    match browser.screen {
        _ if browser.is_helping => help(frame, body),
        Screen::Overview => overview::draw(browser, frame, body),
        Screen::Peers | Screen::Sessions => lists::draw(browser, frame, body)?,
        Screen::Findings => findings::draw(browser, frame, body),
        Screen::Episodes => episodes::draw(browser, frame, body),
        Screen::Messages => messages::draw(browser, frame, body)?,
    }
    Ok(())
}

fn top_bar(browser: &Browser, frame: &mut Frame<'_>, area: Rect) {
    const NAMES: [&str; 6] = ["Overview", "Findings", "Episodes", "Messages", "Peers", "Sessions"];
    let mut rest = area;
    for (key, (screen, name)) in Screen::ALL.into_iter().zip(NAMES).enumerate() {
        let title = match (area.width, screen) {
            (110.., Screen::Findings) => format!(" {key} {name} ({}) ", browser.findings().len()),
            (110.., Screen::Episodes) => format!(" {key} {name} ({}) ", browser.episodes().len()),
            (100.., _) => format!(" {key} {name} "),
            (..76, _) if screen != browser.screen => format!("{key} "),
            _ => format!("{key} {name} "),
        };
        let place = Rect { width: rest.width.min(title.len() as u16), ..rest };
        put(frame, place, &Line::of(Role::Strong, title));
        if screen == browser.screen {
            frame.buffer_mut().set_style(place, Modifier::REVERSED);
        }
        rest = Rect { x: place.right(), width: rest.width - place.width, ..rest };
    }
    let status = status(browser);
    let width = rest.width.min(status.width() as u16);
    put(frame, Rect { x: rest.right() - width, width, ..rest }, &status);
}

fn status(browser: &Browser) -> Line {
    let snapshot = &browser.snapshot;
    let mut line = Line::default();
    if snapshot.dropped > 0 {
        line.push(Role::Fault, format!("{} dropped ", count(snapshot.dropped)));
    }
    let (role, text) = match snapshot.phase {
        Phase::Reading { percent: Some(percent) } => {
            (Role::Warning, format!("reading {percent} %"))
        }
        Phase::Reading { percent: None } => (Role::Warning, "reading".into()),
        Phase::Judging => (Role::Warning, "judging".into()),
        Phase::Live if browser.is_paused => (Role::Warning, "PAUSED".into()),
        Phase::Live if browser.is_following => (Role::Overload, "LIVE, following".into()),
        Phase::Live => (Role::Overload, "LIVE".into()),
        Phase::Complete => match &snapshot.files[..] {
            [path] => (Role::Faint, harmless(path.rsplit('/').next().unwrap_or(path)).into()),
            files => (Role::Faint, counted(files.len() as u64, "file")),
        },
    };
    line.push(role, text);
    line
}

fn hints(browser: &Browser) -> &'static str {
    match browser.screen {
        _ if browser.is_helping => "Any key closes this help.",
        _ if browser.is_in_pane => "↑↓ scroll  Tab list  z zoom  ? help  q quit",
        Screen::Overview => {
            "↑↓ move  Enter messages  0-5 screens  Tab scroll  t times  ? help  q quit"
        }
        Screen::Peers | Screen::Sessions => {
            "↑↓ move  Enter messages  / search  < > sort  r reverse  ? help  q quit"
        }
        Screen::Findings => "↑↓ move  Enter evidence  Tab scroll below  ? help  q quit",
        Screen::Episodes => "↑↓ move  Enter its start  Tab scroll below  ? help  q quit",
        Screen::Messages if browser.snapshot.phase == Phase::Live => {
            "↑↓ move  ←→ pane  / filter  Space pause  f follow  ? help  q quit"
        }
        Screen::Messages if browser.snapshot.history.is_empty() => {
            "↑↓ move  ←→ pane  / search  s session  : go to  w save  ? help  q quit"
        }
        Screen::Messages => {
            "↑↓ move  ←→ pane  [ ] changes  / search  : go to  w save  ? help  q quit"
        }
    }
}

/// A long text slides left, so that the caret stays in sight.
fn prompt_bar(prompt: &Prompt, frame: &mut Frame<'_>, area: Rect) {
    let label = match prompt.question {
        Question::Filter => "Filter: ",
        Question::Search => "Search: ",
        Question::GoTo => "Frame or time: ",
        Question::Save => "Save as: ",
    };
    let room = usize::from(area.width) - label.len() - 2;
    let mut start = prompt.text.ceil_char_boundary(prompt.caret.saturating_sub(4 * room));
    while prompt.text[start..prompt.caret].width() > room {
        start = prompt.text.ceil_char_boundary(start + 1);
    }
    let mut line = Line::of(Role::Strong, label);
    line.push(Role::Plain, &prompt.text[start..]);
    put(frame, area, &line);
    let column = label.len() + prompt.text[start..prompt.caret].width();
    frame.set_cursor_position((area.x + column as u16, area.y));
}

fn help(frame: &mut Frame<'_>, area: Rect) {
    let mut lines = vec![Line::default()];
    for (keys, meaning) in HELP {
        lines
            .push(Line(vec![(Role::Strong, format!(" {keys:17}")), (Role::Plain, meaning.into())]));
    }
    put_all(frame, area, &lines);
}
