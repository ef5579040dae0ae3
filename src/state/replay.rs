//! Replays the journal into every node's overload and load tables, and says what changes.

use std::hint::cold_path;

use foldhash::HashSet;

use super::Author;
use super::hop::Hop;
pub use super::ocs::Ocs;
use super::updates::{Destination, Plan};
pub use super::{Notice, OcsChange, OcsEntry, OcsKey, Slots};
use crate::capture::FrameId;
use crate::diameter::Name;
use crate::diameter::overload::LoadType;
use crate::journal::{
    AnswerShape, Departure, Entry, Loads, PerShape, Record, RequestShape, ShapeId, Sighting,
};
use crate::net::End;
use crate::time::Time;
use crate::topology::{NodeId, Scene};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LoadKey {
    pub node: NodeId,
    pub kind: LoadType,
    pub source: Name,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LoadEntry {
    pub value: u16,
    /// The first message with this value.
    pub since: Sighting,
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
    fn at(sighting: Sighting, kind: EventKind) -> Event {
        Event { time: sighting.time, frame: Some(sighting.frame), kind }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum EventKind {
    Ocs(OcsChange),
    Load(LoadKey, LoadEntry),
    PeerUp(End),
    PeerDown(End, Departure),
    Restarted { node: NodeId, origin_state: u32 },
    Named(NodeId),
}

/// A report as its author sent it, beside the entry that it met.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub key: OcsKey,
    pub notice: Notice,
    pub author: Author,
    pub by_agent: bool,
    pub sender: End,
    pub at: Sighting,
    pub held: Option<OcsEntry>,
    /// It replaced `held`.
    pub taken: bool,
}

impl Destination {
    #[cold]
    #[inline(never)]
    fn deliver(
        &self,
        at: Sighting,
        ocs: &mut Ocs,
        events: &mut Vec<Event>,
        offers: &mut Vec<Offer>,
    ) {
        let &Destination { slot, ref notice, by_agent, sender, author } = self;
        if let Some(author) = author {
            let (&key, &mut held) = ocs.slots.at_mut(slot);
            offers.push(Offer {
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
            if let (Some(_), Some(offer)) = (author, offers.last_mut()) {
                offer.taken = true;
            }
        }
    }
}

#[derive(Clone, Default)]
pub struct Replay {
    pub tables: Tables,
    requests: Vec<RequestShape>,
    answers: Vec<AnswerShape>,
    request_plans: PerShape<Plan>,
    answer_plans: PerShape<Plan>,
    named: HashSet<NodeId>,
    /// What the last record or advance brought about.
    events: Vec<Event>,
    offers: Vec<Offer>,
}

impl Replay {
    #[inline(always)]
    pub fn prefetch(&self, answer: ShapeId) {
        self.answer_plans.prefetch(answer);
    }

    /// Lets time pass with no record.
    #[inline(always)]
    pub fn advance(&mut self, now: Time) {
        self.events.clear();
        self.offers.clear();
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

    pub fn apply(&mut self, scene: &Scene<'_>, &Record { at, ref entry }: &Record) {
        match entry {
            Entry::Request { shape, .. } => self.apply_request(scene, at, *shape),
            Entry::Answer(answer) => self.apply_answer(scene, at, answer.shape, &answer.loads),
            other => {
                self.advance(at.time);
                let kind = self.note(scene, other);
                self.events.extend(kind.map(|kind| Event::at(at, kind)));
            }
        }
    }

    #[inline(always)]
    pub fn apply_request(&mut self, scene: &Scene<'_>, at: Sighting, shape: ShapeId) {
        self.advance(at.time);
        if !scene.dialect.reports_in_requests {
            return;
        }
        let plan = self.request_plans.get_or_make(shape, |id| {
            let shape = &self.requests[id as usize];
            self.tables.plan(&Hop::of_request(scene, shape), shape.origin_realm, [None; 2])
        });
        for destination in &plan.reports {
            destination.deliver(at, &mut self.tables.ocs, &mut self.events, &mut self.offers);
        }
    }

    #[inline(always)]
    pub fn apply_answer(&mut self, scene: &Scene<'_>, at: Sighting, shape: ShapeId, loads: &Loads) {
        self.advance(at.time);
        let plan = self.answer_plans.get_or_make(shape, |id| {
            let shape = &self.answers[id as usize];
            self.tables.plan(&Hop::of_answer(scene, shape), shape.origin_realm, shape.target)
        });
        for destination in &plan.reports {
            destination.deliver(at, &mut self.tables.ocs, &mut self.events, &mut self.offers);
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
    fn note(&mut self, scene: &Scene<'_>, entry: &Entry) -> Option<EventKind> {
        match entry {
            Entry::DefineRequest(shape) => self.requests.push(RequestShape::clone(shape)),
            Entry::DefineAnswer(shape) => self.answers.push(AnswerShape::clone(shape)),
            Entry::Forget => {
                self.requests.clear();
                self.answers.clear();
                self.reconsider();
            }
            &Entry::PeerUp(end) => return Some(EventKind::PeerUp(end)),
            &Entry::PeerDown(end, departure) => return Some(EventKind::PeerDown(end, departure)),
            &Entry::Restarted { host, origin_state }
                if !scene.shared_identities.contains(&host) =>
            {
                return Some(EventKind::Restarted {
                    node: scene.topology.named(host),
                    origin_state,
                });
            }
            &Entry::Clue(end, name) => {
                let node = scene.topology.node(end);
                return (node.name() == Some(name) && self.named.insert(node.id))
                    .then_some(EventKind::Named(node.id));
            }
            _ => {}
        }
        None
    }

    /// Drops all that was worked out from the topology, for when that has changed.
    pub fn reconsider(&mut self) {
        self.request_plans.clear();
        self.answer_plans.clear();
    }

    /// Those of the last record or advance, in time order.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    pub fn offers(&self) -> &[Offer] {
        &self.offers
    }

    pub fn request(&self, shape: ShapeId) -> &RequestShape {
        &self.requests[shape as usize]
    }

    pub fn answer(&self, shape: ShapeId) -> &AnswerShape {
        &self.answers[shape as usize]
    }
}
