//! One line for each message.

use foldhash::HashMap;
use unicode_width::UnicodeWidthStr;

use super::style::sign;
use super::summary::{Summary, duration};
use super::{Line, Role, short_names};
use crate::capture::FrameTime;
pub use crate::time::TimeFormat;
use crate::time::Timestamp;

impl TimeFormat {
    pub(super) fn show(self, when: FrameTime, previous: Option<FrameTime>) -> String {
        let local = |format: &str| {
            let instant =
                jiff::Timestamp::from_nanosecond(when.timestamp.0.into()).unwrap_or_default();
            instant.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime(format).to_string()
        };
        let seconds = |nanoseconds: i64| {
            let (sign, micros) =
                (if nanoseconds < 0 { "-" } else { "" }, nanoseconds.unsigned_abs() / 1000);
            format!("{sign}{}.{:06}", micros / 1_000_000, micros % 1_000_000)
        };
        match self {
            TimeFormat::Relative => seconds(when.clock.0),
            TimeFormat::Absolute => local("%H:%M:%S%.6f"),
            TimeFormat::AbsoluteDate => local("%Y-%m-%d %H:%M:%S%.6f"),
            TimeFormat::Utc => when.timestamp.to_string(),
            TimeFormat::Epoch => seconds((when.timestamp - Timestamp(0)).0),
            TimeFormat::Delta => seconds((when.timestamp - previous.unwrap_or(when).timestamp).0),
        }
    }
}

/// Lays out summaries in columns. It can start before it has seen them, so a column of numbers
/// widens when it must.
pub struct List {
    time: TimeFormat,
    width: Option<usize>,
    short: HashMap<String, String>,
    name_width: usize,
    frame_width: usize,
    time_width: usize,
    subscriber_width: usize,
    previous: Option<FrameTime>,
}

impl List {
    /// `names` are all the nodes, each once.
    pub fn new(names: &[&str], time: TimeFormat, width: Option<usize>) -> List {
        /// The other columns, with room for a report.
        const REST: usize = 80;
        const WIDEST_ALIGNED: usize = 48;
        let widest = |names: &[&str]| names.iter().map(|name| name.width()).max().unwrap_or(0);
        let fits = width.is_none_or(|width| REST + 2 * widest(names) <= width);
        let shown = if fits { names.into() } else { short_names(names) };
        let short =
            names.iter().zip(&shown).map(|(name, short)| (name.to_string(), short.to_string()));
        let name_width = widest(&shown).min(width.map_or(WIDEST_ALIGNED, |width| width / 5));
        List {
            time,
            width,
            short: short.collect(),
            name_width,
            frame_width: 5,
            time_width: 9,
            subscriber_width: 0,
            previous: None,
        }
    }

    /// `file` is named where several are read.
    pub fn line(&mut self, summary: &Summary, file: Option<&str>) -> Line {
        self.line_about(summary, file, None)
    }

    /// The same, with the message's application and its subscriber.
    pub fn line_about(
        &mut self,
        summary: &Summary,
        file: Option<&str>,
        about: Option<[&str; 2]>,
    ) -> Line {
        /// From this width on, the subscriber has a column, and is not among the notes.
        const WIDE: usize = 130;
        let number = summary.when.frame.number();
        let frame = file.map_or_else(|| number.to_string(), |file| format!("{file}:{number}"));
        let time = self.time.show(summary.when, self.previous.replace(summary.when));
        self.frame_width = self.frame_width.max(frame.width());
        self.time_width = self.time_width.max(time.len());
        let [sender, receiver] =
            summary.nodes.each_ref().map(|name| self.short.get(name).unwrap_or(name));
        let List { frame_width, time_width, name_width, .. } = *self;

        let mut line = Line::of(Role::Plain, format!("{frame:>frame_width$} "));
        line.push(Role::Faint, format!("{time:>time_width$} "));
        let route = format!("{sender:name_width$} → {receiver}");
        line.push(Role::Plain, format!("{route:0$} ", 2 * name_width + 3));
        if let Some([application, _]) = about {
            line.push(
                Role::Faint,
                format!("{:4} ", application.split('/').next().unwrap_or_default()),
            );
        }
        line.push(Role::Strong, format!("{:5} ", summary.command));
        let code = summary.result.map(|result| result.code.to_string()).unwrap_or_default();
        line.push(summary.result_tone(), format!("{code:4} "));
        line.push(
            Role::Plain,
            format!("{:>7} ", summary.response_time.map(duration).unwrap_or_default()),
        );
        let (mut notes, subscriber) = (summary.notes(), about.map_or("", |about| about[1]));
        if self.width.is_some_and(|width| width >= WIDE) {
            self.subscriber_width = self
                .subscriber_width
                .max(subscriber.width().min(24) + usize::from(!subscriber.is_empty()));
            line.push(Role::Plain, format!("{subscriber:>0$}", self.subscriber_width));
            line.push(Role::Plain, if self.subscriber_width > 0 { " " } else { "" });
        } else if !subscriber.is_empty() {
            let alarms =
                notes.iter().take_while(|note| matches!(note.0, Role::Fault | Role::Warning));
            notes.insert(alarms.count(), (Role::Plain, subscriber.into()));
        }
        for (place, (role, note)) in notes.into_iter().enumerate() {
            line.push(Role::Plain, if place == 0 { " " } else { "; " });
            line.push(role, note);
        }
        if let Some(width) = self.width {
            line.clip(width);
        }
        line
    }
}

impl Summary {
    pub(super) fn result_tone(&self) -> Role {
        if self.result.is_some_and(|result| result.is_failure()) {
            Role::Fault
        } else {
            Role::Plain
        }
    }

    /// Findings, remarks and overload AVPs, the most telling first.
    pub fn notes(&self) -> Vec<(Role, String)> {
        let marks =
            self.marks.iter().map(|mark| (Role::of(mark), format!("{} {}", sign(mark), mark.rule)));
        let remarks = self.remarks().map(|remark| (Role::Warning, remark.into()));
        let items = self.overload.iter().map(|item| {
            (if item.is_report() { Role::Overload } else { Role::Faint }, item.brief())
        });
        marks.chain(remarks).chain(items).collect()
    }
}
