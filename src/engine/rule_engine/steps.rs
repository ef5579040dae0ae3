//! What a judge does with each record, and as time passes.

use super::{Duty, Judge, court, weigh};
use crate::journal::{Answer, Entry, Record, ShapeId, Sighting};
use crate::rules::{malformed_message, olr_timed_out, request_unanswered};
use crate::state::{EventKind, Hop, Offer, Table};
use crate::time::Time;
use crate::topology::Scene;

impl Judge {
    /// For messages of these shapes.
    #[inline(always)]
    pub(in crate::engine) fn prefetch(&self, duty: Duty, request: ShapeId, answer: ShapeId) {
        self.replay.prefetch(answer);
        if duty != Duty::Messages {
            self.meter.prefetch(request, answer);
        }
        if duty != Duty::Traffic {
            self.load_meter.prefetch(request);
            self.requests.prefetch(request);
            self.answers.prefetch(answer);
        }
    }

    /// Takes in the next record. What it changed in the tables is then in the replay's events.
    pub fn apply(&mut self, scene: &Scene<'_>, record: &Record) {
        let (at, duty) = (record.at, self.duty);
        match &record.entry {
            &Entry::Request { shape, received } => self.request(duty, scene, at, shape, received),
            Entry::Answer(answer) => self.answer(duty, scene, at, answer),
            _ => self.other(scene, record),
        }
    }

    /// `duty` is its own. As a constant, it lets the compiler leave the other part out.
    #[inline(always)]
    pub(in crate::engine) fn request(
        &mut self,
        duty: Duty,
        scene: &Scene<'_>,
        at: Sighting,
        shape: ShapeId,
        received: Option<Sighting>,
    ) {
        self.replay.apply_request(scene, at, shape);
        if duty != Duty::Traffic {
            self.load_meter.count(scene, &self.replay, shape, at);
        }
        self.take_changes(duty, scene, at.time);
        if duty != Duty::Traffic {
            let brief = self.requests.get_or_make(shape, |id| {
                let shape = self.replay.request(id);
                self.memory.brief(&Hop::of_request(scene, shape), Some(shape), &self.policy.trust)
            });
            let court = &mut court(scene, &self.replay, &mut self.docket, &self.policy);
            self.memory.hear(brief, at, None, received, court);
        }
        self.follow_up(scene, at.time);
    }

    #[inline(always)]
    pub(in crate::engine) fn answer(
        &mut self,
        duty: Duty,
        scene: &Scene<'_>,
        at: Sighting,
        answer: &Answer,
    ) {
        let &Answer { shape, ref loads, received, request } = answer;
        self.replay.apply_answer(scene, at, shape, loads);
        if duty != Duty::Messages
            && let Some(asked) = request
            && !asked.late
        {
            self.meter.count_answered(scene, &self.replay, &asked, shape, at.time);
        }
        self.take_changes(duty, scene, at.time);
        if duty != Duty::Traffic {
            let brief = self.answers.get_or_make(shape, |id| {
                let hop = Hop::of_answer(scene, self.replay.answer(id));
                self.memory.brief(&hop, None, &self.policy.trust)
            });
            let court = &mut court(scene, &self.replay, &mut self.docket, &self.policy);
            self.memory.hear(brief, at, request.map(|asked| asked.at), received, court);
        }
        self.follow_up(scene, at.time);
    }

    fn other(&mut self, scene: &Scene<'_>, record: &Record) {
        self.replay.apply(scene, record);
        if let Entry::Forget = record.entry {
            self.reconsider();
        }
        if self.duty != Duty::Messages {
            self.meter.note(scene, &self.replay, &record.entry);
        }
        self.take_changes(self.duty, scene, record.at.time);
        let court = &mut court(scene, &self.replay, &mut self.docket, &self.policy);
        match &record.entry {
            _ if self.duty == Duty::Traffic => {}
            Entry::Overdue(asked) => {
                let request = self.replay.request(asked.shape);
                if let Some(charge) = request_unanswered::check(scene, request, asked) {
                    court.file(&charge, &[], asked.at);
                }
            }
            &Entry::Malformed(sender, fault) => {
                court.file(&malformed_message::charge(scene, sender, fault), &[], record.at)
            }
            _ => {}
        }
        self.follow_up(scene, record.at.time);
    }

    /// Passes on what the replay's last step, which brought it to `now`, did to the tables.
    #[inline(always)]
    fn take_changes(&mut self, duty: Duty, scene: &Scene<'_>, now: Time) {
        if duty != Duty::Messages {
            self.meter.advance(scene, &self.replay, now);
        }
        if duty != Duty::Traffic && !self.replay.events().is_empty() {
            self.load_meter.observe(scene, self.replay.events());
        }
        if duty != Duty::Traffic && !self.replay.offers().is_empty() {
            self.check_offers(scene);
        }
    }

    #[cold]
    #[inline(never)]
    fn check_offers(&mut self, scene: &Scene<'_>) {
        let (replay, memory) = (&self.replay, &mut self.memory);
        let court = &mut court(scene, replay, &mut self.docket, &self.policy);
        // Two machines under one name each have their own numbers.
        let has_one_author = |offer: &&Offer| {
            scene.shared_identities.is_empty()
                || scene
                    .topology
                    .name(offer.key.node)
                    .is_none_or(|name| !scene.shared_identities.contains(&name))
        };
        for offer in replay.offers().iter().filter(has_one_author) {
            for charge in self.offer_checks.iter().filter_map(|check| check(scene, offer)) {
                court.file(&charge, offer.held.map(|held| held.since).as_slice(), offer.at);
            }
            memory.realms.observe(offer, court);
            memory.unheard_end.note(offer);
        }
    }

    /// Lets time pass with no record.
    pub fn advance(&mut self, scene: &Scene<'_>, now: Time) {
        self.replay.advance(now);
        self.take_changes(self.duty, scene, now);
        self.follow_up(scene, now);
    }

    /// Judges what the last step changed in the tables, and what has come due by `now`.
    #[inline(always)]
    pub(super) fn follow_up(&mut self, scene: &Scene<'_>, now: Time) {
        let meter = &self.meter;
        let waiting =
            self.replay.events().len() | meter.finished_watches.len() | meter.finished_spells.len();
        if waiting != 0 || self.memory.strays.is_waiting() {
            self.settle(scene, now);
        }
    }

    #[cold]
    #[inline(never)]
    fn settle(&mut self, scene: &Scene<'_>, now: Time) {
        let court = &mut court(scene, &self.replay, &mut self.docket, &self.policy);
        for event in self.replay.events().iter().filter(|_| self.duty != Duty::Traffic) {
            if let EventKind::Ocs(change) = &event.kind
                && change.key.table == Table::Reporting
            {
                olr_timed_out::observe(change, court);
                self.memory.flapping.observe(change, court);
            }
        }
        self.memory.strays.settle(now, court);
        if !self.meter.finished_watches.is_empty() || !self.meter.finished_spells.is_empty() {
            let (watches, spells) = (
                std::mem::take(&mut self.meter.finished_watches),
                std::mem::take(&mut self.meter.finished_spells),
            );
            weigh(watches.iter(), spells.iter(), court);
        }
    }
}
