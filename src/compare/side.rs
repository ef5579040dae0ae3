//! All that is compared of one capture or period.

use std::collections::BTreeMap;
use std::io;

use crate::engine::Analysis;
use crate::output::document::Report;
use crate::stats::{Key, Query, Scope, Source, Table, Tally};
use crate::time::Time;

/// Each side is cut into this many, whose scatter shows what chance can do.
const SLICES: usize = 16;
/// Of each group, the busiest.
const MOST_ROWS: usize = 1_000;

#[derive(Clone, Default)]
pub(super) struct Row {
    pub whole: Tally,
    pub slices: [Tally; SLICES],
}

/// By each key as it is shown.
pub(super) type Group = BTreeMap<Vec<String>, Row>;

pub struct Side {
    pub(super) report: Report,
    pub(super) span: [Time; 2],
    /// In these two, a relayed request counts once.
    pub(super) total: Row,
    pub(super) commands: Group,
    pub(super) links: Group,
    /// By node and command.
    pub(super) own_times: Group,
    /// By result and author.
    pub(super) failures: Group,
    /// By link, and by which messages announce DOIC.
    pub(super) doic: Group,
    /// Some group has more keys than are compared.
    pub(super) is_cut: bool,
}

impl Side {
    pub fn of(analysis: &Analysis) -> io::Result<Side> {
        let (results, first_pass) = (analysis.results(), &analysis.first_pass);
        let source = Source {
            first_pass,
            fields: None,
            period: results.engine.window(&results.network),
            time_format: Default::default(),
        };
        let once = Scope { once: true, ..Scope::default() };
        let queries = [
            Query { scope: once, ..Query::by(&[]) },
            Query { scope: once, ..Query::by(&[Key::Application, Key::Command]) },
            Query::by(&[Key::Link]),
            Query { own_time: true, ..Query::by(&[Key::Server, Key::Command]) },
            Query {
                scope: Scope { failed: true, ..Scope::default() },
                ..Query::by(&[Key::Result, Key::Author])
            },
            Query::by(&[Key::Link, Key::Doic]),
        ];
        let queries = queries.map(|query| Query { top: Some(MOST_ROWS), ..query });
        let tables = Table::all(&source, queries.into())?;
        let group = |place: usize| group(&source, &tables[place]);
        Ok(Side {
            report: Report::new(&results),
            span: [*source.span().start(), *source.span().end()],
            total: group(0)?.into_values().next().unwrap_or_default(),
            commands: group(1)?,
            links: group(2)?,
            own_times: group(3)?,
            failures: group(4)?,
            doic: group(5)?,
            is_cut: tables.iter().any(|table| table.keys != Some(table.rows.len())),
        })
    }

    pub fn seconds(&self) -> f64 {
        (self.span[1] - self.span[0]).as_seconds()
    }

    /// What part of its requests this many are, up to all.
    pub(super) fn share(&self, requests: u64) -> f64 {
        (requests as f64 / self.total.whole.requests.max(1) as f64).min(1.0)
    }
}

fn group(source: &Source<'_>, table: &Table) -> io::Result<Group> {
    let (start, end) = source.span().into_inner();
    let width = Time((end - start).0 / SLICES as i64 + 1);
    let mut rows: Vec<_> =
        table.rows.iter().map(|row| Row { whole: row.tally.clone(), ..Row::default() }).collect();
    table.over_time(source, (start, width), |time, place, tally| {
        rows[place].slices[(((time - start).0 / width.0) as usize).min(SLICES - 1)] = tally;
        Ok(())
    })?;
    let keys = table.rows.iter().map(|row| row.key.iter().map(|value| value.described()).collect());
    Ok(keys.zip(rows).collect())
}

/// Each key of either group, with its row on each side; an empty one where it has none.
pub(super) fn paired<'a>(
    groups: [&'a Group; 2],
    empty: &'a Row,
) -> impl Iterator<Item = (&'a [String], [&'a Row; 2])> {
    let keys =
        groups[0].keys().chain(groups[1].keys().filter(move |key| !groups[0].contains_key(*key)));
    keys.map(move |key| (&key[..], groups.map(|group| group.get(key).unwrap_or(empty))))
}
