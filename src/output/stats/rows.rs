//! JSON and CSV. A time series is written as it is counted, since it may be of any length.

use std::io::{self, Write};

use serde_json::Value;

use super::document::{Stats, StatsRow, notes};
use crate::inspect::{defused, write_json_line};
use crate::output::document::SCHEMA;
use crate::stats::{Source, Table};
use crate::time::Time;

/// How many seconds of this interval are counted.
pub(super) fn covered(source: &Source<'_>, start: Time, width: Time) -> f64 {
    let span = source.span();
    ((start + width).min(*span.end()) - start.max(*span.start())).as_seconds()
}

/// The result is the table's notes.
fn each_row(
    source: &Source<'_>,
    table: &Table,
    interval: Option<Time>,
    mut visit: impl FnMut(StatsRow) -> io::Result<()>,
) -> io::Result<Vec<String>> {
    let Some(width) = interval else {
        let seconds = covered(source, Time::ZERO, Time::MAX);
        for (place, row) in table.rows.iter().enumerate() {
            visit(StatsRow::new(table, place, &row.tally, seconds))?;
        }
        return Ok(notes(table, 0));
    };
    let first_packet = source.first_pass.network().start;
    let moved = table.over_time(source, (Time::ZERO, width), |start, place, tally| {
        visit(StatsRow {
            time: Some(start.as_seconds()),
            timestamp: Some((first_packet + start).to_string()),
            ..StatsRow::new(table, place, &tally, covered(source, start, width))
        })
    })?;
    Ok(notes(table, moved))
}

pub fn write_json(
    out: &mut dyn Write,
    source: &Source<'_>,
    table: &Table,
    interval: Option<Time>,
) -> io::Result<Vec<String>> {
    writeln!(out, "{{\"rows\": [")?;
    let mut line = Vec::new();
    let notes = each_row(source, table, interval, |row| {
        out.write_all(line.strip_suffix(b"\n").unwrap_or_default())?;
        out.write_all(if line.is_empty() { b"" } else { b",\n" })?;
        line.clear();
        write_json_line(&mut line, &row)
    })?;
    out.write_all(&line)?;
    let rest = serde_json::to_value(Stats {
        schema: SCHEMA,
        rows: Vec::new(),
        by: table.query.keys.keys.iter().map(|key| key.0.clone()).collect(),
        interval: interval.map(Time::as_seconds),
        keys: table.keys,
        approximate: !notes.is_empty(),
        notes: notes.clone(),
    })?;
    write!(out, "]")?;
    for (name, value) in rest.as_object().into_iter().flatten().filter(|pair| pair.0 != "rows") {
        write!(out, ", \"{name}\": {value}")?;
    }
    writeln!(out, "}}")?;
    Ok(notes)
}

/// After the keys.
const COLUMNS: &str = "time,timestamp,requests,rate,answers,errors,late,unanswered,in_flight,\
    retries,timed,min,mean,p50,p95,p99,max";

pub fn write_csv(
    out: &mut dyn Write,
    source: &Source<'_>,
    table: &Table,
    interval: Option<Time>,
) -> io::Result<Vec<String>> {
    // The crate's own conversion would hide a closed pipe.
    let plain = |error: csv::Error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    };
    let mut writer = csv::Writer::from_writer(out);
    let names = table.query.keys.keys.iter().map(|key| key.0.as_str());
    writer.write_record(names.chain(COLUMNS.split(','))).map_err(plain)?;
    let notes = each_row(source, table, interval, |row| {
        let figures = serde_json::to_value(&row)?;
        let cells = row.key.values().chain(COLUMNS.split(',').map(|column| &figures[column]));
        let cells = cells.map(|cell| match cell {
            Value::String(text) => defused(text),
            Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
            _ => String::new(),
        });
        writer.write_record(cells).map_err(plain)
    })?;
    writer.flush().map(|()| notes)
}
