//! The order of a list's rows, and which one is selected.

use std::cmp::Ordering;

use crate::inspect::Role;
use crate::time::Clock;

/// What a column is sorted by. Figures come largest first.
#[derive(PartialEq, PartialOrd)]
pub enum SortKey<'a> {
    Text(&'a str),
    Ascending(f64),
    Descending(std::cmp::Reverse<f64>),
}

pub fn largest_first(figure: f64) -> SortKey<'static> {
    SortKey::Descending(std::cmp::Reverse(if figure.is_finite() { figure } else { 0.0 }))
}

pub trait Rows {
    /// One that ends in `>` is of figures.
    fn headings(&self) -> &'static [&'static str];
    fn count(&self) -> usize;
    /// The same for a row in every snapshot.
    fn identity(&self, row: usize) -> u64;
    fn sort_key(&self, row: usize, column: usize) -> SortKey<'_>;
    /// What a search looks in.
    fn text(&self, row: usize) -> String;
    /// `short` gives the name that a node is shown by.
    fn cells(
        &self,
        row: usize,
        clock: Clock,
        short: &dyn Fn(&str) -> String,
    ) -> Vec<(Role, String)>;
}

#[derive(Default)]
pub struct Listing {
    /// The rows that the search lets through, in order.
    pub order: Vec<usize>,
    pub place: usize,
    /// Only rows with each of its words are listed.
    pub search: String,
    pub column: usize,
    pub is_reversed: bool,
    /// Of the row that the user moved to. Until then, the selection stays at the top.
    chosen: Option<u64>,
    is_fresh: bool,
}

impl Listing {
    pub fn sorted_by(column: usize) -> Listing {
        Listing { column, ..Listing::default() }
    }

    pub fn selected(&self) -> Option<usize> {
        self.order.get(self.place).copied()
    }

    pub fn select(&mut self, place: usize, rows: &dyn Rows) {
        self.place = place;
        self.chosen = self.selected().filter(|_| place > 0).map(|row| rows.identity(row));
    }

    /// The rows have changed.
    pub fn outdate(&mut self) {
        self.is_fresh = false;
    }

    /// The order or the search has changed, so the selection goes to the top.
    pub fn restart(&mut self) {
        (self.is_fresh, self.chosen) = (false, None);
    }

    pub fn update(&mut self, rows: &dyn Rows) {
        if std::mem::replace(&mut self.is_fresh, true) {
            return;
        }
        let search = self.search.to_lowercase();
        let is_found = |&row: &usize| {
            search.trim().is_empty() || {
                let text = rows.text(row).to_lowercase();
                search.split_whitespace().all(|word| text.contains(word))
            }
        };
        let found = (0..rows.count()).filter(is_found);
        let mut keyed: Vec<_> = found.map(|row| (rows.sort_key(row, self.column), row)).collect();
        keyed.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(Ordering::Equal));
        self.order = keyed.into_iter().map(|(_, row)| row).collect();
        if self.is_reversed {
            self.order.reverse();
        }
        let place = |chosen| self.order.iter().position(|&row| rows.identity(row) == chosen);
        self.place = self.chosen.and_then(place).unwrap_or(0);
    }
}
