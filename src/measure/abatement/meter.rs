//! Measures how traffic answered the overload reports, as the journal is replayed.

use super::Watch;
use super::episodes::{Episode, Episodes};
use super::reaction::Reaction;
use super::rejections::{RejectionMeter, Rejections};
use super::traffic::{Buckets, Ending, Flow, Response, Route, TICK};
use super::windows::Watches;
use crate::journal::{Asked, Entry, PerShape, ShapeId};
use crate::measure::history::Climate;
use crate::net::End;
use crate::state::{Event, EventKind, Replay, Table};
use crate::time::Time;
use crate::topology::Scene;

/// How often finished watches and episodes are cleared away.
const SWEEP: Time = Time::seconds(1);

/// What the meter makes of a request shape; nothing, in an application without reports or loads.
#[derive(Clone, Copy)]
struct Metered {
    route: Route,
    receiver: End,
}

#[derive(Clone, Default)]
pub struct Meter {
    requests: PerShape<Option<Metered>>,
    answers: PerShape<Response>,
    buckets: Buckets,

    climate: Climate,
    watches: Watches,
    rejections: RejectionMeter,
    episodes: Episodes,
    next_close: Time,
    next_sweep: Time,
    /// These wait to be judged.
    pub finished_watches: Vec<Watch>,
    pub finished_spells: Vec<Rejections>,
}

impl Meter {
    /// A request is counted with its answer, which mostly follows soon enough.
    #[inline(always)]
    pub fn prefetch(&self, request: ShapeId, answer: ShapeId) {
        self.requests.prefetch(request);
        self.answers.prefetch(answer);
    }

    /// Counts a transaction that an answer of this shape ended at `time`.
    #[inline(always)]
    pub fn count_answered(
        &mut self,
        scene: &Scene<'_>,
        replay: &Replay,
        asked: &Asked,
        shape: ShapeId,
        time: Time,
    ) {
        let response =
            *self.answers.get_or_make(shape, |id| Response::of(scene, replay.answer(id)));
        self.count_ending(scene, replay, asked, Ending::Answered(response, time));
    }

    /// Takes in an entry other than a message.
    pub fn note(&mut self, scene: &Scene<'_>, replay: &Replay, entry: &Entry) {
        match entry {
            Entry::Overdue(asked) => self.count_ending(scene, replay, asked, Ending::Overdue),
            Entry::Unfinished(asked) => self.count_ending(scene, replay, asked, Ending::Unfinished),
            _ => {}
        }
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

    #[cold]
    #[inline(never)]
    fn observe(&mut self, scene: &Scene<'_>, events: &[Event]) {
        for event in events {
            match &event.kind {
                EventKind::Ocs(change) => {
                    self.watches.observe(scene, &self.climate, event.time, change);
                    self.climate.observe(event.time, change);
                    self.episodes.observe(event.time, change);
                }
                EventKind::Load(key, _) => self.watches.reweigh(key.node),
                &EventKind::PeerDown(end, _) => {
                    for end in [end, end.peer()] {
                        self.watches.disrupt(scene.topology.node(end).id, event.time);
                    }
                }
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn count_ending(&mut self, scene: &Scene<'_>, replay: &Replay, asked: &Asked, ending: Ending) {
        let make = |shape| {
            let shape = replay.request(shape);
            let metered =
                || Metered { route: Route::of(scene, shape), receiver: shape.sender.peer() };
            scene.is_reported_on(shape.application).then(metered)
        };
        if let &Some(Metered { route, receiver }) = self.requests.get_or_make(asked.shape, make) {
            self.buckets.add(Flow::new(scene, route, receiver, asked, ending), asked.at);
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
