//! Every table entry's changes, for the slider.
//!
//! When there are too many, time is cut into ever longer grains, and only an entry's last change
//! in each is kept. The tables are then still exact at the end of every grain.

use std::collections::BTreeMap;
use std::io;

use serde_json::{Value, json};

use super::capped_list::CappedList;
use crate::engine::Analysis;
use crate::journal::MessageRef;
use crate::output::document::{Context, Entry};
use crate::output::timeline;
use crate::state::{EventKind, LoadEntry, LoadKey, OcsEntry, OcsKey, Table};
use crate::time::Time;

struct History<K, V> {
    entries: BTreeMap<K, Vec<(Time, V)>>,
    /// Grains count from here, and all that is earlier is one grain.
    start: Time,
    grain: Time,
    changes: usize,
    most_entries: usize,
    most_changes: usize,
    is_whole: bool,
}

impl<K: Ord, V> History<K, V> {
    /// With room for three changes of every entry, some grain is always long enough.
    fn new(start: Time, most_changes: usize) -> History<K, V> {
        let most_entries = most_changes / 3;
        History {
            entries: BTreeMap::new(),
            start,
            grain: Time(1),
            changes: 0,
            most_entries,
            most_changes,
            is_whole: true,
        }
    }

    fn push(&mut self, key: K, time: Time, value: V) {
        if self.entries.len() >= self.most_entries && !self.entries.contains_key(&key) {
            self.is_whole = false;
            return;
        }
        let (changes, place) =
            (self.entries.entry(key).or_default(), place(self.start, self.grain));
        if changes.pop_if(|last| place(last.0) == place(time)).is_none() {
            self.changes += 1;
        }
        changes.push((time, value));
        while self.changes > self.most_changes {
            self.coarsen();
        }
    }

    fn coarsen(&mut self) {
        self.grain = (self.grain + self.grain).max(Time::millis(1));
        let place = place(self.start, self.grain);
        for changes in self.entries.values_mut() {
            changes.reverse();
            changes.dedup_by_key(|change| place(change.0));
            changes.reverse();
        }
        self.changes = self.entries.values().map(Vec::len).sum();
    }

    fn describe(&self, entry: impl Fn(&K, &[(Time, V)]) -> Value) -> Described {
        let entries = self.entries.iter().map(|(key, changes)| entry(key, changes)).collect();
        let grain = if self.grain == Time(1) { Time::ZERO } else { self.grain };
        Described { grain, is_whole: self.is_whole, entries }
    }
}

/// The number of a time's grain. A grain holds its end but not its start.
fn place(start: Time, grain: Time) -> impl Fn(Time) -> u64 {
    move |time| (time - start).0.max(0).unsigned_abs().div_ceil(grain.0.unsigned_abs())
}

pub struct Described {
    grain: Time,
    is_whole: bool,
    entries: Vec<Value>,
}

impl Described {
    pub fn within(self, bytes: usize) -> io::Result<Value> {
        let entries = CappedList::within(bytes, self.entries)?;
        let whole = self.is_whole && entries.omitted == 0;
        Ok(json!({"grain": self.grain.as_seconds(), "whole": whole, "entries": entries}))
    }
}

/// The histories of the overload tables, and of the load tables.
pub fn record(analysis: &Analysis) -> io::Result<(Described, Described)> {
    let (span, context) = (timeline::span(analysis), Context::of(&analysis.results()));
    let (mut overload, mut load) =
        (History::new(*span.start(), 3600), History::new(*span.start(), 9000));
    analysis.first_pass.events(|event| {
        match event.kind {
            _ if event.time > *span.end() => {}
            EventKind::Ocs(change) if change.key.table != Table::Refused => {
                overload.push(change.key, event.time, change.entry)
            }
            EventKind::Load(key, entry) => load.push(key, event.time, entry),
            _ => {}
        }
        io::Result::Ok(())
    })?;
    Ok((
        overload.describe(|key, changes| overload_entry(&context, key, changes)),
        load.describe(|key, changes| load_entry(&context, key, changes)),
    ))
}

fn overload_entry(context: &Context<'_>, key: &OcsKey, changes: &[(Time, OcsEntry)]) -> Value {
    let change = |(time, held): &(Time, OcsEntry)| {
        let Entry { status, sequence, level, expires, .. } = Entry::new(context, key, held);
        json!([
            time.as_seconds(),
            frame(context, held.since),
            status,
            sequence,
            level.to_string(),
            expires
        ])
    };
    json!({
        "node": context.network.label(key.node),
        "reacting": key.table == Table::Reacting,
        "type": key.kind.name(),
        "application": key.application,
        "subject": context.network.identities.text(key.subject),
        "target": key.target.map(|target| context.network.label(target)),
        "changes": changes.iter().map(change).collect::<Value>(),
    })
}

fn load_entry(context: &Context<'_>, key: &LoadKey, changes: &[(Time, LoadEntry)]) -> Value {
    let change = |(time, held): &(Time, LoadEntry)| {
        json!([time.as_seconds(), frame(context, held.since), held.value])
    };
    json!({
        "node": context.network.label(key.node),
        "type": key.kind.name(),
        "source": context.network.identities.text(key.source),
        "changes": changes.iter().map(change).collect::<Value>(),
    })
}

/// Its number, and its file's where there are several.
fn frame(context: &Context<'_>, at: MessageRef) -> Value {
    match context.files {
        [] | [_] => at.frame.number().into(),
        _ => json!([at.frame.number(), at.frame.file()]),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thinned_history_is_exact_at_the_end_of_each_grain() {
        let mut history = History::new(Time::ZERO, 30);
        for millis in 0..=10_000 {
            history.push(millis % 2, Time::millis(millis), millis);
        }
        assert!(history.changes <= 30 && history.is_whole);
        assert_eq!(history.grain, Time::millis(1024));
        for end in (1024..10_000).step_by(1024) {
            let held = |key| {
                history.entries[&key]
                    .iter()
                    .rfind(|change| change.0 <= Time::millis(end))
                    .unwrap()
                    .1
            };
            assert_eq!([held(0), held(1)], [end, end - 1]);
        }
    }

    #[test]
    fn entries_past_the_limit_are_owned_up_to() {
        let mut history = History::new(Time::ZERO, 30);
        (0..1000).for_each(|n| history.push(n % 50, Time::seconds(n), ()));
        assert_eq!((history.entries.len(), history.is_whole), (10, false));
    }
}
