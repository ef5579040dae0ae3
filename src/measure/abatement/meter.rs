//! Measures how traffic answered the overload reports, as the journal is replayed.

use super::AbatementWindow;
use super::episodes::{Episode, Episodes};
use super::reaction::Reaction;
use super::rejections::{RejectionMeter, Rejections};
use super::traffic::buckets;
use super::traffic::{BUCKET_DELAY, Ending, Response, TICK, TrafficKey, TransactionKey};
use super::windows::AbatementWindows;
use crate::journal::{Entry, PatternId, PerPattern, RequestRef};
use crate::measure::history::OverloadHistory;
use crate::measure::messages::Batch;
use crate::measure::series::Series;
use crate::net::EndpointId;
use crate::state::{Event, EventKind, Replay, Table};
use crate::time::Time;
use crate::topology::NetworkView;

/// How often finished windows and episodes are cleared away.
const SWEEP: Time = Time::seconds(2);

/// What the meter makes of a request pattern; nothing, in an application without reports or loads.
#[derive(Clone, Copy)]
struct Metered {
    traffic: TrafficKey,
    receiver: EndpointId,
}

#[derive(Clone)]
pub struct AbatementMeter {
    lists_messages: bool,
    requests: PerPattern<Option<Metered>>,
    answers: PerPattern<Response>,
    buckets: Series<TransactionKey, Batch>,

    history: OverloadHistory,
    windows: AbatementWindows,
    rejections: RejectionMeter,
    episodes: Episodes,
    next_close: Time,
    next_sweep: Time,
    /// These wait to be judged.
    pub finished_windows: Vec<AbatementWindow>,
    pub finished_periods: Vec<Rejections>,
}

impl AbatementMeter {
    pub fn new(lists_messages: bool) -> AbatementMeter {
        let (requests, answers, history, windows, rejections, episodes) = Default::default();
        let (next_close, next_sweep, finished_windows, finished_periods) = Default::default();
        AbatementMeter {
            lists_messages,
            requests,
            answers,
            buckets: buckets(lists_messages),
            history,
            windows,
            rejections,
            episodes,
            next_close,
            next_sweep,
            finished_windows,
            finished_periods,
        }
    }

    /// Counts a transaction that an answer of this pattern ended at `time`.
    #[inline(always)]
    pub fn count_answered(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        request: &RequestRef,
        pattern: PatternId,
        time: Time,
    ) {
        let response =
            *self.answers.get_or_make(pattern, |id| Response::of(network, replay.answer(id)));
        self.count_ending(network, replay, request, Ending::Answered(response, time));
    }

    /// Takes in an entry other than a message.
    pub fn note(&mut self, network: &NetworkView<'_>, replay: &Replay, entry: &Entry) {
        match entry {
            Entry::Overdue(request) => self.count_ending(network, replay, request, Ending::Overdue),
            Entry::Unfinished(request) => {
                self.count_ending(network, replay, request, Ending::Unfinished)
            }
            _ => {}
        }
    }

    /// Takes in the events of the replay's last step, which brought it to `now`.
    #[inline(always)]
    pub fn advance(&mut self, network: &NetworkView<'_>, replay: &Replay, now: Time) {
        if !replay.events().is_empty() {
            self.observe(network, replay.events());
        }
        for &slot in replay.heard() {
            self.windows.hear(&replay.tables, slot, now);
        }
        if now >= self.next_close {
            self.next_close = now + TICK;
            self.close(network, replay, now - BUCKET_DELAY, false);
        }
    }

    #[cold]
    #[inline(never)]
    fn observe(&mut self, network: &NetworkView<'_>, events: &[Event]) {
        for event in events {
            match &event.kind {
                EventKind::Ocs(change) => {
                    self.windows.observe(network, &self.history, event.time, change);
                    self.history.observe(event.time, change);
                    self.episodes.observe(event.time, change);
                    self.rejections.observe(event.time, change);
                }
                EventKind::Load(key, _) => self.windows.reweigh(key.node, event.time),
                &EventKind::PeerDown(end, _) => {
                    for end in [end, end.peer()] {
                        self.windows.disrupt(network.topology.node(end).id, event.time);
                    }
                }
                _ => {}
            }
        }
    }

    #[inline(always)]
    fn count_ending(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        request: &RequestRef,
        ending: Ending,
    ) {
        let make = |pattern| {
            let pattern = replay.request(pattern);
            let metered = || Metered {
                traffic: TrafficKey::of(network, pattern),
                receiver: pattern.sender.peer(),
            };
            network.is_reported_on(pattern.application).then(metered)
        };
        if let &Some(Metered { traffic, receiver }) =
            self.requests.get_or_make(request.pattern, make)
        {
            let key = TransactionKey::new(network, traffic, receiver, request, ending);
            let batch = Batch::one(request.at, self.lists_messages);
            // The bucket of a late answer's request is closed, with the request in it as overdue.
            if request.late && key.answered.is_some() {
                self.windows.count_late_answer(&key, request.at.time);
                self.episodes.count_answer(&(key, batch));
            } else {
                self.buckets.row(request.at.time, key, |key| key).join(batch);
            }
        }
    }

    /// Counts the buckets that are over by `time`.
    #[inline(never)]
    fn close(&mut self, network: &NetworkView<'_>, replay: &Replay, time: Time, at_end: bool) {
        while let Some(bucket) = self.buckets.close(if at_end { Time::MAX } else { time }) {
            self.windows.count_bucket(network, &replay.tables, &self.history, &bucket);
            self.rejections.count_bucket(
                network,
                &self.history,
                &bucket,
                &mut self.finished_periods,
            );
            self.episodes.count_bucket(&bucket);
        }
        if time >= self.next_sweep || at_end {
            self.next_sweep = time + SWEEP;
            let (first_new, whole_buckets) =
                (self.finished_windows.len(), if at_end { time } else { time - TICK });
            self.windows.sweep(
                network,
                &replay.tables,
                &self.history,
                whole_buckets,
                at_end,
                &mut self.finished_windows,
            );
            let reacting = self.finished_windows[first_new..]
                .iter()
                .filter(|window| window.key.table == Table::Reacting);
            reacting.for_each(|window| self.episodes.add_reaction(Reaction::of(window)));
            self.episodes.sweep(whole_buckets);
        }
    }

    /// Counts all that is left, for a capture that ends at `end`.
    pub fn finish(&mut self, network: &NetworkView<'_>, replay: &Replay, end: Time) {
        self.close(network, replay, end, true);
    }

    /// Drops all that was worked out from patterns or the topology.
    pub fn reset_patterns(&mut self) {
        self.requests.clear();
        self.answers.clear();
    }

    pub fn open_windows(&self) -> impl Iterator<Item = &AbatementWindow> {
        self.windows.open()
    }

    pub fn open_periods(&self) -> impl Iterator<Item = &Rejections> {
        self.rejections.open()
    }

    /// How each episode's reporter turned requests away.
    pub fn shedding(&self) -> impl Iterator<Item = &Episode> {
        self.episodes.all()
    }

    /// Every episode so far, in order.
    pub fn episodes(&self) -> Vec<Episode> {
        let mut episodes = self.episodes.clone();
        let reacting = self.windows.open().filter(|window| window.key.table == Table::Reacting);
        reacting.for_each(|window| episodes.add_reaction(Reaction::of(window)));
        episodes.into_all()
    }

    /// Episodes and entries whose traffic was not measured because of a limit.
    pub fn refused(&self) -> u64 {
        self.episodes.refused + self.windows.refused
    }
}
