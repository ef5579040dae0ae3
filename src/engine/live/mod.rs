//! Judges a capture as it happens.
//!
//! A file is judged once, in the light of all its packets. A tap cannot wait for that, so it
//! judges each record at once, and keeps the recent ones to judge again with hindsight.

mod pending;

use std::collections::VecDeque;

use pending::{News, differences};

use super::offline::Overview;
use super::rule_engine::{Judge, Policy};
use crate::capture::tap::Drops;
use crate::capture::{CaptureSummary, Frame, Stamp};
use crate::extract::{Extractor, ExtractorOptions, Note, Reading, WireEvent};
use crate::findings::Finding;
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

pub struct Monitor {
    extractor: Extractor,
    tracker: Tracker,
    decoder: Decoder,
    topology: Topology,
    /// The tracker's knowledge when the topology was resolved.
    knowledge: u64,
    reading: Reading,
    /// Has judged, for good, the records that fell out of `recent`.
    settled: Judge,
    recent: VecDeque<Record>,
    hindsight: usize,
    /// Has judged `recent` too, and has been told the time up to `front_time`.
    front: Judge,
    front_time: Time,
    /// Records that no judge has seen.
    pending: Vec<Record>,
    /// Drops that the frames have not passed yet.
    drops: Option<Drops>,
    /// The front has judged something without hindsight.
    is_hasty: bool,
    findings: Vec<Finding>,
    news: News,
}

impl Monitor {
    pub fn new(options: ExtractorOptions, settings: Settings, policy: Policy) -> Monitor {
        let (judge, tracker) = (Judge::new(policy), Tracker::new(settings));
        Monitor {
            extractor: Extractor::new(&options, Some(tracker.scanner())),
            tracker,
            decoder: Decoder::default(),
            topology: Topology::default(),
            knowledge: 0,
            reading: Reading::default(),
            settled: judge.clone(),
            recent: VecDeque::new(),
            hindsight: limits::HINDSIGHT_RECORDS,
            front: judge,
            front_time: Time::ZERO,
            pending: Vec::new(),
            drops: None,
            is_hasty: false,
            findings: Vec::new(),
            news: News::default(),
        }
    }

    /// Tracks a frame; [`Monitor::update`] judges it. `spectator` sees each message.
    #[inline]
    pub fn push(&mut self, frame: &Frame<'_>, spectator: &mut impl FnMut(&WireEvent<'_>)) {
        self.reading.last = Some(frame.stamp);
        self.extractor.push(frame, &mut tracking(&mut self.tracker, spectator));
    }

    /// Any link may lack packets in this span, so nobody is blamed for what is missing there.
    pub fn lose(&mut self, drops: Drops) {
        self.drops = Some(Drops { from: self.drops.map_or(drops.from, |old| old.from), ..drops });
    }

    /// Brings the tables and findings up to `now`, and gives the changes since the last call.
    pub fn update(&mut self, now: Time, spectator: &mut impl FnMut(&WireEvent<'_>)) -> Vec<Event> {
        let Some(last) = self.reading.last else { return Vec::new() };
        let clock = now.min(last.clock + LONGEST_HOLD);
        let stamp = Stamp { clock, timestamp: last.timestamp + (clock - last.clock), ..last };
        self.extractor.advance(stamp, &mut tracking(&mut self.tracker, spectator));
        let mut changed = self.catch_up();
        let scene = self.tracker.scene(&self.topology);
        let expiry = self.front.replay.tables.ocs.next_expiry().unwrap_or(Time::MAX);
        if now >= expiry.min(self.front_time + IDLE_STEP).max(self.front_time) {
            self.front.advance(&scene, now);
            self.news.foretell(&scene, self.front.replay.events());
            (self.front_time, changed) = (now, true);
        }
        if changed {
            self.findings = self.front.findings(&scene);
        }
        std::mem::take(&mut self.news.events)
    }

    /// Judges the recent records again: a loss, or a later message, can change what they show.
    /// It is costly, so call it about once a second. The next update gives what it changed.
    pub fn review(&mut self) {
        if self.is_hasty {
            self.rejudge(self.front_time);
            self.findings = self.front.findings(&self.tracker.scene(&self.topology));
        }
    }

    /// Gives the last changes. After this, the overview is that of a file of the same frames.
    pub fn finish(&mut self, spectator: &mut impl FnMut(&WireEvent<'_>)) -> Vec<Event> {
        self.extractor.finish(&mut tracking(&mut self.tracker, spectator));
        self.reading.last.into_iter().for_each(|last| self.tracker.advance(last));
        self.tracker.finish();
        self.catch_up();
        let end = self.reading.last.map_or(Time::ZERO, |last| last.clock);
        self.rejudge(end);
        let scene = self.tracker.scene(&self.topology);
        self.front.finish(&scene, end);
        self.findings = self.front.findings(&scene);
        std::mem::take(&mut self.news.events)
    }

    /// Brings the overview's account of the capture up to date. It visits every connection.
    pub fn take_stock(&mut self, capture: CaptureSummary) {
        (self.reading.capture, self.reading.quality) = (capture, self.extractor.quality());
    }

    pub fn overview(&self) -> Overview<'_> {
        Overview {
            scene: self.tracker.scene(&self.topology),
            tracker: &self.tracker,
            judge: &self.front,
            findings: &self.findings,
            reading: &self.reading,
        }
    }

    /// Judges what the tracker has written, and says whether anything may have changed.
    fn catch_up(&mut self) -> bool {
        if let (Some(drops), Some(last)) = (self.drops, self.reading.last) {
            // Said again until then, for the connections that open meanwhile.
            self.tracker.lose_everywhere(drops.from, drops.to);
            self.drops = self.drops.filter(|drops| drops.to > last.clock);
        }
        self.decoder.take_all(&mut self.tracker.journal, &mut self.pending);
        let first = self.pending.first().map(|record| record.at.time);
        let has_learnt = self.learn();
        if has_learnt || first.is_some_and(|first| first < self.front_time) {
            self.rejudge(first.map_or(self.front_time, |first| first.min(self.front_time)));
        }
        let scene = self.tracker.scene(&self.topology);
        for record in self.pending.drain(..) {
            self.front.apply(&scene, &record);
            self.news.tell(&scene, self.front.replay.events());
            (self.front_time, self.is_hasty) = (record.at.time, true);
            if self.recent.len() >= self.hindsight
                && let Some(oldest) = self.recent.pop_front()
            {
                self.settled.apply(&scene, &oldest);
            }
            self.recent.push_back(record);
        }
        if let Some(first) = first {
            self.news.foretold.retain(|&(_, expires)| expires > first);
        }
        has_learnt || first.is_some()
    }

    /// Says whether who is who has changed.
    fn learn(&mut self) -> bool {
        if self.knowledge == self.tracker.knowledge() {
            return false;
        }
        (self.knowledge, self.is_hasty) = (self.tracker.knowledge(), true);
        let topology = self.tracker.topology();
        std::mem::replace(&mut self.topology, topology) != self.topology
    }

    /// Makes the front anew as it should stand at `until`, and tells where that differs.
    fn rejudge(&mut self, until: Time) {
        let scene = self.tracker.scene(&self.topology);
        self.settled.reconsider();
        let mut judge = self.settled.clone();
        for record in &self.recent {
            judge.apply(&scene, record);
            for event in judge.replay.events() {
                if matches!(event.kind, EventKind::Named(_)) {
                    self.news.tell(&scene, &[*event]);
                }
            }
        }
        if self.recent.back().is_none_or(|last| last.at.time < until) {
            judge.advance(&scene, until);
        }
        let changes = differences(&scene, &self.front.replay.tables, &judge.replay.tables);
        self.news.tell(&scene, &changes);
        (self.front, self.front_time, self.is_hasty) = (judge, until, false);
    }
}

#[inline]
fn tracking(
    tracker: &mut Tracker,
    spectator: &mut impl FnMut(&WireEvent<'_>),
) -> impl FnMut(WireEvent<'_>) {
    move |event| {
        spectator(&event);
        Note::take(&event, |note| tracker.observe(note));
    }
}

#[cfg(test)]
mod tests;
