//! Judges a capture as it happens.
//!
//! A file is judged once, in the light of all its packets. A tap cannot wait for that, so it
//! judges each record at once, and keeps the recent ones to judge again once it knows more.

mod pending;

use std::collections::VecDeque;

use pending::{PendingEvents, differences};

use super::Results;
use super::rule_engine::RuleEngine;
use crate::capture::tap::Drops;
use crate::capture::{CaptureSummary, Frame, FrameTime};
use crate::extract::{Extractor, ExtractorOptions, Item, ReadSummary, WireEvent};
use crate::findings::{Finding, Policy};
use crate::incidents::Incident;
use crate::journal::{Decoder, Record};
use crate::limits;
use crate::state::{Event, EventKind};
use crate::time::Time;
use crate::topology::Topology;
use crate::track::{Settings, Tracker};

/// A silence this long has released all that reassembly was holding back.
const LONGEST_HOLD: Time = Time::millis(300);
/// On a silent link with no expiry due, the rules are told the time this often.
const IDLE_STEP: Time = Time::seconds(2);

pub struct LiveAnalysis {
    extractor: Extractor,
    tracker: Tracker,
    decoder: Decoder,
    topology: Topology,
    /// The tracker's knowledge when the topology was resolved.
    knowledge: u64,
    summary: ReadSummary,
    /// Has judged, for good, the records that fell out of `recent`.
    settled: RuleEngine,
    recent: VecDeque<Record>,
    replay_window: usize,
    /// Has judged `recent` too, and has been told the time up to `provisional_time`.
    provisional: RuleEngine,
    provisional_time: Time,
    /// Records that no engine has seen.
    pending: Vec<Record>,
    /// Drops that the frames have not passed yet.
    drops: Option<Drops>,
    /// `provisional` has judged something that later records may change.
    needs_review: bool,
    findings: Vec<Finding>,
    /// As of the last review.
    incidents: Vec<Incident>,
    pending_events: PendingEvents,
}

impl LiveAnalysis {
    pub fn new(options: ExtractorOptions, settings: Settings, policy: Policy) -> LiveAnalysis {
        let (engine, tracker) =
            (RuleEngine::new(policy), Tracker::new(settings, options.fast_paths));
        LiveAnalysis {
            extractor: Extractor::new(&options, Some(tracker.matcher())),
            tracker,
            decoder: Decoder::default(),
            topology: Topology::default(),
            knowledge: 0,
            summary: ReadSummary::default(),
            settled: engine.clone(),
            recent: VecDeque::new(),
            replay_window: limits::REPLAY_WINDOW_RECORDS,
            provisional: engine,
            provisional_time: Time::ZERO,
            pending: Vec::new(),
            drops: None,
            needs_review: false,
            findings: Vec::new(),
            incidents: Vec::new(),
            pending_events: PendingEvents::default(),
        }
    }

    /// Tracks a frame; [`LiveAnalysis::update`] judges it. `observer` sees each message.
    #[inline]
    pub fn push(&mut self, frame: &Frame<'_>, observer: &mut impl FnMut(&WireEvent<'_>)) {
        self.summary.last = Some(frame.when);
        self.extractor.push(frame, &mut tracking(&mut self.tracker, observer));
    }

    /// Any link may lack packets in this span, so nobody is blamed for what is missing there.
    pub fn lose(&mut self, drops: Drops) {
        self.drops = Some(Drops { from: self.drops.map_or(drops.from, |old| old.from), ..drops });
    }

    /// Brings the tables and findings up to `now`, and gives the changes since the last call.
    pub fn update(&mut self, now: Time, observer: &mut impl FnMut(&WireEvent<'_>)) -> Vec<Event> {
        let Some(last) = self.summary.last else { return Vec::new() };
        let clock = now.min(last.clock + LONGEST_HOLD);
        let when = FrameTime { clock, timestamp: last.timestamp + (clock - last.clock), ..last };
        self.extractor.advance(when, &mut tracking(&mut self.tracker, observer));
        let mut changed = self.catch_up();
        let network = self.tracker.network(&self.topology);
        let expiry = self.provisional.replay.tables.ocs.next_expiry().unwrap_or(Time::MAX);
        if now >= expiry.min(self.provisional_time + IDLE_STEP).max(self.provisional_time) {
            self.provisional.advance(&network, now);
            self.pending_events.push_early(&network, self.provisional.replay.events());
            (self.provisional_time, changed) = (now, true);
        }
        if changed {
            self.findings = self.provisional.findings(&network);
        }
        std::mem::take(&mut self.pending_events.events)
    }

    /// Judges the recent records again: a loss, or a later message, can change what they show.
    /// It is costly, so call it about once a second. The next update gives what it changed.
    pub fn review(&mut self) {
        if self.needs_review {
            self.replay_recent(self.provisional_time);
            self.findings = self.provisional.findings(&self.tracker.network(&self.topology));
        }
        self.incidents = self
            .provisional
            .incidents(&self.tracker.network(&self.topology), self.provisional_time);
    }

    /// Gives the last changes. After this, the overview is that of a file of the same frames.
    pub fn finish(&mut self, observer: &mut impl FnMut(&WireEvent<'_>)) -> Vec<Event> {
        self.extractor.finish(&mut tracking(&mut self.tracker, observer));
        self.summary.last.into_iter().for_each(|last| _ = self.tracker.advance(last));
        self.tracker.finish();
        self.catch_up();
        let end = self.summary.last.map_or(Time::ZERO, |last| last.clock);
        self.replay_recent(end);
        let network = self.tracker.network(&self.topology);
        self.provisional.finish(&network, end);
        self.incidents = self.provisional.incidents(&network, end);
        self.findings = self.provisional.findings(&network);
        std::mem::take(&mut self.pending_events.events)
    }

    /// Brings the overview's account of the capture up to date. It visits every connection.
    pub fn take_stock(&mut self, capture: CaptureSummary) {
        (self.summary.capture, self.summary.quality) = (capture, self.extractor.quality());
    }

    pub fn results(&self) -> Results<'_> {
        Results {
            network: self.tracker.network(&self.topology),
            tracker: &self.tracker,
            engine: &self.provisional,
            findings: &self.findings,
            incidents: &self.incidents,
            summary: &self.summary,
        }
    }

    /// Judges what the tracker has written, and says whether anything may have changed.
    fn catch_up(&mut self) -> bool {
        if let (Some(drops), Some(last)) = (self.drops, self.summary.last) {
            // Said again until then, for the connections that open meanwhile.
            self.tracker.lose_everywhere(drops.from, drops.to);
            self.drops = self.drops.filter(|drops| drops.to > last.clock);
        }
        self.decoder.take_all(self.tracker.journal(), &mut self.pending);
        let first = self.pending.first().map(|record| record.at.time);
        let has_learnt = self.learn();
        if has_learnt || first.is_some_and(|first| first < self.provisional_time) {
            self.replay_recent(
                first.map_or(self.provisional_time, |first| first.min(self.provisional_time)),
            );
        }
        let network = self.tracker.network(&self.topology);
        for record in self.pending.drain(..) {
            self.provisional.apply(&network, &record);
            self.pending_events.push(&network, self.provisional.replay.events());
            (self.provisional_time, self.needs_review) = (record.at.time, true);
            if self.recent.len() >= self.replay_window
                && let Some(oldest) = self.recent.pop_front()
            {
                self.settled.apply(&network, &oldest);
            }
            self.recent.push_back(record);
        }
        if let Some(first) = first {
            self.pending_events.early_expiries.retain(|&(_, expires)| expires > first);
        }
        has_learnt || first.is_some()
    }

    /// Says whether who is who has changed.
    fn learn(&mut self) -> bool {
        if self.knowledge == self.tracker.knowledge() {
            return false;
        }
        (self.knowledge, self.needs_review) = (self.tracker.knowledge(), true);
        let topology = self.tracker.topology();
        std::mem::replace(&mut self.topology, topology) != self.topology
    }

    /// Makes `provisional` anew as it should stand at `until`, and tells where that differs.
    fn replay_recent(&mut self, until: Time) {
        let network = self.tracker.network(&self.topology);
        self.settled.reconsider();
        let mut engine = self.settled.clone();
        for record in &self.recent {
            engine.apply(&network, record);
            for event in engine.replay.events() {
                if matches!(event.kind, EventKind::Named(_)) {
                    self.pending_events.push(&network, &[*event]);
                }
            }
        }
        if self.recent.back().is_none_or(|last| last.at.time < until) {
            engine.advance(&network, until);
        }
        let changes = differences(&network, &self.provisional.replay.tables, &engine.replay.tables);
        self.pending_events.push(&network, &changes);
        (self.provisional, self.provisional_time, self.needs_review) = (engine, until, false);
    }
}

#[inline]
fn tracking(
    tracker: &mut Tracker,
    observer: &mut impl FnMut(&WireEvent<'_>),
) -> impl FnMut(WireEvent<'_>) {
    move |event| {
        observer(&event);
        tracker.observe(&Item::of(&event));
    }
}

#[cfg(test)]
mod tests;
