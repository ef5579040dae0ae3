//! Answers a query: first the rows of the whole period, then those rows over time.

use std::io;

use foldhash::HashMap;

use super::key::{Key, KeyValue, Parts};
use super::query::Query;
use super::tally::{Measure, Tally};
use super::transactions::{Finished, Source, Step};
use crate::limits;
use crate::measure::Series;
use crate::time::Time;
use crate::topology::NetworkView;

pub struct Table {
    pub query: Query,
    /// In the query's order. Their figures are exact, even where keys are [`Unlisted`].
    pub rows: Vec<Row>,
    /// How many keys there are before the query's `top`, unless that is past the limit.
    pub keys: Option<usize>,
    pub unlisted: Option<Unlisted>,
}

pub struct Row {
    pub key: Vec<KeyValue>,
    pub tally: Tally,
    /// When its first transaction began.
    pub first: Time,
    parts: Parts,
}

/// There were more keys than the limit, so the smallest were dropped along the way.
#[derive(Clone, Copy, Debug)]
pub struct Unlisted {
    /// The most that one of them can have had in the column that is sorted by, where that is known.
    pub most: Option<f64>,
}

#[derive(Default)]
struct Cell {
    tally: Tally,
    first: Option<Time>,
    /// What the key may have had before it was last dropped.
    missed: f64,
}

/// Lossy counting (Manku and Motwani, 2002): a key that is large in the end is never missing.
struct Counter {
    query: Query,
    cells: Series<Parts, Cell>,
    size: usize,
    room: usize,
    /// The highest rank that was dropped.
    floor: Option<f64>,
}

impl Counter {
    fn new(query: Query, most_keys: usize) -> Counter {
        // A row of one transaction is final at once, so only the top need be kept.
        let room = match query.top {
            Some(top) if query.keys.has(Key::Transaction) => top.saturating_mul(2).max(1024),
            _ => most_keys,
        };
        let (cells, room) = (Series::whole(usize::MAX), room.min(most_keys));
        Counter { query, cells, size: 0, room, floor: None }
    }

    #[inline]
    fn add(&mut self, network: &NetworkView<'_>, transaction: &Finished) {
        let Counter { query, cells, size, floor, .. } = self;
        if !query.covers(transaction) {
            return;
        }
        let (latency, time) = (query.latency(transaction), transaction.at.time);
        if let Some(floor) = *floor
            && query.sort.is_latency()
            && query.keys.has(Key::Transaction)
            && latency.is_none_or(|latency| latency.as_seconds() < floor)
        {
            return;
        }
        query.each_key(network, transaction, |parts| {
            let cell = cells.row(Time::ZERO, parts, |parts| parts);
            if cell.first.is_none() {
                (*size, cell.missed) = (*size + 1, floor.unwrap_or(0.0));
            }
            cell.first = Some(cell.first.map_or(time, |first| first.min(time)));
            cell.tally.add(transaction, latency);
        });
        if self.size > self.room {
            self.drop_smaller_half();
        }
    }

    #[cold]
    fn drop_smaller_half(&mut self) {
        let sort = self.query.sort;
        let rank = |cell: &Cell| {
            sort.of(&cell.tally).unwrap_or(0.0) + if sort.is_latency() { 0.0 } else { cell.missed }
        };
        let mut ranks: Vec<_> = self.cells.rows().map(|(_, cell)| rank(cell)).collect();
        let kept = ranks.len() / 2;
        let (larger, &mut cut, _) = ranks.select_nth_unstable_by(kept, |a, b| b.total_cmp(a));
        let mut ties = larger.iter().filter(|&&rank| rank == cut).count();
        self.cells.retain(|_, cell| match rank(cell) {
            rank if rank == cut => ties.checked_sub(1).map(|left| ties = left).is_some(),
            rank => rank > cut,
        });
        (self.size, self.floor) = (kept, Some(self.floor.map_or(cut, |floor| floor.max(cut))));
    }

    fn finish(mut self, source: &Source<'_>) -> io::Result<Table> {
        let (network, query) = (source.first_pass.network(), self.query);
        let cells = self.cells.close(Time::MAX).map(|whole| whole.rows).unwrap_or_default();
        let row = |(parts, cell): (Parts, Cell)| Row {
            key: query.keys.spell(&network, &parts),
            tally: cell.tally,
            first: cell.first.unwrap_or_default(),
            parts,
        };
        let rows: Vec<_> = cells.into_iter().map(row).collect();
        let keys = self.floor.is_none().then_some(rows.len());
        let mut table = Table { query, rows, keys, unlisted: None };
        if self.floor.is_some() && !table.query.keys.has(Key::Transaction) {
            table.count_again(source)?;
        }
        table.sort();
        let Query { top, sort, ref keys, .. } = table.query;
        table.rows.truncate(top.unwrap_or(usize::MAX));
        let is_bound = !sort.is_latency() || sort == Measure::Max || keys.has(Key::Transaction);
        let most = self.floor.filter(|_| is_bound && sort != Measure::Key);
        // The top is certain if no dropped key can have reached it.
        let last = table.rows.last().and_then(|row| sort.of(&row.tally));
        let is_certain = top == Some(table.rows.len()) && most.is_some() && last >= most;
        table.unlisted = self.floor.filter(|_| !is_certain).map(|_| Unlisted { most });
        Ok(table)
    }
}

impl Table {
    /// One for each query.
    pub fn all(source: &Source<'_>, queries: Vec<Query>) -> io::Result<Vec<Table>> {
        Table::within(limits::STATS_KEYS, source, queries)
    }

    pub(super) fn within(
        most_keys: usize,
        source: &Source<'_>,
        queries: Vec<Query>,
    ) -> io::Result<Vec<Table>> {
        let network = source.first_pass.network();
        let mut counters: Vec<_> =
            queries.into_iter().map(|query| Counter::new(query, most_keys)).collect();
        source.each(|step| {
            if let Step::Finished(transaction) = step {
                counters.iter_mut().for_each(|counter| counter.add(&network, transaction));
            }
            Ok(())
        })?;
        counters.into_iter().map(|counter| counter.finish(source)).collect()
    }

    fn sort(&mut self) {
        let sort = self.query.sort;
        self.rows.sort_by(|a, b| {
            a.key.iter().map(KeyValue::order).cmp(b.key.iter().map(KeyValue::order))
        });
        if sort != Measure::Key {
            // The bits of a number that is not negative are in the same order as it.
            self.rows.sort_by_cached_key(|row| {
                std::cmp::Reverse((sort.of(&row.tally).map(f64::to_bits), row.tally.answers))
            });
        }
    }

    fn places(&self) -> HashMap<Parts, usize> {
        self.rows.iter().enumerate().map(|(place, row)| (row.parts.clone(), place)).collect()
    }

    /// A key that was dropped and came back lacks its earlier transactions.
    fn count_again(&mut self, source: &Source<'_>) -> io::Result<()> {
        let (network, places) = (source.first_pass.network(), self.places());
        let Table { query, rows, .. } = self;
        rows.iter_mut().for_each(|row| row.tally = Tally::default());
        source.each(|step| {
            if let Step::Finished(transaction) = step
                && query.covers(transaction)
            {
                query.each_key(&network, transaction, |parts| {
                    if let Some(row) = places.get(&parts).map(|&place| &mut rows[place]) {
                        row.tally.add(transaction, query.latency(transaction));
                        row.first = row.first.min(transaction.at.time);
                    }
                });
            }
            Ok(())
        })
    }

    /// Gives each interval's start, and the place and tally of each row that has a transaction
    /// which began in it. The result is how many transactions had to count in a later interval.
    pub fn over_time(
        &self,
        source: &Source<'_>,
        (origin, width): (Time, Time),
        mut visit: impl FnMut(Time, usize, Tally) -> io::Result<()>,
    ) -> io::Result<u64> {
        let (network, places, query) = (source.first_pass.network(), self.places(), &self.query);
        let mut series = Series::<usize, Tally>::new(origin, width, usize::MAX);
        let (mut open_rows, mut closed_until, mut moved) = (0, Time::MIN, 0);
        source.each(|step| {
            let settled = match step {
                Step::Settled(time) => time,
                Step::Finished(transaction) if query.covers(transaction) => {
                    query.each_key(&network, transaction, |parts| {
                        let Some(&place) = places.get(&parts) else { return };
                        let tally = series.row(transaction.at.time, place, |place| place);
                        open_rows += usize::from(tally.requests + tally.answers == 0);
                        moved += u64::from(transaction.at.time < closed_until);
                        tally.add(transaction, query.latency(transaction));
                    });
                    Time::MIN
                }
                Step::Finished(_) => return Ok(()),
            };
            while let Some(mut interval) =
                series.close(if open_rows > limits::STATS_OPEN_ROWS { Time::MAX } else { settled })
            {
                (open_rows, closed_until) =
                    (open_rows - interval.rows.len(), interval.start + width);
                interval.rows.sort_by_key(|row| row.0);
                for (place, tally) in interval.rows {
                    visit(interval.start, place, tally)?;
                }
            }
            Ok(())
        })?;
        Ok(moved)
    }
}
