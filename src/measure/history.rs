//! The highest level of overload that was in force at each recent moment, by several measures.

use std::collections::{BTreeMap, VecDeque};

use crate::diameter::overload::ReportType;
use crate::state::{OcsChange, OcsEntry, Slots, Table};
use crate::time::Time;
use crate::topology::NodeId;

/// How long a node may take to return to full traffic. Oracle's DSR can take this long.
pub const RAMP: Time = Time::seconds(20);
/// Traffic is judged some seconds late, and looks back over a ramp from there.
const KEPT: Time = Time::seconds(40);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Scope {
    /// Entries of this type, in any table of any node.
    Anywhere(ReportType),
    HeldBy(NodeId, ReportType),
    ReportedBy(NodeId),
}

pub const REPORT_TYPES: [ReportType; 3] = [ReportType::HOST, ReportType::REALM, ReportType::PEER];

#[derive(Clone, Default)]
struct MaxLevel {
    /// How many entries are at each percentage.
    active: BTreeMap<u8, u32>,
    history: VecDeque<(Time, u8)>,
}

impl MaxLevel {
    fn shift(&mut self, time: Time, from: Option<u8>, to: Option<u8>) {
        if let Some(count) = from.and_then(|from| self.active.get_mut(&from)) {
            *count -= 1;
        }
        if let Some(to) = to {
            *self.active.entry(to).or_default() += 1;
        }
        self.active.retain(|_, count| *count > 0);
        let highest = self.active.last_key_value().map_or(0, |(&percent, _)| percent);
        if self.history.back().is_none_or(|last| last.1 != highest) {
            match self.history.back_mut() {
                // Rises within one instant are one rise, which bounds the history.
                Some(last) if time - last.0 < Time::millis(50) && highest > last.1 => {
                    last.1 = highest
                }
                _ => self.history.push_back((time, highest)),
            }
        }
        while self.history.get(1).is_some_and(|second| second.0 < time - KEPT) {
            self.history.pop_front();
        }
    }

    fn highest(&self, from: Time, to: Time) -> u8 {
        let mut highest = 0;
        for &(since, percent) in self.history.iter().rev().filter(|step| step.0 <= to) {
            highest = highest.max(percent);
            if since <= from || highest == 100 {
                break;
            }
        }
        highest
    }
}

#[derive(Clone, Default)]
pub struct OverloadHistory {
    max_levels: Slots<(Option<u32>, Scope), MaxLevel>,
    /// Some entry has covered every application, as only a dialect's can.
    has_general: bool,
}

impl OverloadHistory {
    pub fn observe(&mut self, time: Time, change: &OcsChange) {
        let ceiling = |entry: &OcsEntry| entry.asks().map(|level| level.ceiling());
        let (key, from, to) =
            (change.key, change.previous.as_ref().and_then(ceiling), ceiling(&change.entry));
        self.has_general |= key.application.is_none();
        let own = match key.table {
            Table::Reacting => Scope::HeldBy(key.node, key.kind),
            Table::Reporting => Scope::ReportedBy(key.node),
            Table::Refused => return,
        };
        for scope in [own, Scope::Anywhere(key.kind)].into_iter().filter(|_| from != to) {
            if let Some(max_level) = self.max_levels.entry((key.application, scope)) {
                max_level.shift(time, from, to);
            }
        }
    }

    /// The largest share of requests that might be abated at some time in `from..=to`.
    pub fn highest(&self, application: Option<u32>, scope: Scope, from: Time, to: Time) -> f64 {
        let of = |application| {
            self.max_levels
                .get(&(application, scope))
                .map_or(0, |max_level| max_level.highest(from, to))
        };
        f64::from(of(application).max(if self.has_general { of(None) } else { 0 })) / 100.0
    }

    /// Whether nobody asked for anything in this application in `from..=to`.
    pub fn is_calm(&self, application: u32, from: Time, to: Time) -> bool {
        REPORT_TYPES
            .iter()
            .all(|&kind| self.highest(Some(application), Scope::Anywhere(kind), from, to) == 0.0)
    }

    /// Whether this node held no entry that asked for anything in `from..=to`.
    pub fn held_nothing(
        &self,
        application: Option<u32>,
        node: NodeId,
        from: Time,
        to: Time,
    ) -> bool {
        REPORT_TYPES
            .iter()
            .all(|&kind| self.highest(application, Scope::HeldBy(node, kind), from, to) == 0.0)
    }
}
