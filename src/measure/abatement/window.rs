//! Follows one reacting entry through one episode, and counts the requests that it covers.

use crate::measure::abatement::traffic::Sampled;
use std::collections::VecDeque;

use super::tally::{Burstiness, Dispositions, Samples, Tally};
use super::traffic::{Disposition, TICK, TrafficKey, TransactionCount};
use crate::diameter::LOWEST_PRIORITY;
use crate::diameter::RequestClass;
use crate::diameter::overload::{ReportType, Sequence};
use crate::journal::MessageRef;
use crate::measure::gaps::GapSpans;
use crate::state::{Level, OcsKey, Status};
use crate::time::Time;
use crate::topology::NodeId;

/// The earlier rate is taken over this long and no longer, since overload comes with a surge.
pub const BASELINE: Time = Time::seconds(2);
/// Requests this soon after a report may have been on their way already.
pub const IN_FLIGHT: Time = Time::millis(500);
/// After an entry is over, a ramp is at least half done by this time.
pub const HALF_RAMP: Time = Time::seconds(10);
/// How long an entry is followed after it is over.
pub const AFTERMATH: Time = Time::seconds(30);
/// A rate is judged over no less than this.
pub const RATE_WINDOW: Time = Time::seconds(2);
/// A rate is exceeded only past this multiple of it.
pub const RATE_TOLERANCE: f64 = 1.25;
/// The share of its earlier rate that a node may send even under a total stop.
pub const PRIORITY_SHARE: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Endpoint,
    /// An agent seen on both sides, so that what it receives can be counted.
    Agent,
    /// An agent of which the capture shows only what it sends.
    DistantAgent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Phase {
    Unwatched,
    Baseline,
    /// A level is in force, but the node cannot be held to it yet.
    Settling,
    InForce(Level),
    Rebound,
    Ramp,
    Aftermath,
}

/// The phase that was last worked out.
#[derive(Clone, Copy)]
pub(super) struct Schedule {
    from: Time,
    until: Time,
    phase: Phase,
}

/// The stretch in which a node was furthest over its maximum rate.
#[derive(Clone, Copy, Debug, Default)]
pub struct RatePeak {
    pub from: Time,
    pub seconds: f64,
    pub sent: u64,
    pub max_rate: u32,
    /// The rate that it is held to, which allows for priority requests.
    pub limit: f64,
    pub samples: Samples,
}

impl RatePeak {
    pub fn excess(&self) -> f64 {
        self.sent as f64 - RATE_TOLERANCE * self.limit * self.seconds
    }
}

/// Requests received and rejected: by whether they name a host, by class, and by priority.
pub type ByPriority = [[[(u32, u32); LOWEST_PRIORITY as usize + 1]; RequestClass::ALL.len()]; 2];

#[derive(Clone)]
pub struct AbatementWindow {
    pub key: OcsKey,
    pub role: Role,
    /// The peer whose message brought the report.
    pub peer: NodeId,
    /// The node can be held to the entry; not so where it or its peer may be a relay.
    pub binding: bool,
    pub first: MessageRef,
    pub sequence: Sequence,
    /// When and how the entry stopped asking for anything.
    pub end: Option<(Time, Status)>,
    pub last_level: Level,
    /// When the report was last seen.
    pub(super) confirmed: Time,
    pub(super) upcoming: VecDeque<(Time, Level)>,
    /// To be cleared when `end` or `upcoming` changes.
    pub(super) schedule: Option<Schedule>,
    /// Time is accounted for up to here.
    pub(super) cursor: Time,
    /// The seconds before the entry were captured, and nothing was abated in them.
    pub(super) clean_baseline: bool,
    /// The node may have moved traffic between its peers, by load or to spare another.
    pub may_rebalance: bool,
    /// The node held entries of its own at some time while this one was in force.
    pub had_entries: bool,
    /// One of the node's links went down, which explains errors and silence.
    pub disrupted: bool,
    pub counts: WindowCounts,
}

#[derive(Clone, Default)]
pub struct WindowCounts {
    pub baseline: Tally,
    /// Requests in the baseline to any peer.
    pub baseline_to_all: u64,
    pub settling: Tally,
    /// A tally for each reduction, and one for all rates above zero.
    pub in_force: Vec<(Level, Tally)>,
    /// The requests that the maximum rates allowed over the seconds of those tallies.
    pub allowance: f64,
    pub rebound: Tally,
    pub ramp: Tally,
    pub aftermath: Tally,
    /// What an agent did with requests that the entry does not cover, or before it.
    pub others: Dispositions,
    pub by_priority: Option<Box<ByPriority>>,
    pub rejected: Samples,
    pub dropped: Samples,
    pub peak: Option<RatePeak>,
    rising: RatePeak,
    burstiness: [Burstiness; 2],
}

/// The state of the world in one bucket, as far as it bears on a window.
#[derive(Clone, Copy)]
pub struct Conditions {
    /// The share that clients may have abated, which an agent may count toward a peer's level.
    pub relief: f64,
    /// No entry of any node has been in force for half a ramp.
    pub calm: bool,
}

impl AbatementWindow {
    pub fn start(&self) -> Time {
        self.first.time
    }

    /// The baseline, if there is one. With few requests in it, the node may have been abating on
    /// a report from before the capture.
    pub fn earlier(&self) -> Option<&Tally> {
        let baseline = &self.counts.baseline;
        (self.clean_baseline
            && baseline.seconds >= 0.7 * BASELINE.as_seconds()
            && baseline.sent >= 10)
            .then_some(baseline)
    }

    /// The most that the node may have wanted to send before the entry, and over how long.
    pub fn demand(&self) -> Option<(f64, f64)> {
        let earlier = self.earlier()?;
        let any_peer = self.key.kind == ReportType::PEER && self.may_rebalance;
        Some((
            if any_peer { self.counts.baseline_to_all } else { earlier.sent } as f64,
            earlier.seconds,
        ))
    }

    pub fn dispersion(&self) -> f64 {
        self.counts.burstiness[0].dispersion().max(self.counts.burstiness[1].dispersion())
    }

    /// The sum of the tallies whose levels pass `wanted`.
    pub fn while_asked(&self, wanted: impl Fn(Level) -> bool) -> Tally {
        let mut sum = Tally::default();
        self.counts
            .in_force
            .iter()
            .filter(|(level, _)| wanted(*level))
            .for_each(|(_, tally)| sum += *tally);
        sum
    }

    /// The phase of the bucket that starts at `time`, and when that phase ends.
    #[inline(always)]
    fn phase(&mut self, time: Time) -> (Phase, Time) {
        match self.schedule {
            Some(Schedule { from, until, phase }) if (from..until).contains(&time) => {
                (phase, until)
            }
            _ => {
                let (phase, until) = self.find_phase(time);
                self.schedule = Some(Schedule { from: time, until, phase });
                (phase, until)
            }
        }
    }

    #[inline(never)]
    fn find_phase(&mut self, time: Time) -> (Phase, Time) {
        let floor = |time: Time| time.floor(TICK);
        let (start, end) = (floor(self.start()), self.end.map_or(Time::MAX, |end| floor(end.0)));
        while self.upcoming.get(1).is_some_and(|next| floor(next.0) <= time) {
            self.upcoming.pop_front();
        }
        let (since, level) = self.upcoming.front().copied().unwrap_or((start, self.last_level));
        let changes = self.upcoming.get(1).map_or(end, |next| floor(next.0));
        let phases = [
            (Phase::Unwatched, start - BASELINE),
            (Phase::Baseline, start),
            (Phase::Settling, changes.min(floor(since) + IN_FLIGHT + TICK)),
            (Phase::InForce(level), changes),
            (Phase::Unwatched, end + TICK),
            (Phase::Rebound, end + IN_FLIGHT),
            (Phase::Ramp, end + HALF_RAMP + TICK),
            (Phase::Aftermath, end + AFTERMATH),
        ];
        phases.into_iter().find(|phase| time < phase.1).unwrap_or((Phase::Unwatched, Time::MAX))
    }

    /// After a loss, the entry may have ended unseen, until its report is seen again.
    fn doubt_from(&self, gaps: GapSpans<'_>) -> Time {
        let until = self.end.map_or(Time::MAX, |end| end.0);
        gaps.within(self.confirmed + TICK, until).next().map_or(Time::MAX, |span| span.0)
    }

    /// Accounts for the time up to `to`.
    pub(super) fn catch_up(&mut self, to: Time, gaps: GapSpans<'_>) {
        let doubt = self.doubt_from(gaps);
        while self.cursor < to.min(doubt) {
            let (from, (phase, until)) = (self.cursor, self.phase(self.cursor));
            self.cursor = until.min(to).min(doubt);
            let lost: f64 =
                gaps.within(from, self.cursor).map(|(from, to)| (to - from).as_seconds()).sum();
            let seconds = (self.cursor - from).as_seconds() - lost;
            if let Phase::InForce(Level::MaxRate(rate)) = phase {
                self.counts.allowance += seconds * f64::from(rate);
            }
            if let Some(tally) = self.counts.tally(phase) {
                tally.seconds += seconds;
            }
        }
        self.cursor = self.cursor.max(to);
    }

    /// Prepares for the bucket at `time`; `None` if its requests are not to be counted.
    pub(super) fn open_bucket(
        &mut self,
        time: Time,
        gaps: GapSpans<'_>,
        conditions: Conditions,
    ) -> Option<Counting> {
        self.catch_up(time, gaps);
        let phase = self.phase(time).0;
        let seen = !gaps.touch(time, time + TICK) && time < self.doubt_from(gaps);
        let counted = phase != Phase::Unwatched && (phase != Phase::Aftermath || conditions.calm);
        (seen && counted).then_some(Counting { time, phase, relief: conditions.relief })
    }

    fn covers(&self, traffic: &TrafficKey) -> bool {
        match self.key.kind {
            ReportType::HOST => traffic.host == Some(self.key.subject),
            _ => traffic.host.is_none() && traffic.realm == Some(self.key.subject),
        }
    }

    /// Counts requests that the watched node sent.
    #[inline]
    pub(super) fn sent(&mut self, counting: Counting, (transaction, sampled): &TransactionCount) {
        let (traffic, count) = (&transaction.traffic, u64::from(sampled.count));
        if counting.phase == Phase::Baseline {
            self.counts.baseline_to_all += count;
        }
        let covered = if self.key.kind == ReportType::PEER {
            traffic.receiver == self.peer
        } else {
            traffic.sender_answerable && self.covers(traffic)
        };
        let Some(tally) = covered.then(|| self.counts.tally(counting.phase)).flatten() else {
            return;
        };
        tally.sent += count;
        tally.samples.add(sampled.sample);
        match counting.phase {
            Phase::Baseline => self.counts.burstiness[0].add(counting.time, count),
            Phase::InForce(level) => {
                self.counts.burstiness[1].add(counting.time, count);
                if let Level::MaxRate(rate @ 1..) = level {
                    self.follow_peak(counting.time, rate, sampled);
                }
            }
            _ => {}
        }
    }

    /// Extends the current stretch while it is over the rate, and else starts a new one.
    fn follow_peak(&mut self, time: Time, max_rate: u32, sampled: &Sampled) {
        let limit = f64::from(max_rate).max(PRIORITY_SHARE * self.counts.baseline.rate());
        let since = self.upcoming.front().map_or(time, |step| step.0) + IN_FLIGHT;
        let peak = &mut self.counts.rising;
        peak.seconds = (time - peak.from).as_seconds();
        if peak.from < since || peak.excess() <= 0.0 {
            *peak = RatePeak { from: time, max_rate, limit, ..RatePeak::default() };
        }
        peak.sent += u64::from(sampled.count);
        peak.samples.add(sampled.sample);
        peak.seconds = (time + TICK - peak.from).max(RATE_WINDOW).as_seconds();
        let long_enough = time + TICK - since >= RATE_WINDOW;
        if long_enough && self.counts.peak.is_none_or(|worst| peak.excess() > worst.excess()) {
            self.counts.peak = Some(*peak);
        }
    }

    /// Counts requests that the watched agent received. `elsewhere` says that their
    /// Destination-Host is another of its peers.
    #[inline]
    pub(super) fn received(
        &mut self,
        counting: Counting,
        (transaction, sampled): &TransactionCount,
        elsewhere: bool,
    ) {
        let (traffic, count) = (&transaction.traffic, u64::from(sampled.count));
        let is_peer = self.key.kind == ReportType::PEER;
        let covered = if is_peer {
            traffic.sender != self.peer && !elsewhere
        } else {
            !traffic.has_features && self.covers(traffic)
        };
        let mut dispositions = Dispositions::default();
        *match transaction.disposition {
            Disposition::PassedOn { to, .. } if is_peer && to != self.peer => {
                &mut dispositions.diverted
            }
            Disposition::PassedOn { new_host: true, .. } if self.key.kind == ReportType::HOST => {
                &mut dispositions.diverted
            }
            Disposition::PassedOn { new_realm: true, .. } if !is_peer => &mut dispositions.diverted,
            Disposition::PassedOn { .. } => &mut dispositions.forwarded,
            Disposition::Rejected { throttling_code: true } => &mut dispositions.throttled,
            Disposition::Rejected { throttling_code: false } => &mut dispositions.miscoded,
            Disposition::Dropped => &mut dispositions.dropped,
            Disposition::Unknown => &mut dispositions.unknown,
        } = count;
        if counting.phase == Phase::Baseline || (!covered && traffic.has_features) {
            self.counts.others += dispositions;
        }
        let Some(tally) = covered.then(|| self.counts.tally(counting.phase)).flatten() else {
            return;
        };
        tally.dispositions += dispositions;
        if counting.phase == Phase::Aftermath && dispositions.rejected() > 0 {
            tally.samples.add(sampled.sample);
        }
        let Phase::InForce(level) = counting.phase else { return };
        let relief = if is_peer && traffic.has_features { counting.relief } else { 0.0 };
        tally.owed += count as f64 * ((level.owed() - relief) / (1.0 - relief)).max(0.0);
        let by_priority = self.counts.by_priority.get_or_insert_default();
        let cell = &mut by_priority[usize::from(traffic.host.is_some())][traffic.class as usize]
            [usize::from(traffic.priority)];
        *cell = (
            cell.0.saturating_add(sampled.count),
            cell.1.saturating_add(dispositions.rejected() as u32),
        );
        if dispositions.rejected() > 0 {
            self.counts.rejected.add(sampled.sample);
        } else if dispositions.dropped > 0 {
            self.counts.dropped.add(sampled.sample);
        }
    }
}

/// How one window counts the requests of one bucket.
#[derive(Clone, Copy)]
pub struct Counting {
    time: Time,
    phase: Phase,
    relief: f64,
}

impl WindowCounts {
    #[inline]
    fn tally(&mut self, phase: Phase) -> Option<&mut Tally> {
        Some(match phase {
            Phase::Unwatched => return None,
            Phase::Baseline => &mut self.baseline,
            Phase::Settling => &mut self.settling,
            Phase::Rebound => &mut self.rebound,
            Phase::Ramp => &mut self.ramp,
            Phase::Aftermath => &mut self.aftermath,
            Phase::InForce(level) => {
                let level = if let Level::MaxRate(rate) = level {
                    Level::MaxRate(rate.min(1))
                } else {
                    level
                };
                let index =
                    self.in_force.iter().rposition(|known| known.0 == level).unwrap_or_else(|| {
                        self.in_force.reserve_exact(1);
                        self.in_force.push((level, Tally::default()));
                        self.in_force.len() - 1
                    });
                &mut self.in_force[index].1
            }
        })
    }
}
