//! One line for each message.

use foldhash::HashMap;
use unicode_width::UnicodeWidthStr;

use super::style::sign;
use super::summary::{Summary, duration};
use super::{Line, Tone, short_names};
use crate::capture::Stamp;
use crate::time::Timestamp;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum TimeFormat {
    #[default]
    Relative,
    /// Time of day in the local zone.
    Absolute,
    /// Date and time in the local zone.
    AbsoluteDate,
    Utc,
    Epoch,
    /// Since the message shown before.
    Delta,
}

impl TimeFormat {
    pub(super) fn show(self, stamp: Stamp, previous: Option<Stamp>) -> String {
        let local = |format: &str| {
            let instant =
                jiff::Timestamp::from_nanosecond(stamp.timestamp.0.into()).unwrap_or_default();
            instant.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime(format).to_string()
        };
        let seconds = |nanoseconds: i64| {
            let (sign, micros) =
                (if nanoseconds < 0 { "-" } else { "" }, nanoseconds.unsigned_abs() / 1000);
            format!("{sign}{}.{:06}", micros / 1_000_000, micros % 1_000_000)
        };
        match self {
            TimeFormat::Relative => seconds(stamp.clock.0),
            TimeFormat::Absolute => local("%H:%M:%S%.6f"),
            TimeFormat::AbsoluteDate => local("%Y-%m-%d %H:%M:%S%.6f"),
            TimeFormat::Utc => stamp.timestamp.to_string(),
            TimeFormat::Epoch => seconds((stamp.timestamp - Timestamp(0)).0),
            TimeFormat::Delta => seconds((stamp.timestamp - previous.unwrap_or(stamp).timestamp).0),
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
    previous: Option<Stamp>,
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
            previous: None,
        }
    }

    /// `file` is named where several are read.
    pub fn line(&mut self, summary: &Summary, file: Option<&str>) -> Line {
        let number = summary.stamp.frame.number();
        let frame = file.map_or_else(|| number.to_string(), |file| format!("{file}:{number}"));
        let time = self.time.show(summary.stamp, self.previous.replace(summary.stamp));
        self.frame_width = self.frame_width.max(frame.width());
        self.time_width = self.time_width.max(time.len());
        let [sender, receiver] =
            summary.nodes.each_ref().map(|name| self.short.get(name).unwrap_or(name));
        let List { frame_width, time_width, name_width, .. } = *self;

        let mut line = Line::of(Tone::Plain, format!("{frame:>frame_width$} "));
        line.push(Tone::Faint, format!("{time:>time_width$} "));
        let route = format!("{sender:name_width$} → {receiver}");
        line.push(Tone::Plain, format!("{route:0$} ", 2 * name_width + 3));
        line.push(Tone::Strong, format!("{:5} ", summary.command));
        let code = summary.result.map(|result| result.code.to_string()).unwrap_or_default();
        line.push(summary.result_tone(), format!("{code:4} "));
        line.push(
            Tone::Plain,
            format!("{:>7} ", summary.response_time.map(duration).unwrap_or_default()),
        );
        for (place, (tone, note)) in summary.notes().into_iter().enumerate() {
            line.push(Tone::Plain, if place == 0 { " " } else { "; " });
            line.push(tone, note);
        }
        if let Some(width) = self.width {
            line.clip(width);
        }
        line
    }
}

impl Summary {
    pub(super) fn result_tone(&self) -> Tone {
        if self.result.is_some_and(|result| result.is_failure()) {
            Tone::Fault
        } else {
            Tone::Plain
        }
    }

    /// Findings, remarks and overload AVPs, the most telling first.
    pub fn notes(&self) -> Vec<(Tone, String)> {
        let marks =
            self.marks.iter().map(|mark| (Tone::of(mark), format!("{} {}", sign(mark), mark.rule)));
        let remarks = self.remarks().map(|remark| (Tone::Warning, remark.into()));
        let items = self.overload.iter().map(|item| {
            (if item.is_report() { Tone::Overload } else { Tone::Faint }, item.brief())
        });
        marks.chain(remarks).chain(items).collect()
    }
}
