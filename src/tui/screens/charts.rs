//! Rate, errors and latency over one time axis.

use crate::inspect::{Line, Role};
use crate::measure::Counts;
use crate::output::stats::rate;
use crate::output::text::wait;
use crate::time::Clock;
use crate::time::Time;
use crate::tui::store::Trend;

/// For a chart's name and its peak.
const MARGIN: usize = 18;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// Three charts of this many rows each, then the axis, on which `marked` spans stand out.
pub fn lines(
    trend: &Trend,
    clock: Clock,
    marked: &[[Time; 2]],
    (width, rows): (u16, usize),
) -> Vec<Line> {
    let columns = trend.columns(usize::from(width).saturating_sub(MARGIN).max(1));
    let values = |value: fn(&Counts, f64) -> f64| -> Vec<f64> {
        let values = columns.iter().map(|(counts, seconds)| value(counts, *seconds));
        values.map(|value| if value.is_finite() { value } else { 0.0 }).collect()
    };
    let latency = values(|counts, _| counts.total_latency.as_seconds() / counts.paired as f64);
    let per_second = |value| format!("{}/s", rate(value));
    [
        chart(
            "requests",
            Role::Overload,
            &values(|counts, seconds| counts.requests as f64 / seconds),
            per_second,
            rows,
        ),
        chart(
            "errors",
            Role::Fault,
            &values(|counts, seconds| counts.errors as f64 / seconds),
            per_second,
            rows,
        ),
        chart("latency", Role::Warning, &latency, wait, rows),
        vec![axis(trend, clock, marked, columns.len())],
    ]
    .concat()
}

/// One with nothing in it takes a single row.
fn chart(
    name: &str,
    role: Role,
    values: &[f64],
    spell: fn(f64) -> String,
    rows: usize,
) -> Vec<Line> {
    let peak = values.iter().copied().fold(0.0, f64::max);
    let rows = if peak > 0.0 { rows } else { 1 };
    let line = |row: usize| {
        let label = if peak > 0.0 { spell(peak) } else { "none".into() };
        let (name, label) = if row == 0 { (name, label.as_str()) } else { ("", "") };
        let bar = |value: &f64| {
            let eighths = (value / peak * (8 * rows) as f64).ceil() as usize;
            EIGHTHS[eighths.saturating_sub(8 * (rows - 1 - row)).min(8)]
        };
        Line(vec![
            (Role::Strong, format!("{name:8}")),
            (Role::Plain, format!("{label:>9}")),
            (Role::Faint, if row == 0 { "┐" } else { "│" }.into()),
            (role, values.iter().map(bar).collect()),
        ])
    };
    (0..rows).map(line).collect()
}

fn axis(trend: &Trend, clock: Clock, marked: &[[Time; 2]], columns: usize) -> Line {
    let length = (trend.end - trend.start).as_seconds();
    let at = |column: usize| {
        trend.start + Time::from_seconds_f64(length * column as f64 / columns as f64)
    };
    let mut cells: Vec<_> = (0..columns)
        .map(|column| {
            let is_marked =
                marked.iter().any(|&[from, to]| from <= at(column + 1) && to >= at(column));
            if is_marked { (Role::Fault, '━') } else { (Role::Faint, '─') }
        })
        .collect();
    let last = format!(" {}", clock.show(trend.end));
    let labelled = (0..columns.saturating_sub(2 * last.len() + 2)).step_by(30).skip(1);
    let labels = labelled.map(|column| (column, format!("╵{} ", clock.show(at(column)))));
    for (column, label) in labels.chain([(columns.saturating_sub(last.len()), last.clone())]) {
        cells[column..].iter_mut().zip(label.chars()).for_each(|(cell, letter)| cell.1 = letter);
    }
    let mut line = Line::of(Role::Faint, format!("{:>1$}└", clock.show(trend.start), MARGIN - 1));
    cells.into_iter().for_each(|(role, letter)| line.push(role, letter));
    line
}
