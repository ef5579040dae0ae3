//! The two kinds of time: a packet's wall-clock timestamp, and the capture's own clock.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::{Add, RangeInclusive, Sub};
use std::str::FromStr;

use jiff::tz::{Offset, TimeZone};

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
        write!(f, "{:.6}", self.instant())
    }
}

impl Timestamp {
    fn instant(self) -> jiff::Timestamp {
        // An i64 of nanoseconds spans 1677 to 2262, well inside what jiff accepts.
        jiff::Timestamp::from_nanosecond(self.0.into()).unwrap_or_default()
    }
}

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

/// Shows times of the capture's clock as the user asked for them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Clock {
    /// The timestamp of time zero.
    pub start: Timestamp,
    pub format: TimeFormat,
}

impl Clock {
    /// As in a sentence.
    pub fn show(self, time: Time) -> String {
        self.precisely(time, 1)
    }

    /// The seconds of a document, as in a table.
    pub fn at(self, seconds: f64) -> String {
        self.precisely(Time::from_seconds_f64(seconds), 2)
    }

    /// With this many decimal places.
    pub fn precisely(self, time: Time, places: usize) -> String {
        let zoned =
            |day: &str| self.zoned(time).strftime(&format!("{day}%H:%M:%S%.{places}f")).to_string();
        match self.format {
            TimeFormat::Relative | TimeFormat::Delta => format!("{time:.places$}"),
            TimeFormat::Absolute | TimeFormat::Utc => zoned(""),
            TimeFormat::AbsoluteDate => zoned("%Y-%m-%d "),
            TimeFormat::Epoch => {
                format!("{:.places$}", (self.start + time - Timestamp(0)).as_seconds())
            }
        }
    }

    /// The date and time of time zero, with the zone that other times are in.
    pub fn origin(self) -> String {
        let zoned = self.zoned(Time::ZERO);
        let zone = if zoned.offset() == Offset::UTC { "UTC" } else { "%Z (UTC%:z)" };
        zoned.strftime(&format!("%Y-%m-%d %H:%M:%S {zone}")).to_string()
    }

    fn zoned(self, time: Time) -> jiff::ZonedDateTime {
        let is_local = matches!(self.format, TimeFormat::Absolute | TimeFormat::AbsoluteDate);
        (self.start + time).instant().to_zoned_datetime(if is_local {
            TimeZone::system()
        } else {
            TimeZone::UTC
        })
    }
}

/// An instant as a user gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moment {
    SinceStart(Time),
    At(Timestamp),
    /// A time of day, with its offset from UTC; in the local zone, if it has none.
    OfDay(jiff::civil::Time, Option<Offset>),
}

impl Moment {
    /// On the clock of a capture whose first packet came at `start`.
    pub fn on_clock(self, start: Timestamp) -> Time {
        match self {
            Moment::SinceStart(time) => time,
            Moment::At(timestamp) => timestamp - start,
            Moment::OfDay(time, offset) => {
                // The first such time in the capture, or else one just before it.
                let earliest = (start + Time::seconds(-3_600)).instant();
                let zone = offset.map_or_else(TimeZone::system, TimeZone::fixed);
                let day = zone.to_datetime(earliest).date();
                let days = [day].into_iter().chain(day.tomorrow().ok());
                let instant = days
                    .filter_map(|day| zone.to_timestamp(day.to_datetime(time)).ok())
                    .find(|&it| it >= earliest);
                Timestamp(instant.map_or(i64::MAX, |instant| instant.as_nanosecond() as i64))
                    - start
            }
        }
    }

    /// A time of day is in the zone in which times are shown.
    pub fn shown_as(self, format: TimeFormat) -> Moment {
        match (self, format) {
            (Moment::OfDay(time, None), TimeFormat::Utc) => Moment::OfDay(time, Some(Offset::UTC)),
            _ => self,
        }
    }

    fn of_day(text: &str) -> Option<Moment> {
        let (time, zone) = text.split_at(text.find(['Z', 'z', '+', '-']).unwrap_or(text.len()));
        let offset = match zone {
            "" => None,
            "Z" | "z" => Some(Offset::UTC),
            zone => jiff::fmt::strtime::parse("%:z", zone).ok()?.offset(),
        };
        let is_time = time.contains(':') && time.len() <= "00:00:00.000000000".len();
        let padding = if time.find(':') == Some(1) { "0" } else { "" };
        Some(Moment::OfDay(format!("{padding}{time}").parse().ok().filter(|_| is_time)?, offset))
    }
}

impl FromStr for Moment {
    type Err = &'static str;

    /// Time since the first packet; a time of day; or a date and time, in UTC unless it has an offset.
    fn from_str(text: &str) -> Result<Moment, Self::Err> {
        if let Some(seconds) = text.parse().ok().filter(|seconds: &f64| seconds.is_finite()) {
            return Ok(Moment::SinceStart(Time::from_seconds_f64(seconds)));
        }
        let since_start = text.parse::<jiff::SignedDuration>().ok().filter(|_| !text.contains(':'));
        if let Some(duration) = since_start {
            return Ok(Moment::SinceStart(Time::from_seconds_f64(duration.as_secs_f64())));
        }
        if let Some(moment) = Moment::of_day(text) {
            return Ok(moment);
        }
        let in_utc = |_| TimeZone::UTC.to_timestamp(text.parse()?);
        let instant = text.parse::<jiff::Timestamp>().or_else(in_utc).ok();
        let nanos = instant.and_then(|instant| instant.as_nanosecond().try_into().ok());
        nanos.map(|nanos| Moment::At(Timestamp(nanos))).ok_or(
            "give the time since the first packet (7.5, 5s, 2m30s), a time of day (11:48:14) or a date and time (2026-03-01T10:00:07Z)",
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
