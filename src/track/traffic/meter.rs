//! Measures how traffic answered the reports, as the journal is replayed.

use super::balance::{Balance, SplitKey};
use super::blind::Blindness;
use super::climate::{Climate, RAMP};
use super::episodes::{Episode, Episodes};
use super::flow::{Buckets, Ending, Flow, Response, Route, TICK};
use super::reaction::Reaction;
use super::rejections::{RejectionMeter, Rejections};
use super::watch::Watch;
use super::watches::Watches;
use crate::net::End;
use crate::time::Time;
use crate::track::journal::{Asked, Entry, Record, ShapeId, Sighting};
use crate::track::tables::{Event, EventKind, Replay, Slot, Table};
use crate::track::{PerShape, Scene};

/// How often finished watches and episodes are cleared away.
const SWEEP: Time = Time::seconds(1);

/// What the meter makes of a request shape; nothing, in an application without reports or loads.
#[derive(Clone, Copy)]
struct Metered {
    route: Route,
    receiver: End,
    split: Option<Slot>,
}

#[derive(Clone, Default)]
pub struct Meter {
    requests: PerShape<Option<Metered>>,
    answers: PerShape<Response>,
    buckets: Buckets,
    blindness: Blindness,
    climate: Climate,
    watches: Watches,
    rejections: RejectionMeter,
    episodes: Episodes,
    pub balance: Balance,
    /// Whether the applications lately asked about were calm, and in which bucket.
    calm: [Option<(u32, Time, bool)>; 8],
    next_close: Time,
    next_sweep: Time,
    /// These wait to be judged.
    pub finished_watches: Vec<Watch>,
    pub finished_spells: Vec<Rejections>,
}

impl Meter {
    /// Takes in a record that `replay` has just applied.
    #[inline(always)]
    pub fn apply(&mut self, scene: &Scene<'_>, replay: &Replay, record: &Record) {
        match &record.entry {
            Entry::Request { shape, .. } => self.count_request(scene, replay, *shape, record.at),
            Entry::Answer { shape, request: Some(asked), .. } if !asked.late => {
                let response = *self
                    .answers
                    .get_or_make(*shape, || Response::of(scene, replay.answer(*shape)));
                self.count_ending(scene, replay, asked, Ending::Answered(response, record.at.time));
            }
            Entry::Overdue(asked) => self.count_ending(scene, replay, asked, Ending::Overdue),
            Entry::Unfinished(asked) => self.count_ending(scene, replay, asked, Ending::Unfinished),
            Entry::Forget => self.reconsider(),
            _ => {}
        }
        self.advance(scene, replay, record.at.time);
    }

    /// Takes in the events of the replay's last step, which brought it to `now`.
    #[inline(always)]
    pub fn advance(&mut self, scene: &Scene<'_>, replay: &Replay, now: Time) {
        if !replay.events().is_empty() {
            self.observe(scene, replay.events());
        }
        if now >= self.next_close {
            self.next_close = now + TICK;
            self.close(scene, replay, now - Buckets::DELAY, false);
        }
    }

    #[inline(never)]
    fn observe(&mut self, scene: &Scene<'_>, events: &[Event]) {
        for event in events {
            match &event.kind {
                EventKind::Ocs(change) => {
                    self.watches.observe(scene, &self.climate, event.time, change);
                    self.climate.observe(event.time, change);
                    self.episodes.observe(event.time, change);
                    self.calm = Default::default();
                }
                EventKind::Load(key, entry) => {
                    self.balance.observe_load(key, entry);
                    self.watches.reweigh(key.node);
                }
                &EventKind::PeerDown(end, _) => [end, end.peer()]
                    .into_iter()
                    .for_each(|end| self.link_down(scene, end, event.time)),
                _ => {}
            }
        }
    }

    fn link_down(&mut self, scene: &Scene<'_>, end: End, time: Time) {
        let (node, peer) = (scene.topology.node(end), scene.topology.node(end.peer()));
        self.watches.disrupt(node.id, time);
        // Only a node that reports its load is anyone's weighed choice.
        if !scene.clues.end(end.peer()).sent_load {
            return;
        }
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

    #[inline(always)]
    fn metered(&mut self, scene: &Scene<'_>, replay: &Replay, id: ShapeId) -> Option<Metered> {
        *self.requests.get_or_make(id, || {
            let shape = replay.request(id);
            let reporting = &scene.clues.reporting_applications;
            let is_covered = reporting.contains(&shape.application)
                || (scene.dialect.peer_entry_spans_applications && !reporting.is_empty());
            let route = is_covered.then(|| Route::of(scene, shape))?;
            let key =
                SplitKey { node: route.sender, application: route.application, realm: route.realm };
            Some(Metered {
                route,
                receiver: shape.sender.peer(),
                split: (!shape.host_routed).then(|| self.balance.splits.slot(key)).flatten(),
            })
        })
    }

    #[inline(always)]
    fn count_request(&mut self, scene: &Scene<'_>, replay: &Replay, shape: ShapeId, at: Sighting) {
        let Some(Metered { route, split: Some(slot), .. }) = self.metered(scene, replay, shape)
        else {
            return;
        };
        let (application, bucket) = (route.application, at.time.floor(TICK));
        let known = &mut self.calm[application as usize % self.calm.len()];
        let calm = match *known {
            Some((other, time, calm)) if (other, time) == (application, bucket) => calm,
            _ => {
                let calm = self.climate.is_calm(application, at.time - RAMP, at.time);
                known.insert((application, bucket, calm)).2
            }
        };
        // Loss on one hop's link would make its share look small, and so would leaving out only
        // that hop's requests.
        let whole = !self.blindness.of(scene, route.sender).touch(at.time - TICK, at.time + TICK);
        self.balance.count(scene, &replay.tables, slot, route.receiver, at, calm && whole);
    }

    #[inline(always)]
    fn count_ending(&mut self, scene: &Scene<'_>, replay: &Replay, asked: &Asked, ending: Ending) {
        if let Some(metered) = self.metered(scene, replay, asked.shape) {
            self.buckets
                .add(Flow::new(scene, metered.route, metered.receiver, asked, ending), asked.at);
        }
    }

    /// Counts the buckets that are over by `time`.
    #[inline(never)]
    fn close(&mut self, scene: &Scene<'_>, replay: &Replay, time: Time, at_end: bool) {
        while let Some(bucket) = self.buckets.close(if at_end { Time::MAX } else { time }) {
            self.watches.count_bucket(scene, &replay.tables, &self.climate, &bucket);
            self.rejections.count_bucket(scene, &self.climate, &bucket, &mut self.finished_spells);
            self.episodes.count_bucket(&bucket);
        }
        if time >= self.next_sweep || at_end {
            self.next_sweep = time + SWEEP;
            let (first_new, whole_buckets) =
                (self.finished_watches.len(), if at_end { time } else { time - TICK });
            self.watches.sweep(
                scene,
                &replay.tables,
                whole_buckets,
                at_end,
                &mut self.finished_watches,
            );
            let reacting = self.finished_watches[first_new..]
                .iter()
                .filter(|watch| watch.key.table == Table::Reacting);
            reacting.for_each(|watch| self.episodes.add_reaction(Reaction::of(watch)));
            self.episodes.sweep(whole_buckets);
        }
    }

    /// Counts all that is left, for a capture that ends at `end`.
    pub fn finish(&mut self, scene: &Scene<'_>, replay: &Replay, end: Time) {
        self.close(scene, replay, end, true);
    }

    /// Drops all that was worked out from shapes or the topology.
    pub fn reconsider(&mut self) {
        self.requests.clear();
        self.answers.clear();
    }

    pub fn open_watches(&self) -> impl Iterator<Item = &Watch> {
        self.watches.open()
    }

    pub fn open_spells(&self) -> impl Iterator<Item = &Rejections> {
        self.rejections.open()
    }

    /// Every episode so far, in order.
    pub fn episodes(&self) -> Vec<Episode> {
        let mut episodes = self.episodes.clone();
        let reacting = self.watches.open().filter(|watch| watch.key.table == Table::Reacting);
        reacting.for_each(|watch| episodes.add_reaction(Reaction::of(watch)));
        episodes.into_all()
    }

    /// Episodes and entries whose traffic was not measured because of a limit.
    pub fn refused(&self) -> u64 {
        self.episodes.refused + self.watches.refused
    }
}
