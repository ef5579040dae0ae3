//! An overload report in the terms that a node acts on.

use std::fmt;

use crate::diameter::overload::{Algorithm, Overload, Report, Sequence};
use crate::time::{Time, Timestamp};

/// What a report asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    /// Percent.
    Reduction(u32),
    /// Requests a second.
    MaxRate(u32),
    /// A reduction of only some requests (TS 32.299).
    Specific,
}

impl Level {
    pub fn algorithm(self) -> Algorithm {
        if let Level::MaxRate(_) = self { Algorithm::Rate } else { Algorithm::Loss }
    }

    pub fn is_total_stop(self) -> bool {
        matches!(self, Level::Reduction(100) | Level::MaxRate(0))
    }

    /// The share of requests that a node must abate. Priority requests may pass even a total stop.
    pub fn owed(self) -> f64 {
        if let Level::Reduction(percent) = self { f64::from(percent.min(95)) / 100.0 } else { 0.0 }
    }

    /// The most that a node might abate for it, in percent.
    pub fn ceiling(self) -> u8 {
        if let Level::Reduction(percent) = self { percent.min(100) as u8 } else { 100 }
    }
}

impl fmt::Display for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Level::Reduction(percent) => write!(f, "{percent} %"),
            Level::MaxRate(rate) => write!(f, "{rate} req/s"),
            Level::Specific => f.write_str("some requests"),
        }
    }
}

/// A report that a table can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ValidReport {
    pub sequence: Sequence,
    pub level: Level,
    /// In seconds; 0 ends the entry.
    pub lifetime: u32,
    /// Its stated validity is out of range, and `lifetime` is the default.
    pub overlong: bool,
    /// It holds a reduction of only some requests, perhaps beside `level`.
    pub specific: bool,
    /// It is a peer report whose SourceID may not be just what its receiver knows the peer as.
    pub is_misnamed: bool,
    /// When validity starts, if that is not on receipt.
    pub created: Option<Time>,
}

impl ValidReport {
    /// `None` for a report that receivers ignore.
    pub fn of(report: &Report, message: &Overload, start: Timestamp) -> Option<ValidReport> {
        let if_over = report.is_end().then_some(0);
        let level = match message.algorithm_of(report)? {
            Algorithm::Rate => Level::MaxRate(report.max_rate.or(if_over)?),
            Algorithm::Loss if report.specific && report.reduction.is_none() => Level::Specific,
            Algorithm::Loss => {
                Level::Reduction(report.reduction.or(if_over).filter(|&percent| percent <= 100)?)
            }
        };
        Some(ValidReport {
            sequence: report.sequence?,
            level,
            lifetime: report.lifetime(),
            overlong: report.validity.is_some_and(|validity| validity != report.lifetime()),
            specific: report.specific,
            is_misnamed: false,
            created: report.created.map(|unix| Timestamp(Time::seconds(unix).0) - start),
        })
    }

    pub fn same_terms(&self, other: &ValidReport) -> bool {
        (self.level, self.lifetime) == (other.level, other.lifetime)
    }
}

impl fmt::Display for ValidReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.lifetime {
            0 => f.write_str("ended"),
            seconds => write!(f, "{} for {seconds} s", self.level),
        }
    }
}
