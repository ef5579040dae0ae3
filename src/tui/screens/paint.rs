//! The parts that every screen is made of: lines, columns, a list and a pane.

use std::ops::Range;

use ratatui::Frame;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Modifier, Style};
use ratatui::text::Span;
use unicode_width::UnicodeWidthStr;

use crate::inspect::{Line, Role};
use crate::output::text::harmless;
use crate::tui::Browser;

pub const NOT_YET: &str = "This is known once the whole capture is read.";

/// On the first row of `area`, cut to its width.
pub fn put(frame: &mut Frame<'_>, area: Rect, line: &Line) {
    let mut line = line.clone();
    // Padding past the edge is nothing to mark as cut off.
    if let Some((_, last)) = line.0.last_mut() {
        last.truncate(last.trim_end().len());
    }
    line.clip(area.width.into());
    let spans = line.0.into_iter().map(|(role, text)| {
        let style = match role {
            Role::Plain => Style::new(),
            Role::Faint => Style::new().dim(),
            Role::Strong => Style::new().bold(),
            Role::Overload => Style::new().cyan(),
            Role::Warning => Style::new().yellow(),
            Role::Fault => Style::new().red(),
        };
        Span::styled(text, style)
    });
    frame.render_widget(spans.collect::<ratatui::text::Line<'_>>(), area);
}

pub fn put_all(frame: &mut Frame<'_>, area: Rect, lines: &[Line]) {
    area.rows().zip(lines).for_each(|(row, line)| put(frame, row, line));
}

pub fn wrap(role: Role, text: &str, width: u16) -> Vec<Line> {
    let options = textwrap::Options::new(width.max(1).into())
        .wrap_algorithm(textwrap::WrapAlgorithm::FirstFit)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    textwrap::wrap(&harmless(text), options).into_iter().map(|part| Line::of(role, part)).collect()
}

/// A heading and then the rows. A heading that ends in `>` is of figures, which go to the right.
/// The widest columns give way until all fit.
pub fn columns<const N: usize>(
    headings: [&str; N],
    rows: Vec<[(Role, String); N]>,
    width: u16,
) -> Vec<Line> {
    table(&headings, rows.into_iter().map(Vec::from).collect(), width)
}

/// The same, for any number of columns. One with no heading is left out.
pub fn table(headings: &[&str], rows: Vec<Vec<(Role, String)>>, width: u16) -> Vec<Line> {
    let titles = headings.iter().map(|heading| (Role::Faint, heading.trim_end_matches('>').into()));
    let shown = |row: Vec<_>| {
        row.into_iter().zip(headings).filter(|pair| !pair.1.is_empty()).map(|pair| pair.0).collect()
    };
    let rows: Vec<Vec<(Role, String)>> =
        std::iter::once(titles.collect()).chain(rows).map(shown).collect();
    let headings: Vec<_> = headings.iter().filter(|heading| !heading.is_empty()).collect();
    let widest = |column: usize| rows.iter().map(|row| row[column].1.width()).max().unwrap_or(0);
    let mut widths: Vec<_> =
        (0..headings.len()).map(|column| widest(column).min(width.into())).collect();
    let gaps = headings.len() - 1;
    let gap = if widths.iter().sum::<usize>() + 2 * gaps <= width.into() { 2 } else { 1 };
    for _ in width.into()..widths.iter().sum::<usize>() + gap * gaps {
        widths.iter_mut().max().into_iter().for_each(|widest| *widest = widest.saturating_sub(1));
    }
    let line = |row: Vec<(Role, String)>| {
        let mut line = Line::default();
        for (column, (role, text)) in row.into_iter().enumerate() {
            let mut cell = Line::of(role, text);
            cell.clip(widths[column]);
            let spare = widths[column].saturating_sub(cell.width());
            let before = if headings[column].ends_with('>') { spare } else { 0 };
            line.push(Role::Plain, " ".repeat(before + if column == 0 { 0 } else { gap }));
            line.0.extend(cell.0);
            line.push(Role::Plain, " ".repeat(spare - before));
        }
        line
    };
    rows.into_iter().map(line).collect()
}

/// A heading row, a list that would like `wanted` rows, and the pane under it.
pub fn split(browser: &Browser, area: Rect, wanted: usize) -> [Rect; 3] {
    let most = if browser.is_zoomed { 1 } else { usize::from(area.height) * 2 / 5 };
    let list = Constraint::Length(wanted.min(most).max(1) as u16);
    Layout::vertical([Constraint::Length(1), list, Constraint::Fill(1)]).areas(area)
}

/// The part of a list of `count` that is in sight.
pub fn in_sight(browser: &mut Browser, area: Rect, selected: usize, count: usize) -> Range<usize> {
    let (viewport, height) = (&mut browser.viewport, usize::from(area.height));
    let top = selected.saturating_sub(viewport.line.min(height.saturating_sub(1)));
    let top = top.min(count.saturating_sub(height));
    (viewport.list_height, viewport.line) = (height, selected - top);
    top..count.min(top + height)
}

/// Draws the lines that [`in_sight`] chose.
pub fn list(browser: &Browser, frame: &mut Frame<'_>, area: Rect, lines: &[Line]) {
    let selected = if browser.is_in_pane { Modifier::BOLD } else { Modifier::REVERSED };
    for (place, (row, line)) in area.rows().zip(lines).enumerate() {
        let is_selected = place == browser.viewport.line;
        let mut marked = Line::of(Role::Strong, if is_selected { ">" } else { " " });
        marked.0.extend_from_slice(&line.0);
        put(frame, row, &marked);
        if is_selected {
            frame.buffer_mut().set_style(row, selected);
        }
    }
}

#[derive(Default)]
pub struct PaneText {
    pub lines: Vec<Line>,
    /// The line that is brought into sight, unless the user has scrolled.
    pub focus: usize,
}

impl From<Vec<Line>> for PaneText {
    fn from(lines: Vec<Line>) -> PaneText {
        PaneText { lines, focus: 0 }
    }
}

impl PaneText {
    /// Draws it under a rule that holds `title`, and gives the first line shown.
    pub fn draw(
        &self,
        frame: &mut Frame<'_>,
        area: Rect,
        title: &Line,
        scroll: Option<usize>,
    ) -> usize {
        let [rule, body] =
            Layout::vertical([Constraint::Length(1), Constraint::Fill(1)]).areas(area);
        let (height, count) = (usize::from(body.height), self.lines.len());
        let near_focus =
            if self.focus + 2 < height { 0 } else { self.focus.saturating_sub(height / 2) };
        let top = scroll.unwrap_or(near_focus).min(count.saturating_sub(height));
        let extent = match count > height {
            true => format!(" {}-{}/{count} ", top + 1, top + height),
            false => String::new(),
        };
        let mut line = Line::of(Role::Faint, "─ ");
        line.0.extend_from_slice(&title.0);
        let room = usize::from(area.width).saturating_sub(line.width() + 1);
        line.push(Role::Faint, format!(" {extent:─>room$}"));
        put(frame, rule, &line);
        put_all(frame, body, &self.lines[top..]);
        top
    }
}

/// The pane that the keys scroll.
pub fn pane(
    browser: &mut Browser,
    frame: &mut Frame<'_>,
    area: Rect,
    title: &Line,
    content: &PaneText,
) {
    let viewport = &mut browser.viewport;
    viewport.pane_top = content.draw(frame, area, title, viewport.scroll);
    viewport.scroll = viewport.scroll.and(Some(viewport.pane_top));
    viewport.pane_height = area.height.saturating_sub(1).into();
    if browser.is_in_pane {
        frame
            .buffer_mut()
            .set_style(Rect { height: area.height.min(1), ..area }, Modifier::REVERSED);
    }
}
