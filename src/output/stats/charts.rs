//! Time series for a terminal: a sparkline for each key, or with no key a bar for each interval.

use std::io;

use super::rows::covered;
use super::text::{Column, draw, figures, footnotes, key_columns, rate, width};
use crate::output::table::Page;
use crate::output::text::{count, sparkline, wait};
use crate::stats::{Measure, Source, Table, Tally};
use crate::time::{Clock, Time};

/// More intervals than this are drawn as a sparkline, and not as a row each.
const MOST_BARS: i64 = 2_000;
const LEAST_SPARKLINE: usize = 20;

/// The intervals that a period is cut into, and the characters that draw them.
pub(super) struct Axis {
    pub first: Time,
    pub width: Time,
    intervals: i64,
    /// Intervals to a character, and characters to an interval. One of these is 1.
    pub fold: i64,
    stretch: usize,
    clock: Clock,
}

impl Axis {
    pub fn new(source: &Source<'_>, width: Time, room: usize) -> Axis {
        let (span, room) = (source.span(), room.max(1) as i64);
        let first = span.start().floor(width);
        let intervals = (*span.end() - first).0 / width.0 + 1;
        let (fold, stretch) = ((intervals - 1) / room + 1, (room / intervals).clamp(1, 3) as usize);
        Axis { first, width, intervals, fold, stretch, clock: source.clock() }
    }

    pub fn blank(&self) -> Vec<Option<f64>> {
        vec![None; ((self.intervals - 1) / self.fold + 1) as usize]
    }

    /// Of the intervals that share a character, the highest shows.
    pub fn plot(&self, points: &mut [Option<f64>], start: Time, value: Option<f64>) {
        let place = (start - self.first).0 / self.width.0 / self.fold;
        if let (Some(point), Some(value)) = (points.get_mut(place as usize), value) {
            *point = Some(point.map_or(value, |old| old.max(value)));
        }
    }

    /// Scaled to its own peak. Zero is a gap.
    pub fn sparkline(&self, points: &[Option<f64>]) -> String {
        let peak = peak(points);
        let shares = points.iter().map(|point| Some(point.filter(|&value| value > 0.0)? / peak));
        sparkline(shares.flat_map(|share| std::iter::repeat_n(share, self.stretch)))
    }

    /// Its first and last times, as wide as a sparkline.
    pub fn heading(&self, source: &Source<'_>) -> String {
        let [from, to] = [self.first, *source.span().end()].map(|time| self.label(time));
        let room = (self.blank().len() * self.stretch).saturating_sub(from.len() + 1);
        format!("{from} {to:>room$}")
    }

    /// The decimal places that its times need.
    pub fn places(&self) -> usize {
        let is_whole = |places: &usize| self.width.0 % 10_i64.pow(9 - *places as u32) == 0;
        (0..9).find(is_whole).unwrap_or(9)
    }

    fn label(&self, time: Time) -> String {
        self.clock.precisely(time, self.places()).trim_end_matches('.').into()
    }
}

pub(super) fn peak(points: &[Option<f64>]) -> f64 {
    points.iter().flatten().fold(0.0, |peak, &value| value.max(peak))
}

/// A latency, or a count a second. A sliver of an interval would give a wild rate, so it counts as
/// at least half of one.
pub(super) fn height(
    measure: Measure,
    tally: &Tally,
    source: &Source<'_>,
    (start, width): (Time, Time),
) -> Option<f64> {
    let whole = width.as_seconds().min(covered(source, Time::ZERO, Time::MAX));
    let seconds = covered(source, start, width).max(whole / 2.0);
    let value = measure.of(tally)?;
    if measure.is_latency() { Some(value) } else { (seconds > 0.0).then(|| value / seconds) }
}

pub(super) fn spell(measure: Measure, height: f64) -> String {
    if measure.is_latency() { wait(height) } else { format!("{}/s", rate(height)) }
}

pub fn over_time(
    page: &mut Page<'_>,
    source: &Source<'_>,
    table: &Table,
    interval: Time,
) -> io::Result<()> {
    let axis = Axis::new(source, interval, 1);
    let moved = match table.rows.len() {
        0 => 0,
        1 if table.query.keys.keys.is_empty() && axis.intervals <= MOST_BARS => {
            bars(page, source, table, &axis)?
        }
        _ => sparklines(page, source, table, interval)?,
    };
    footnotes(page, table, moved)
}

fn bars(page: &mut Page<'_>, source: &Source<'_>, table: &Table, axis: &Axis) -> io::Result<u64> {
    let starts: Vec<_> = (0..axis.intervals).map(|n| axis.first + Time(n * axis.width.0)).collect();
    let (mut tallies, measure) = (vec![Tally::default(); starts.len()], table.query.sort);
    let moved = table.over_time(source, (axis.first, axis.width), |start, _, tally| {
        starts.binary_search(&start).into_iter().for_each(|place| tallies[place] = tally.clone());
        Ok(())
    })?;
    let rows = || tallies.iter().zip(&starts);
    let timed: Vec<_> =
        rows().map(|(tally, &start)| (tally, covered(source, start, axis.width))).collect();
    let mut columns = vec![("time>".into(), starts.iter().map(|&at| axis.label(at)).collect())];
    columns.extend(figures(&timed, &table.query));
    let room = page.width.saturating_sub(width(&columns) + columns.len()).clamp(8, 40);
    let heights: Vec<_> =
        rows().map(|(tally, &start)| height(measure, tally, source, (start, axis.width))).collect();
    let most = peak(&heights).max(f64::MIN_POSITIVE);
    let bar = |height: &Option<f64>| bar(height.unwrap_or(0.0) / most, room);
    let title =
        if matches!(measure, Measure::Requests | Measure::Key) { "" } else { measure.name() };
    columns.push((title.into(), heights.iter().map(bar).collect()));
    draw(page, columns, measure).map(|()| moved)
}

fn bar(share: f64, room: usize) -> String {
    const EIGHTHS: [&str; 8] = ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"];
    let eighths = (share * (8 * room) as f64).ceil() as usize;
    "█".repeat(eighths / 8) + EIGHTHS[eighths % 8]
}

fn sparklines(
    page: &mut Page<'_>,
    source: &Source<'_>,
    table: &Table,
    interval: Time,
) -> io::Result<u64> {
    const PEAK_AND_GAPS: usize = 16;
    let measure = Some(table.query.sort).filter(|&sort| sort != Measure::Key).unwrap_or_default();
    let whole = |tally: &Tally| match measure.of(tally) {
        Some(seconds) if measure.is_latency() => wait(seconds),
        number => number.map(|number| count(number as u64)).unwrap_or_default(),
    };
    let mut columns: Vec<Column> = key_columns(source, table, page.width / 3);
    let totals = table.rows.iter().map(|row| whole(&row.tally));
    columns.push((format!("{}>", measure.name()), totals.collect()));
    let room = page.width.saturating_sub(width(&columns) + PEAK_AND_GAPS).max(LEAST_SPARKLINE);
    let axis = Axis::new(source, interval, room);
    let mut points = vec![axis.blank(); table.rows.len()];
    let moved = table.over_time(source, (axis.first, interval), |start, place, tally| {
        axis.plot(&mut points[place], start, height(measure, &tally, source, (start, interval)));
        Ok(())
    })?;
    let peaks = points.iter().map(|points| spell(measure, peak(points)));
    columns.push(("peak>".into(), peaks.collect()));
    // The edges keep a gap at either end from being trimmed away.
    let lines = points.iter().map(|points| format!("│{}│", axis.sparkline(points)));
    columns.push((format!(" {}", axis.heading(source)), lines.collect()));
    draw(page, columns, measure)?;
    let folded = match axis.fold {
        1 => String::new(),
        fold => format!(" A character is the highest of {} intervals.", count(fold as u64)),
    };
    let note = format!("Each row is scaled to its peak.{folded} --format csv has the figures.");
    page.dim(0, &note).map(|()| moved)
}
