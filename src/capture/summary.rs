//! What reading a set of files showed.

use super::error::shell_word;
use crate::time::{Time, Timestamp};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CaptureSummary {
    /// By the index in a frame's id.
    pub files: Vec<String>,
    pub packets: u64,
    /// The timestamp of time zero; `None` without a packet.
    pub first: Option<Timestamp>,
    /// The last packet's time.
    pub clock: Time,
    /// One line each, naming its file.
    pub warnings: Vec<String>,
    pub skews: Vec<ClockSkew>,
    /// A file that is now shorter than when it was opened.
    pub shrunk: Option<String>,
}

/// A file whose clock is off against that of another, which holds the other direction of its links.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClockSkew {
    pub file: usize,
    pub against: usize,
    /// How far behind it is; negative if it is ahead.
    pub behind: Time,
    /// The `--offset` that mends it.
    pub offset: Time,
    /// That offset was applied, as it is unless the user gave one.
    pub is_mended: bool,
}

impl ClockSkew {
    /// What it is, and what was or can be done. `files` are the names of the capture's.
    pub fn describe(&self, files: &[String]) -> String {
        let name = |index: usize| files.get(index).map_or("", String::as_str);
        let (size, way) = match self.behind < Time::ZERO {
            true => (Time::ZERO - self.behind, "ahead of"),
            false => (self.behind, "behind"),
        };
        let flag =
            format!("--offset {}={:.3}", shell_word(name(self.file)), self.offset.as_seconds());
        let remedy = match self.is_mended {
            true => format!(
                "It was mended as by {flag}, so latencies between the two may be a little short."
            ),
            false => format!("Mend it with {flag}."),
        };
        format!(
            "Clock skew: the clock of {} is about {size} {way} that of {}. {remedy}",
            name(self.file),
            name(self.against)
        )
    }
}
