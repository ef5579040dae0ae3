//! The two kinds of time: a packet's wall-clock timestamp, and the capture's own clock.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::{Add, RangeInclusive, Sub};
use std::str::FromStr;

use jiff::tz::TimeZone;

/// Nanoseconds since the Unix epoch, as the capture recorded them.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Timestamp(pub i64);

/// Nanoseconds on the capture's clock, which starts at its first packet; also a span of them.
/// Arithmetic saturates, since captures hold any numbers at all.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Time(pub i64);

impl Time {
    pub const ZERO: Time = Time(0);
    pub const MIN: Time = Time(i64::MIN);
    pub const MAX: Time = Time(i64::MAX);

    pub const fn seconds(seconds: i64) -> Time {
        Time(seconds.saturating_mul(1_000_000_000))
    }

    pub const fn millis(millis: i64) -> Time {
        Time(millis.saturating_mul(1_000_000))
    }

    pub fn from_seconds_f64(seconds: f64) -> Time {
        Time((seconds * 1e9).round() as i64)
    }

    /// The start of the bucket of this width that it is in.
    #[inline(always)]
    pub fn floor(self, width: Time) -> Time {
        self - Time(self.0.rem_euclid(width.0))
    }

    pub fn as_seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

impl Add for Time {
    type Output = Time;
    fn add(self, other: Time) -> Time {
        Time(self.0.saturating_add(other.0))
    }
}

impl Sub for Time {
    type Output = Time;
    fn sub(self, other: Time) -> Time {
        Time(self.0.saturating_sub(other.0))
    }
}

impl Add<Time> for Timestamp {
    type Output = Timestamp;
    fn add(self, span: Time) -> Timestamp {
        Timestamp(self.0.saturating_add(span.0))
    }
}

impl Sub for Timestamp {
    type Output = Time;
    fn sub(self, other: Timestamp) -> Time {
        Time(self.0.saturating_sub(other.0))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.*} s", f.precision().unwrap_or(3), self.as_seconds())
    }
}

/// RFC 3339 in UTC, to the microsecond.
impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // An i64 of nanoseconds spans 1677 to 2262, well inside what jiff accepts.
        let instant = jiff::Timestamp::from_nanosecond(self.0.into()).unwrap_or_default();
        write!(f, "{instant:.6}")
    }
}

/// An instant as a user gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    SinceStart(Time),
    At(Timestamp),
}

impl Moment {
    /// On the clock of a capture whose first packet came at `start`.
    pub fn on_clock(self, start: Timestamp) -> Time {
        match self {
            Moment::SinceStart(time) => time,
            Moment::At(timestamp) => timestamp - start,
        }
    }
}

impl FromStr for Moment {
    type Err = &'static str;

    /// Seconds since the first packet, or a date and time; UTC unless it has an offset.
    fn from_str(text: &str) -> Result<Moment, Self::Err> {
        if let Some(seconds) = text.parse().ok().filter(|seconds: &f64| seconds.is_finite()) {
            return Ok(Moment::SinceStart(Time::from_seconds_f64(seconds)));
        }
        let in_utc = |_| TimeZone::UTC.to_timestamp(text.parse()?);
        let instant = text.parse::<jiff::Timestamp>().or_else(in_utc).ok();
        let nanos = instant.and_then(|instant| instant.as_nanosecond().try_into().ok());
        nanos.map(|nanos| Moment::At(Timestamp(nanos))).ok_or(
            "give seconds since the first packet (7.5) or a date and time (2026-03-01T10:00:07Z)",
        )
    }
}

/// The part of a capture that the user asks about; both ends are inside it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Window {
    pub from: Option<Moment>,
    pub to: Option<Moment>,
}

impl Window {
    pub fn on_clock(self, start: Timestamp) -> RangeInclusive<Time> {
        let edge =
            |moment: Option<Moment>, open| moment.map_or(open, |moment| moment.on_clock(start));
        edge(self.from, Time::MIN)..=edge(self.to, Time::MAX)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn timestamps_print_as_rfc_3339_even_at_the_extremes() {
        assert_eq!(Timestamp(1_772_359_200_104_000_999).to_string(), "2026-03-01T10:00:00.104000Z");
        assert!(Timestamp(i64::MAX).to_string().starts_with("2262-"));
        assert!(Timestamp(i64::MIN).to_string().starts_with("1677-"));
    }

    #[test]
    fn a_moment_is_seconds_or_a_date_in_utc_unless_it_says_otherwise() {
        let ten = Ok(Moment::At(Timestamp(1_772_359_200_000_000_000)));
        assert_eq!("7.5".parse(), Ok(Moment::SinceStart(Time::millis(7500))));
        assert_eq!("2026-03-01 10:00:00".parse(), ten);
        assert_eq!("2026-03-01T12:00:00+02:00".parse(), ten);
        assert!("noon".parse::<Moment>().is_err() && "nan".parse::<Moment>().is_err());
    }

    #[test]
    fn arithmetic_saturates() {
        assert_eq!(Time::MAX + Time::seconds(1), Time::MAX);
        assert_eq!(Timestamp(i64::MIN) - Timestamp(1), Time::MIN);
    }
}
