//! The rows of the whole period, as a table.

use std::collections::BTreeSet;
use std::io;

use foldhash::HashMap;
use unicode_width::UnicodeWidthStr;

use super::document::notes;
use super::rows::covered;
use crate::inspect::short_names;
use crate::output::table::Page;
use crate::output::text::{count, harmless, wait};
use crate::stats::{Key, KeyValue, Measure, Query, Source, Table, Tally};
use crate::time::Time;

/// Requests a second, to about three digits.
pub fn rate(rate: f64) -> String {
    match rate {
        _ if !rate.is_finite() => String::new(),
        0.0 => "0".into(),
        ..0.01 => "<0.01".into(),
        ..9.995 => format!("{rate:.2}"),
        ..99.95 => format!("{rate:.1}"),
        _ => count(rate.round() as u64),
    }
}

/// A heading, which ends in `>` for figures, and a cell for each row.
pub(super) type Column = (String, Vec<String>);

/// Counts and latencies. Each tally comes with the seconds that it covers.
pub(super) fn figures(tallies: &[(&Tally, f64)], query: &Query) -> Vec<Column> {
    use Measure::*;
    let sort = query.sort;
    let column = |measure: Measure| -> Column {
        let cell = |(tally, _): &(&Tally, f64)| match measure.of(tally) {
            Some(seconds) if measure.is_latency() => wait(seconds),
            Some(number) if number > 0.0 || measure == Requests => count(number as u64),
            _ => String::new(),
        };
        (format!("{}>", measure.name()), tallies.iter().map(cell).collect())
    };
    let rates = tallies.iter().map(|(tally, seconds)| rate(tally.requests as f64 / seconds));
    let mut columns = vec![column(Requests), ("TPS>".into(), rates.collect())];
    // Answers tell something only where their requests are missing.
    let has_strays = tallies.iter().any(|(tally, _)| tally.requests == 0 && tally.answers > 0);
    let measures = [Answers, Errors, Late, Unanswered, Retries, Min, Mean, P50, P95, P99, Max];
    let is_shown = |measure: &Measure| match measure {
        Answers => has_strays || sort == Answers,
        // By command code alone, these are tshark's service response times.
        Min | Mean => {
            sort == *measure || matches!(query.keys.keys[..], [(_, crate::stats::Key::CommandCode)])
        }
        _ => true,
    };
    columns.extend(measures.into_iter().filter(is_shown).map(column));
    columns
}

pub(super) fn width(columns: &[Column]) -> usize {
    let width = |(heading, cells): &Column| match cells.iter().map(|cell| cell.width()).max() {
        Some(widest @ 1..) => widest.max(heading.trim_end_matches('>').width()) + 1,
        _ => 0,
    };
    columns.iter().map(width).sum()
}

/// Nodes go by their first labels if their whole names need more than `room`.
pub(super) fn key_columns(source: &Source<'_>, table: &Table, room: usize) -> Vec<Column> {
    let columns = |short: &HashMap<&str, &str>| -> Vec<Column> {
        let column = |(place, (name, key)): (usize, &(String, Key))| {
            let cell = |value: &KeyValue| match key {
                Key::Field(_) | Key::Realm => harmless(&value.described()).into_owned(),
                _ => {
                    let text = value.described();
                    let names = text.split(" → ").map(|name| *short.get(name).unwrap_or(&name));
                    names.collect::<Vec<_>>().join(" → ")
                }
            };
            let heading = name.strip_prefix("diameter.").unwrap_or(name);
            let heading = format!("{heading}{}", if *key == Key::Transaction { ">" } else { "" });
            (heading, table.rows.iter().map(|row| cell(&row.key[place])).collect())
        };
        table.query.keys.keys.iter().enumerate().map(column).collect()
    };
    let whole = columns(&HashMap::default());
    if width(&whole) <= room {
        return whole;
    }
    let network = source.first_pass.network();
    let names: BTreeSet<_> =
        network.topology.nodes().iter().map(|node| network.label(node.id)).collect();
    let names: Vec<_> = names.iter().map(String::as_str).collect();
    columns(&names.iter().copied().zip(short_names(&names)).collect())
}

/// On a narrow page, the columns that tell least are left out.
pub(super) fn draw(page: &mut Page<'_>, mut columns: Vec<Column>, sort: Measure) -> io::Result<()> {
    for spare in ["p95", "retries", "max", "TPS", "p99", "late"] {
        if width(&columns) > page.width + 1 && spare != sort.name() {
            columns.retain(|column| column.0.strip_suffix('>') != Some(spare));
        }
    }
    let headings: Vec<_> = columns.iter().map(|column| column.0.as_str()).collect();
    let row = |place| columns.iter().map(|column| String::clone(&column.1[place])).collect();
    let rows: Vec<Vec<_>> =
        (0..columns.first().map_or(0, |first| first.1.len())).map(row).collect();
    page.grid(0, &headings, &rows)
}

pub fn table(page: &mut Page<'_>, source: &Source<'_>, table: &Table) -> io::Result<()> {
    let (seconds, sort) = (covered(source, Time::ZERO, Time::MAX), table.query.sort);
    let figures = if table.query.keys.has(Key::Transaction) {
        let cells = |cell: &dyn Fn(&Tally, Time) -> String| {
            table.rows.iter().map(|row| cell(&row.tally, row.first)).collect()
        };
        let latency = |tally: &Tally, _| Measure::Max.of(tally).map(wait).unwrap_or_default();
        vec![
            ("sent>".into(), cells(&|_, sent| source.clock().precisely(sent, 3))),
            ("latency>".into(), cells(&latency)),
        ]
    } else {
        figures(&Vec::from_iter(table.rows.iter().map(|row| (&row.tally, seconds))), &table.query)
    };
    let mut columns = key_columns(source, table, page.width.saturating_sub(width(&figures)));
    columns.extend(figures);
    draw(page, columns, sort)?;
    footnotes(page, table, 0)
}

pub(super) fn footnotes(page: &mut Page<'_>, table: &Table, moved: u64) -> io::Result<()> {
    let rest = match table.keys.map(|keys| keys - table.rows.len()) {
        _ if table.rows.is_empty() => return page.text(0, "There is no transaction to count."),
        Some(0) => None,
        _ if table.query.keys.has(Key::Transaction) => None,
        Some(rest) => Some(count(rest as u64)),
        None => Some("many".into()),
    };
    if let Some(rest) = rest {
        page.dim(0, &format!("… and {rest} more; --top N or --all shows them."))?;
    }
    notes(table, moved).iter().try_for_each(|note| page.text(0, note))
}
