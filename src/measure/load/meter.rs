//! Measures how traffic answered the load reports, as the journal is replayed.

use super::distribution::Receiver;
use super::{Balance, SplitKey};
use crate::journal::{PerShape, RequestShape, ShapeId, Sighting};
use crate::measure::abatement::TICK;
use crate::measure::gaps::Blindness;
use crate::measure::history::{Climate, RAMP};
use crate::net::End;
use crate::state::{Event, EventKind, Replay, Slot};
use crate::time::Time;
use crate::topology::{NodeId, Scene};

/// A request whose sender chose its next hop.
#[derive(Clone)]
struct Choice {
    split: Slot,
    sender: NodeId,
    receiver: Receiver,
    application: u32,
}

#[derive(Clone, Default)]
pub struct LoadMeter {
    pub balance: Balance,
    choices: PerShape<Option<Choice>>,
    blindness: Blindness,
    climate: Climate,
    calm: Calm,
}

/// Whether the applications lately asked about were calm, and until when that stands.
#[derive(Clone, Default)]
struct Calm([Option<(u32, Time, bool)>; 8]);

impl LoadMeter {
    #[inline(always)]
    pub fn prefetch(&self, request: ShapeId) {
        self.choices.prefetch(request);
    }

    #[cold]
    #[inline(never)]
    pub fn observe(&mut self, scene: &Scene<'_>, events: &[Event]) {
        for event in events {
            match &event.kind {
                EventKind::Ocs(change) => {
                    self.climate.observe(event.time, change);
                    self.calm = Default::default();
                }
                EventKind::Load(key, entry) => self.balance.observe_load(key, entry),
                &EventKind::PeerDown(end, _) => {
                    self.link_down(scene, end, event.time);
                    self.link_down(scene, end.peer(), event.time);
                }
                _ => {}
            }
        }
    }

    /// Drops all that was worked out from shapes or the topology.
    pub fn reconsider(&mut self) {
        self.choices.clear();
        self.balance.reconsider();
    }

    fn link_down(&mut self, scene: &Scene<'_>, end: End, time: Time) {
        // Only a node that reports its load is anyone's weighed choice.
        if !scene.clues.end(end.peer()).sent_load {
            return;
        }
        let (node, peer) = (scene.topology.node(end), scene.topology.node(end.peer()));
        let is_up = |&other: &End| {
            let link = scene.links.link(other);
            other != end.peer()
                && scene.topology.node(other.peer()).id == node.id
                && link.opened <= time
                && link.closed.is_none_or(|closed| closed > time)
        };
        if !peer.ends.iter().any(is_up) {
            self.balance.part(node.id, peer.id, time);
        }
    }

    /// Counts a request.
    #[inline(always)]
    pub fn count(&mut self, scene: &Scene<'_>, replay: &Replay, shape: ShapeId, at: Sighting) {
        let make = |shape| Choice::of(scene, replay.request(shape), &mut self.balance);
        let Some(choice) = self.choices.get_or_make(shape, make) else { return };
        // Loss on one hop's link would make its share look small, and so would leaving out only
        // that hop's requests.
        let whole = !self.blindness.of(scene, choice.sender).touch(at.time - TICK, at.time + TICK);
        let fair = self.calm.of(&self.climate, choice.application, at.time) && whole;
        self.balance.count(scene, &replay.tables, choice.split, &choice.receiver, at, fair);
    }
}

impl Calm {
    #[inline(always)]
    fn of(&mut self, climate: &Climate, application: u32, now: Time) -> bool {
        let known = &mut self.0[application as usize % self.0.len()];
        match *known {
            Some((other, until, calm)) if other == application && now < until => calm,
            _ => {
                let calm = climate.is_calm(application, now - RAMP, now);
                known.insert((application, now.floor(TICK) + TICK, calm)).2
            }
        }
    }
}

impl Choice {
    fn of(scene: &Scene<'_>, shape: &RequestShape, balance: &mut Balance) -> Option<Choice> {
        let application = shape.application;
        if shape.host_routed || !scene.is_reported_on(application) {
            return None;
        }
        let [sender, receiver] =
            [shape.sender, shape.sender.peer()].map(|end| scene.topology.node(end).id);
        let key = SplitKey { node: sender, application, realm: shape.destination_realm };
        let receiver = Receiver::new(receiver);
        Some(Choice { split: balance.splits.slot(key)?, sender, receiver, application })
    }
}
