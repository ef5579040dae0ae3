//! Draws a ladder for the terminal.

use unicode_width::UnicodeWidthStr;

use super::ladder::{Arrow, Ladder};
use super::list::TimeFormat;
use super::style::wrapped;
use super::summary::duration;
use super::{Line, Role, short_names};

/// Between lanes: room for `├─ CCA-U 2001 ─>│`, and the most that is of any use.
const LABELLED_GAP: usize = 16;
const WIDEST_GAP: usize = 20;
const NARROWEST_GAP: usize = 2;
/// The least room that is worth putting notes in.
const NOTE_WIDTH: usize = 34;
const DELTA_WIDTH: usize = 8;

struct Layout {
    frame_width: usize,
    time_width: usize,
    lanes: usize,
    gap: usize,
    width: Option<usize>,
    /// Notes go to the right of the lanes, or else across them, under their arrow.
    notes_beside: bool,
}

impl Arrow {
    /// "ULA 2001".
    pub fn label(&self) -> String {
        let command = &self.summary.command;
        self.summary
            .result
            .map_or_else(|| command.clone(), |result| format!("{command} {}", result.code))
    }

    /// Findings and remarks; then what an agent changed, or what any other sender wrote.
    pub fn notes(&self, sender: &str) -> Vec<(Role, String)> {
        let mut notes = self.summary.notes();
        if let Some(changes) = &self.changes {
            notes.truncate(notes.len() - self.summary.overload.len());
            notes.extend(
                changes.iter().map(|change| (Role::Overload, format!("{sender} {change}"))),
            );
        }
        notes
    }
}

impl Ladder {
    pub fn lines(&self, time: TimeFormat, width: Option<usize>) -> Vec<Line> {
        if self.arrows.is_empty() {
            return Vec::new();
        }
        let mut previous = None;
        let times = self.arrows.iter().map(|arrow| arrow.summary.when);
        let times: Vec<_> = times.map(|when| time.show(when, previous.replace(when))).collect();
        let layout = Layout::new(self, &times, width);
        let names: Vec<_> = self.nodes.iter().map(String::as_str).collect();
        let short = short_names(&names);
        let mut lines = layout.heading(&names);
        for (arrow, time) in self.arrows.iter().zip(&times) {
            let lanes = self.lanes(arrow);
            lines.extend(layout.arrow(arrow, time, lanes, short[lanes[0]]));
        }
        lines
    }
}

impl Layout {
    fn new(ladder: &Ladder, times: &[String], width: Option<usize>) -> Layout {
        let frames = ladder.arrows.iter().map(|arrow| arrow.summary.when.frame.number());
        let mut layout = Layout {
            frame_width: frames.max().unwrap_or(0).to_string().len().max("frame".len()),
            time_width: times.iter().map(String::len).max().unwrap_or(0),
            lanes: ladder.nodes.len(),
            gap: WIDEST_GAP,
            width,
            notes_beside: true,
        };
        if let Some(width) = width {
            let room = width.saturating_sub(layout.gutter() + 1);
            let gaps = layout.lanes.saturating_sub(1).max(1);
            let beside = room.saturating_sub(NOTE_WIDTH + 1) / gaps;
            layout.notes_beside = beside >= LABELLED_GAP;
            layout.gap = if layout.notes_beside { beside } else { room / gaps }
                .clamp(NARROWEST_GAP, WIDEST_GAP);
        }
        layout
    }

    fn gutter(&self) -> usize {
        self.frame_width + self.time_width + DELTA_WIDTH + 4
    }

    fn gutter_of(&self, frame: &str, time: &str, delta: &str) -> Line {
        let Layout { frame_width, time_width, .. } = *self;
        let mut line = Line::of(Role::Plain, format!("{frame:>frame_width$} "));
        line.push(Role::Faint, format!("{time:>time_width$} {delta:>DELTA_WIDTH$}  "));
        line
    }

    /// The first `count` lifelines, up to where the next would stand.
    fn lifelines(&self, count: usize) -> String {
        format!("{:1$}", "│", self.gap).repeat(count)
    }

    /// Each name stands over its lane, and shares a row with as many others as fit.
    fn heading(&self, names: &[&str]) -> Vec<Line> {
        let mut rows = Vec::new();
        let mut row = Line::default();
        for (place, name) in names.iter().enumerate() {
            let lane = self.gutter() + place * self.gap;
            let past_edge =
                self.width.map_or(0, |width| (lane + name.width()).saturating_sub(width));
            let start = lane.saturating_sub(past_edge.min(name.width().saturating_sub(1)));
            if place > 0 && row.width() >= start {
                let above = " ".repeat(self.gutter()) + &self.lifelines(place);
                let before: String = above.chars().take(start.saturating_sub(1)).collect();
                rows.push(std::mem::replace(&mut row, Line::of(Role::Faint, before)));
            }
            row.push(Role::Plain, " ".repeat(start.saturating_sub(row.width())));
            row.push(Role::Strong, *name);
        }
        let mut titles = self.gutter_of("frame", "time", "delta");
        titles.push(Role::Faint, self.lifelines(self.lanes));
        rows.extend([row, titles]);
        rows
    }

    fn arrow(&self, arrow: &Arrow, time: &str, [from, to]: [usize; 2], sender: &str) -> Vec<Line> {
        let delta = arrow
            .delta
            .map(|delta| format!("{}{}", if delta.0 < 0 { "" } else { "+" }, duration(delta)));
        let frame = arrow.summary.when.frame.number().to_string();
        let mut line = self.gutter_of(&frame, time, &delta.unwrap_or_default());
        let (left, right) = (from.min(to), from.max(to));
        let (label, role) = (arrow.label(), arrow.summary.result_tone());
        let mut notes = arrow.notes(sender);
        let shaft = ((right - left) * self.gap).saturating_sub(2);
        let fitted = [format!(" {label} "), label.clone(), arrow.summary.command.clone()]
            .into_iter()
            .find(|label| label.len() < shaft);
        // Where only the command fits, success goes without saying.
        if fitted.as_ref().is_none_or(|fitted| role == Role::Fault && !fitted.contains(&label)) {
            notes.insert(0, (role, label));
        }
        let shaft = format!("{:─^shaft$}", fitted.unwrap_or_default());
        line.push(Role::Faint, self.lifelines(left));
        line.push(
            role,
            match from.cmp(&to) {
                std::cmp::Ordering::Less => format!("├{shaft}>│"),
                std::cmp::Ordering::Greater => format!("│<{shaft}┤"),
                std::cmp::Ordering::Equal => "↺".into(),
            },
        );
        line.push(Role::Faint, format!("{:>1$}", "│", self.gap).repeat(self.lanes - right - 1));
        self.annotate(line, &notes)
    }

    fn annotate(&self, mut arrow: Line, notes: &[(Role, String)]) -> Vec<Line> {
        let mut margin = Line::of(Role::Plain, " ".repeat(self.gutter()));
        let lifelines = self.lifelines(if self.notes_beside { self.lanes } else { 1 });
        margin.push(Role::Faint, format!("{} ", lifelines.trim_end()));
        let mut lines: Vec<_> = notes
            .iter()
            .flat_map(|(role, note)| wrapped(&margin, *role, note, self.width))
            .collect();
        if let Some(first) = lines.first_mut().filter(|_| self.notes_beside) {
            arrow.push(Role::Plain, " ");
            first.0.splice(..margin.0.len(), arrow.0);
        } else {
            lines.insert(0, arrow);
        }
        lines
    }
}
