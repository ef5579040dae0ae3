//! The peer list and the session list, each over a pane about its selected row.

use std::io;
use std::ops::Range;

use foldhash::HashMap;
use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};

use super::paint::{NOT_YET, PaneText, in_sight, list, pane, put, table, wrap};
use super::{charts, ladder};
use crate::inspect::{Line, Role, short_names};
use crate::output::text::{count, counted, harmless, sparkline};
use crate::tui::browser::Screen;
use crate::tui::store::{Conclusions, Peer, RECENT};
use crate::tui::{Browser, Phase};

/// From this width on, nodes go by their whole names, and sessions show their Session-Id.
const WIDE: u16 = 130;
/// The narrowest sparkline that is worth drawing beside a peer.
const LEAST_TREND: usize = 8;

pub fn draw(browser: &mut Browser, frame: &mut Frame<'_>, area: Rect) -> io::Result<()> {
    let (screen, verdict) = (browser.screen, browser.snapshot.verdict.clone());
    let state = browser.with_list(screen, |listing, rows| {
        (
            listing.selected(),
            listing.place,
            listing.order.len(),
            rows.count(),
            listing.search.clone(),
        )
    });
    let Some(((selected, place, listed, all, search), verdict)) = state.zip(verdict) else {
        put(frame, area, &Line::of(Role::Faint, NOT_YET));
        return Ok(());
    };
    let most = match browser.is_zoomed {
        true => 1,
        false if screen == Screen::Peers => usize::from(area.height).saturating_sub(10),
        false => usize::from(area.height) / 2 - 1,
    };
    let heights = [1, 1, listed.min(most).max(1) as u16].map(Constraint::Length);
    let [bar, titles, rows, below] =
        Layout::vertical([heights[0], heights[1], heights[2], Constraint::Fill(1)]).areas(area);
    put(frame, bar, &heading(browser, &verdict, [listed, all], &search));
    let Some(selected) = selected else {
        let why =
            if all == 0 { " There are none." } else { " None matches; Esc clears the search." };
        put(frame, titles, &Line::of(Role::Faint, why));
        return Ok(());
    };
    let shown = in_sight(browser, rows, place, listed);
    let lines = lines(browser, screen, shown, area.width - 1);
    put(frame, Rect { x: titles.x + 1, width: area.width - 1, ..titles }, &lines[0]);
    list(browser, frame, rows, &lines[1..]);

    let (title, content) = if screen == Screen::Peers {
        let peer = &verdict.peers[selected];
        (peer.nodes.join(" and "), peer_detail(browser, peer, below).into())
    } else {
        let session = &verdict.sessions.all[selected];
        let ladder = ladder::content(browser, session.first_message, area.width)?;
        (session.id.to_string(), PaneText { focus: 0, ..ladder })
    };
    pane(browser, frame, below, &Line::of(Role::Strong, title), &content);
    Ok(())
}

fn heading(
    browser: &Browser,
    verdict: &Conclusions,
    [listed, all]: [usize; 2],
    search: &str,
) -> Line {
    let noun = if browser.screen == Screen::Peers { "link" } else { "session" };
    let mut line = Line::of(Role::Faint, " ");
    if !search.trim().is_empty() {
        line.push(
            Role::Overload,
            format!("{} with {} of ", count(listed as u64), harmless(search)),
        );
    }
    line.push(Role::Faint, counted(all as u64, noun));
    match (browser.screen, verdict.sessions.forgotten) {
        (Screen::Peers, _) if browser.snapshot.phase == Phase::Live => {
            line.push(
                Role::Faint,
                format!("; TPS, errors and latency are of the last {RECENT:.0}"),
            );
        }
        (Screen::Sessions, forgotten @ 1..) => {
            line.push(Role::Faint, format!("; {} older ones are not listed", count(forgotten)));
        }
        _ => {}
    }
    line
}

/// The headings, and these places of a screen's list.
pub fn lines(browser: &mut Browser, screen: Screen, places: Range<usize>, width: u16) -> Vec<Line> {
    let (clock, Some(verdict)) = (browser.clock(), browser.snapshot.verdict.clone()) else {
        return Vec::new();
    };
    let names = verdict.annotations.nodes();
    let fits = width >= WIDE && names.iter().all(|name| name.len() <= 30);
    let short: HashMap<_, _> =
        names.iter().copied().zip(short_names(&names)).filter(|_| !fits).collect();
    let short = |name: &str| short.get(name).copied().unwrap_or(name).to_string();
    let lines = browser.with_list(screen, |listing, rows| {
        let shown = &listing.order[places.start..places.end.min(listing.order.len())];
        let mut headings: Vec<_> = rows.headings().iter().map(ToString::to_string).collect();
        let sorted = &mut headings[listing.column];
        sorted.insert(
            sorted.trim_end_matches('>').len(),
            if listing.is_reversed { '▴' } else { '▾' },
        );
        let has_subscribers =
            || shown.iter().any(|&row| verdict.sessions.all[row].subscriber.is_some());
        if screen == Screen::Sessions && width < WIDE && listing.column + 1 < headings.len() {
            // There is room for only one of the two.
            headings[if has_subscribers() { 7 } else { 3 }].clear();
        }
        let cells = shown.iter().map(|&row| rows.cells(row, clock, &short));
        let mut lines =
            table(&Vec::from_iter(headings.iter().map(String::as_str)), cells.collect(), width);
        let room = usize::from(width).saturating_sub(lines[0].width() + 2).min(60);
        if screen == Screen::Peers && room >= LEAST_TREND {
            lines[0].push(Role::Faint, "  requests");
            for (line, &row) in lines[1..].iter_mut().zip(shown) {
                line.push(Role::Overload, format!("  {}", trend(&verdict.peers[row], room)));
            }
        }
        lines
    });
    lines.unwrap_or_default()
}

fn trend(peer: &Peer, room: usize) -> String {
    let columns = peer.trend.columns(room);
    let rates = columns.iter().map(|(counts, seconds)| counts.requests as f64 / seconds.max(1e-9));
    let peak = rates.clone().fold(0.0, f64::max);
    sparkline(rates.map(|rate| (rate > 0.0).then(|| rate / peak)))
}

fn peer_detail(browser: &Browser, peer: &Peer, area: Rect) -> Vec<Line> {
    let (clock, mut lines) = (browser.clock(), Vec::new());
    if let Some((time, event)) = &peer.last_event {
        lines.extend(wrap(
            Role::Warning,
            &format!("At {}, {event}.", clock.show(*time)),
            area.width,
        ));
    }
    if peer.connections > 0 {
        let last = if peer.connections > 1 { "; the last is" } else { ":" };
        let connections =
            format!("{}{last} {}", counted(peer.connections, "connection"), peer.addresses);
        lines.extend(wrap(Role::Faint, &connections, area.width));
        let rows = (usize::from(area.height).saturating_sub(lines.len() + 2) / 3).clamp(1, 6);
        lines.extend(charts::lines(&peer.trend, clock, &[], (area.width, rows)));
    }
    lines
}
