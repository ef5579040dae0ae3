//! Every change to the tables, in chapters that each open with a checkpoint. The tables at any
//! message are then one chapter's work.

use std::collections::{BTreeMap, VecDeque};
use std::io;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::blocks::{Block, BlockStore};
use crate::output::document::Level;
use crate::state::{Event, EventKind, LoadKey, OcsKey, Status, Table};
use crate::time::Time;
use crate::topology::NetworkView;

const CHAPTER_CHANGES: usize = 2048;

/// Which entry of which node's table.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Row {
    pub is_load: bool,
    pub node: String,
    /// `reacting`, `reporting` or `load`.
    pub table: &'static str,
    pub kind: &'static str,
    pub subject: String,
    pub target: Option<String>,
    pub application: Option<u32>,
    algorithm: Option<&'static str>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Held {
    Report { sequence: u64, reduction: Option<u32>, rate: Option<u32>, expires: i64, ended: bool },
    Load(u16),
}

impl Held {
    /// An expiry needs no change of its own, since the time tells it.
    pub fn status(self, now: Time) -> Status {
        match self {
            Held::Report { ended: true, .. } => Status::Ended,
            Held::Report { expires, .. } if Time(expires) <= now => Status::Expired,
            _ => Status::Active,
        }
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Change {
    row: usize,
    /// The message that brought it, and its packet's number.
    pub message: u64,
    pub frame: u64,
    pub held: Held,
}

#[derive(Clone)]
struct Checkpoint {
    /// The last message that its checkpoint has taken in.
    opens: u64,
    has_reports: bool,
    block: Block,
}

impl Checkpoint {
    fn changes(&self) -> io::Result<Vec<Change>> {
        postcard::from_bytes(&self.block.read()?).map_err(io::Error::other)
    }
}

#[derive(Clone, Default)]
pub struct History {
    rows: Arc<[Row]>,
    checkpoints: VecDeque<Checkpoint>,
}

impl History {
    /// No node ever holds a report or a load.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The tables just after a message. Nodes that turned out to be one share their rows.
    pub fn at(&self, message: u64) -> io::Result<BTreeMap<&Row, Change>> {
        let mut tables = BTreeMap::new();
        if let Some(checkpoint) = self.checkpoints.get(self.chapter_of(message)) {
            let mut changes = checkpoint.changes()?;
            changes.retain(|change| change.message <= message);
            changes.sort_by_key(|change| change.message);
            for change in changes {
                tables.extend(self.rows.get(change.row).map(|row| (row, change)));
            }
        }
        Ok(tables)
    }

    /// The nearest message, after or before this one, that changed an overload entry.
    pub fn next_report(&self, message: u64, forwards: bool) -> io::Result<Option<u64>> {
        let here = self.chapter_of(message);
        let places: Vec<_> = match forwards {
            true => (here..self.checkpoints.len()).collect(),
            false => (0..self.checkpoints.len().min(here + 1)).rev().collect(),
        };
        for checkpoint in places.into_iter().map(|place| &self.checkpoints[place]) {
            let changes = if checkpoint.has_reports { checkpoint.changes()? } else { Vec::new() };
            let reports =
                changes.iter().filter(|change| matches!(change.held, Held::Report { .. }));
            let ids = reports.map(|change| change.message);
            let nearest = match forwards {
                true => ids.filter(|&id| id > message).min(),
                false => ids.filter(|&id| id < message).max(),
            };
            if nearest.is_some() {
                return Ok(nearest);
            }
        }
        Ok(None)
    }

    fn chapter_of(&self, message: u64) -> usize {
        self.checkpoints.partition_point(|checkpoint| checkpoint.opens <= message).saturating_sub(1)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Ocs(OcsKey),
    Load(LoadKey),
}

#[derive(Default)]
pub struct HistoryWriter {
    stored: History,
    latest: IndexMap<Key, Change, foldhash::fast::RandomState>,
    /// A checkpoint of `checkpoint` entries, and the changes since.
    open: Vec<Change>,
    checkpoint: usize,
}

impl HistoryWriter {
    pub fn push(&mut self, event: &Event, blocks: &mut BlockStore) {
        let (key, since, held) = match event.kind {
            EventKind::Ocs(change) if change.key.table != Table::Refused => {
                let (entry, level) = (change.entry, Level::from(change.entry.report.level));
                let held = Held::Report {
                    sequence: entry.report.sequence.0,
                    reduction: level.reduction,
                    rate: level.max_rate,
                    expires: entry.expires.0,
                    ended: entry.status == Status::Ended,
                };
                (Key::Ocs(change.key), entry.since, held)
            }
            EventKind::Load(key, entry) => (Key::Load(key), entry.since, Held::Load(entry.value)),
            _ => return,
        };
        let row = self.latest.get_index_of(&key).unwrap_or(self.latest.len());
        let change = Change { row, message: since.message.0, frame: since.frame.number(), held };
        self.latest.insert(key, change);
        self.open.push(change);
        if self.open.len() >= 2 * self.checkpoint + CHAPTER_CHANGES {
            self.stored.checkpoints.push_back(self.checkpoint(|bytes| blocks.store(bytes)));
            self.open = self.latest.values().copied().collect();
            self.checkpoint = self.open.len();
        }
    }

    /// Forgets what only the messages before this one need.
    pub fn forget_before(&mut self, message: u64) {
        self.stored.checkpoints.drain(..self.stored.chapter_of(message));
    }

    /// Names the rows by what is known now.
    pub fn name(&mut self, network: &NetworkView<'_>) {
        let label = |node| network.label(network.topology.current(node));
        let row = |key: &Key| match *key {
            Key::Ocs(key) => Row {
                is_load: false,
                node: label(key.node),
                table: if key.table == Table::Reacting { "reacting" } else { "reporting" },
                kind: key.kind.name(),
                subject: network.identities.text(key.subject).into(),
                target: key.target.map(label),
                application: key.application,
                algorithm: key.algorithm.map(|algorithm| algorithm.name()),
            },
            Key::Load(key) => Row {
                is_load: true,
                node: label(key.node),
                table: "load",
                kind: key.kind.name(),
                subject: network.identities.text(key.source).into(),
                target: None,
                application: None,
                algorithm: None,
            },
        };
        self.stored.rows = self.latest.keys().map(row).collect();
    }

    pub fn history(&self) -> History {
        let mut history = self.stored.clone();
        history.checkpoints.push_back(self.checkpoint(Block::held));
        history
    }

    fn checkpoint(&self, store: impl FnOnce(&[u8]) -> Block) -> Checkpoint {
        let (checkpoint, changes) = self.open.split_at(self.checkpoint);
        Checkpoint {
            opens: checkpoint.iter().map(|change| change.message).max().unwrap_or(0),
            has_reports: changes.iter().any(|change| matches!(change.held, Held::Report { .. })),
            // Writing plain data to a vector cannot fail.
            block: store(&postcard::to_stdvec(&self.open).unwrap_or_default()),
        }
    }
}
