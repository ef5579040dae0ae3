//! Replays the journal into every node's overload and load tables, and says what changes.

use std::hint::cold_path;

use foldhash::HashSet;

use super::Author;
use super::hop::Hop;
pub use super::ocs::Ocs;
use super::updates::{TableUpdates, Update};
pub use super::{OcsChange, OcsEntry, OcsKey, Slots, ValidReport};
use crate::capture::FrameId;
use crate::diameter::Identity;
use crate::diameter::overload::LoadType;
use crate::journal::{
    AnswerPattern, Departure, Entry, Loads, MessageRef, PatternId, PerPattern, Record,
    RequestPattern,
};
use crate::net::EndpointId;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LoadKey {
    pub node: NodeId,
    pub kind: LoadType,
    pub source: Identity,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoadEntry {
    pub value: u16,
    /// The first message with this value.
    pub since: MessageRef,
}

#[derive(Clone, Default)]
pub struct Tables {
    pub ocs: Ocs,
    pub loads: Slots<LoadKey, Option<LoadEntry>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Event {
    pub time: Time,
    /// `None` for an expiry, which needs no packet.
    pub frame: Option<FrameId>,
    pub kind: EventKind,
}

impl Event {
    fn at(at: MessageRef, kind: EventKind) -> Event {
        Event { time: at.time, frame: Some(at.frame), kind }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum EventKind {
    Ocs(OcsChange),
    Load(LoadKey, LoadEntry),
    PeerUp(EndpointId),
    PeerDown(EndpointId, Departure),
    Restarted { node: NodeId, origin_state: u32 },
    Named(NodeId),
}

/// A report as its author sent it, beside the entry that it met.
#[derive(Clone, Copy, Debug)]
pub struct ReportUpdate {
    pub key: OcsKey,
    pub notice: ValidReport,
    pub author: Author,
    pub by_agent: bool,
    pub sender: EndpointId,
    pub at: MessageRef,
    pub held: Option<OcsEntry>,
    /// It replaced `held`.
    pub taken: bool,
}

impl Update {
    #[cold]
    #[inline(never)]
    fn deliver(
        &self,
        at: MessageRef,
        ocs: &mut Ocs,
        events: &mut Vec<Event>,
        updates: &mut Vec<ReportUpdate>,
    ) {
        let &Update { slot, ref notice, by_agent, sender, author } = self;
        if let Some(author) = author {
            let (&key, &mut held) = ocs.slots.at_mut(slot);
            updates.push(ReportUpdate {
                key,
                notice: *notice,
                author,
                by_agent,
                sender,
                at,
                held,
                taken: false,
            });
        }
        if let Some(change) = ocs.offer(slot, notice, at, sender) {
            events.push(Event::at(at, EventKind::Ocs(change)));
            if let (Some(_), Some(update)) = (author, updates.last_mut()) {
                update.taken = true;
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Replay {
    pub tables: Tables,
    requests: Vec<RequestPattern>,
    answers: Vec<AnswerPattern>,
    request_plans: PerPattern<TableUpdates>,
    answer_plans: PerPattern<TableUpdates>,
    named: HashSet<NodeId>,
    /// What the last record or advance brought about.
    events: Vec<Event>,
    updates: Vec<ReportUpdate>,
}

impl Replay {
    /// Lets time pass with no record.
    #[inline(always)]
    pub fn advance(&mut self, now: Time) {
        self.events.clear();
        self.updates.clear();
        if now >= self.tables.ocs.quiet_until() {
            self.expire(now);
        }
    }

    #[cold]
    fn expire(&mut self, now: Time) {
        while let Some(change) = self.tables.ocs.expire_next(now) {
            let (time, kind) = (change.entry.expires, EventKind::Ocs(change));
            self.events.push(Event { time, frame: None, kind });
        }
    }

    #[inline(always)]
    pub fn apply(&mut self, network: &NetworkView<'_>, &Record { at, ref entry }: &Record) {
        match entry {
            Entry::Request { pattern, .. } => self.apply_request(network, at, *pattern),
            Entry::Answer(answer) => self.apply_answer(network, at, answer.pattern, &answer.loads),
            other => {
                self.advance(at.time);
                let kind = self.note(network, other);
                self.events.extend(kind.map(|kind| Event::at(at, kind)));
            }
        }
    }

    #[inline(always)]
    fn apply_request(&mut self, network: &NetworkView<'_>, at: MessageRef, pattern: PatternId) {
        self.advance(at.time);
        if !network.dialect.reports_in_requests {
            return;
        }
        let plan = self.request_plans.get_or_make(pattern, |id| {
            let pattern = &self.requests[id as usize];
            self.tables.plan(&Hop::of_request(network, pattern), pattern.origin_realm, [None; 2])
        });
        for destination in &plan.reports {
            destination.deliver(at, &mut self.tables.ocs, &mut self.events, &mut self.updates);
        }
    }

    #[inline(always)]
    fn apply_answer(
        &mut self,
        network: &NetworkView<'_>,
        at: MessageRef,
        pattern: PatternId,
        loads: &Loads,
    ) {
        self.advance(at.time);
        let plan = self.answer_plans.get_or_make(pattern, |id| {
            let pattern = &self.answers[id as usize];
            self.tables.plan(
                &Hop::of_answer(network, pattern),
                pattern.origin_realm,
                pattern.target,
            )
        });
        for destination in &plan.reports {
            destination.deliver(at, &mut self.tables.ocs, &mut self.events, &mut self.updates);
        }
        for &(slot, index) in &plan.loads {
            let (key, held) = self.tables.loads.at_mut(slot);
            let is_new = |&value: &u16| held.is_none_or(|held| held.value != value);
            if let Some(value) = loads.get(index as usize).filter(is_new) {
                cold_path();
                let entry = *held.insert(LoadEntry { value, since: at });
                self.events.push(Event::at(at, EventKind::Load(*key, entry)));
            }
        }
    }

    /// Takes in a record that no table has a part in.
    fn note(&mut self, network: &NetworkView<'_>, entry: &Entry) -> Option<EventKind> {
        match entry {
            Entry::DefineRequest(pattern) => self.requests.push(RequestPattern::clone(pattern)),
            Entry::DefineAnswer(pattern) => self.answers.push(AnswerPattern::clone(pattern)),
            Entry::ResetPatterns => {
                self.requests.clear();
                self.answers.clear();
                self.reset_updates();
            }
            &Entry::PeerUp(endpoint) => return Some(EventKind::PeerUp(endpoint)),
            &Entry::PeerDown(endpoint, departure) => {
                return Some(EventKind::PeerDown(endpoint, departure));
            }
            &Entry::Restarted { host, origin_state }
                if !network.shared_identities.contains(&host) =>
            {
                return Some(EventKind::Restarted {
                    node: network.topology.named(host),
                    origin_state,
                });
            }
            &Entry::NameSeen(endpoint, name) => {
                let node = network.topology.node(endpoint);
                return (node.name() == Some(name) && self.named.insert(node.id))
                    .then_some(EventKind::Named(node.id));
            }
            _ => {}
        }
        None
    }

    /// Drops all that was worked out from the topology, for when that has changed.
    pub fn reset_updates(&mut self) {
        self.request_plans.clear();
        self.answer_plans.clear();
    }

    /// Those of the last record or advance, in time order.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn updates(&self) -> &[ReportUpdate] {
        &self.updates
    }

    pub fn request(&self, pattern: PatternId) -> &RequestPattern {
        &self.requests[pattern as usize]
    }

    pub fn answer(&self, pattern: PatternId) -> &AnswerPattern {
        &self.answers[pattern as usize]
    }
}
