//! Follows one reacting entry through one episode, and counts the requests that it covers.

use super::counts::{Phase, WindowCounts};
use super::heard::HeardLevels;
use super::split::Meant;
use super::step::StepEvidence;
use super::step_meter::{BEFORE, StepMeter};
use super::tally::{Dispositions, Tally};
use super::traffic::{Disposition, IN_FLIGHT, TICK, TrafficKey, TransactionCount};
use crate::diameter::overload::{Algorithm, ReportType, Sequence};
use crate::journal::MessageRef;
use crate::measure::gaps::NodeGaps;
use crate::measure::messages::Batch;
use crate::net::EndpointId;
use crate::state::{Level, OcsKey, Status};
use crate::time::Time;
use crate::topology::NodeId;
use std::ops::Range;

/// The earlier rate is taken over this long and no longer, since overload comes with a surge.
pub const BASELINE: Time = Time::seconds(2);
/// After an entry is over, a ramp is at least half done by this time.
pub const HALF_RAMP: Time = Time::seconds(10);
/// How long an entry is followed after it is over.
pub const AFTERMATH: Time = Time::seconds(30);
const FORESEEN: Time = Time::seconds(2);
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

#[derive(Clone)]
pub struct AbatementWindow {
    pub key: OcsKey,
    pub role: Role,
    /// The peer whose message brought the report, and its endpoint.
    pub peer: NodeId,
    pub(super) peer_endpoint: EndpointId,
    /// That peer is the entry's subject, so the entry covers all that is sent straight to it.
    pub(super) is_direct: bool,
    /// The node can be held to the entry; not so where it or its peer may be a relay.
    pub binding: bool,
    /// The report's number is lower than that of an ended one, which the node may still hold.
    pub may_be_refused: bool,
    pub first: MessageRef,
    pub sequence: Sequence,
    /// When and how the entry stopped asking for anything.
    pub end: Option<(Time, Status)>,
    /// The node restarted, or at once got a new report, and so needs no ramp after its end.
    pub is_superseded: bool,
    pub last_level: Level,
    pub(super) heard: HeardLevels,
    /// When the report was last seen.
    pub(super) confirmed: Time,
    /// Time is accounted for up to here.
    pub(super) cursor: Time,
    /// The seconds before the entry were captured, and nothing was abated in them.
    pub(super) clean_baseline: bool,
    /// The node may have moved traffic between its peers: by load, to spare another, or for a
    /// link that went down.
    pub may_rebalance: bool,
    /// The node held entries of its own at some time while this one was in force.
    pub had_entries: bool,
    /// One of the node's links went down, which explains errors and silence.
    pub disrupted: bool,
    pub counts: WindowCounts,
    /// Only for an endpoint.
    pub(super) step_meter: Option<StepMeter>,
    pub steps: StepEvidence,
}

/// The state of the world in one bucket, as far as it bears on a window.
#[derive(Clone, Copy)]
pub struct Conditions {
    /// The share that clients may have abated, which an agent may count toward a peer's level.
    pub relief: f64,
    /// No entry of any node has been in force for half a ramp.
    pub calm: bool,
}

/// How one window counts the requests of one bucket.
#[derive(Clone, Copy)]
pub struct Counting {
    pub time: Time,
    pub phase: Phase,
    pub relief: f64,
}

impl AbatementWindow {
    pub fn start(&self) -> Time {
        self.first.time
    }

    /// The baseline, if there is one. With few requests in it, the node may have been abating on
    /// a report from before the capture.
    pub fn earlier(&self) -> Option<&Tally> {
        let baseline = &self.counts.baseline;
        let is_enough = baseline.seconds >= 0.7 * BASELINE.as_seconds() && baseline.sent >= 10;
        (self.clean_baseline && is_enough).then_some(baseline)
    }

    /// The most that the node may have wanted to send before the entry, and over how long.
    pub fn demand(&self) -> Option<(f64, f64)> {
        let earlier = self.earlier()?;
        let moved = if self.may_rebalance { self.counts.baseline_elsewhere } else { 0 };
        Some(((earlier.sent + moved) as f64, earlier.seconds))
    }

    pub fn dispersion(&self) -> f64 {
        self.counts.burstiness[0].dispersion().max(self.counts.burstiness[1].dispersion())
    }

    /// The sum of the tallies whose levels pass `wanted`.
    pub fn while_asked(&self, wanted: impl Fn(Level) -> bool) -> Tally {
        let mut sum = Tally::default();
        let chosen = self.counts.in_force.iter().filter(|(level, _)| wanted(*level));
        chosen.for_each(|(_, tally)| sum += *tally);
        sum
    }

    /// From the first report to the end.
    pub fn whole(&self) -> Tally {
        let mut whole = self.while_asked(|_| true);
        whole += self.counts.settling;
        whole
    }

    pub fn under_reductions(&self) -> Tally {
        self.while_asked(|level| level.algorithm() == Algorithm::Loss)
    }

    /// The lowest reduction that it was held to, their mean over time, and the highest, in percent.
    pub fn reductions(&self) -> Option<(u32, f64, u32)> {
        let held = || {
            self.counts.in_force.iter().filter_map(|&(level, tally)| match level {
                Level::Reduction(percent) if tally.seconds > 0.0 => Some((percent, tally.seconds)),
                _ => None,
            })
        };
        let sum: f64 = held().map(|(percent, seconds)| f64::from(percent) * seconds).sum();
        let percents = || held().map(|held| held.0);
        Some((percents().min()?, sum / held().map(|held| held.1).sum::<f64>(), percents().max()?))
    }

    /// What of an agent's requests was meant for the entry's subject.
    pub fn meant(&self) -> Meant {
        let all = self.under_reductions();
        let requests = all.dispositions.received() as f64;
        let any = Meant { requests, owed: all.owed, most_left: requests - all.owed };
        match (self.clean_baseline, self.may_rebalance) {
            (true, false) => self.counts.split.meant(),
            (true, true) => Meant { most_left: any.most_left, ..self.counts.split.meant() },
            (false, _) => any,
        }
    }

    /// The node surely knows that the entry is over.
    pub fn heard_end(&self) -> bool {
        self.end.is_some_and(|end| self.heard.at(end.0 + TICK).most == 0)
    }

    /// The phase of the bucket that starts at `time`, and a time until which that holds.
    fn phase(&self, time: Time) -> (Phase, Time) {
        let start = self.start().floor(TICK);
        let end = self.end.map_or(Time::MAX, |end| end.0.floor(TICK));
        if (start..end).contains(&time) {
            // For a while after a rise, the lower level is owed.
            let owed = self.heard.over(time - IN_FLIGHT, time + TICK).least;
            let next = |since| self.heard.after(since).next().map_or(Time::MAX, |change| change.0);
            let until = next(time).min(next(time - IN_FLIGHT) + IN_FLIGHT).min(end);
            return (owed.map_or(Phase::Settling, Phase::InForce), until);
        }
        let phases = [
            (Phase::Unwatched, start - BEFORE),
            (Phase::Lead, start - BASELINE),
            (Phase::Baseline, start),
            (Phase::Unwatched, end + TICK),
            (Phase::Rebound, end + IN_FLIGHT),
            (Phase::Ramp, end + HALF_RAMP + TICK),
            (Phase::Aftermath, end + AFTERMATH),
        ];
        phases.into_iter().find(|phase| time < phase.1).unwrap_or((Phase::Unwatched, Time::MAX))
    }

    /// After a loss, the entry may have ended unseen, until its report is seen again.
    pub(super) fn doubt(&self, gaps: &NodeGaps) -> Range<Time> {
        let until = self.end.map_or(Time::MAX, |end| end.0);
        // An end that comes right after the loss shows that the entry lasted about that long.
        let first = gaps.inbound.within(self.confirmed + TICK, until - IN_FLIGHT).next();
        // Had it ended unseen, a ramp would be under way by the time that it expired.
        first.map_or(Time::MAX..Time::MAX, |span| span.0..until + HALF_RAMP)
    }

    /// Accounts for the time up to `to`.
    pub(super) fn catch_up(&mut self, to: Time, gaps: &NodeGaps) {
        let doubt = self.doubt(gaps);
        while self.cursor < to {
            let (from, (phase, until)) = (self.cursor, self.phase(self.cursor.floor(TICK)));
            if doubt.contains(&from) {
                self.cursor = doubt.end.min(to);
                continue;
            }
            self.cursor =
                until.min(to).min(if from < doubt.start { doubt.start } else { Time::MAX });
            let seconds =
                (self.cursor - from).as_seconds() - gaps.dropouts.seconds_in(from, self.cursor);
            match phase {
                Phase::InForce(Level::MaxRate(rate @ 1..)) => {
                    self.counts.allowance += seconds * f64::from(rate)
                }
                _ => self.counts.rate.interrupt(),
            }
            if let Some(tally) = self.counts.tally(phase) {
                tally.seconds += seconds;
            }
        }
    }

    /// The phase of the bucket at `time`, and a time until which that holds. It is unwatched where
    /// the capture may lack something.
    pub(super) fn watch(&mut self, time: Time, gaps: &NodeGaps) -> (Phase, Time) {
        self.catch_up(time, gaps);
        let (phase, until) = self.phase(time);
        // Buckets are counted seconds late, so no later report or loss can change this much.
        let (until, doubt) = (until.min(time + FORESEEN), self.doubt(gaps));
        let dropout = gaps.dropouts.within(time, until).next().map_or(until, |span| span.0);
        if dropout == time || doubt.contains(&time) {
            self.counts.rate.interrupt();
            return (Phase::Unwatched, time + TICK);
        }
        (phase, dropout.min(if time < doubt.start { doubt.start } else { until }))
    }

    /// Whether requests that the node sent concern this entry.
    #[inline]
    pub(super) fn is_about(&self, traffic: &TrafficKey) -> bool {
        (traffic.sender_answerable || self.key.kind == ReportType::PEER)
            && (self.goes_by_hop(traffic) || self.names_subject(traffic))
    }

    fn names_subject(&self, traffic: &TrafficKey) -> bool {
        match self.key.kind {
            ReportType::HOST => traffic.host == Some(self.key.subject),
            ReportType::REALM => traffic.host.is_none() && traffic.realm == Some(self.key.subject),
            _ => false,
        }
    }

    /// The entry is about a next hop, which the node can spare by choosing another.
    pub(super) fn is_about_peer(&self) -> bool {
        self.key.kind == ReportType::PEER || self.is_direct
    }

    /// Whether it is the node's choice of next hop that puts a request under the entry or not.
    fn goes_by_hop(&self, traffic: &TrafficKey) -> bool {
        self.key.kind == ReportType::PEER || (self.is_direct && traffic.host.is_none())
    }

    /// For requests in the bucket in which the report came.
    fn is_before_report(&self, phase: Phase, batch: &Batch) -> bool {
        phase == Phase::Settling && batch.last < self.first
    }

    /// Counts requests that the watched node sent, and that the entry is about.
    #[inline]
    pub(super) fn sent(
        &mut self,
        Counting { time, phase, .. }: Counting,
        (transaction, batch): &TransactionCount,
    ) {
        let (traffic, count) = (&transaction.traffic, u64::from(batch.count));
        let by_hop = self.goes_by_hop(traffic);

        let is_before_report = self.is_before_report(phase, batch);
        let (counts, is_covered) = (&mut self.counts, !by_hop || traffic.receiver == self.peer);
        if let Some(meter) =
            self.step_meter.as_mut().filter(|_| self.end.is_none_or(|end| time < end.0))
        {
            meter.count(time, batch.count, is_covered);
        }
        if is_before_report {
            return;
        }
        if !is_covered {
            counts.baseline_elsewhere += if phase == Phase::Baseline { count } else { 0 };
            return;
        }
        if let Some(tally) = counts.tally(phase) {
            tally.sent += count;
        }
        match phase {
            Phase::Lead | Phase::Baseline => counts.burstiness[0].add(time, count),
            Phase::Settling | Phase::InForce(_) => {
                counts.burstiness[1].add(time, count);
                counts.messages.sent.add(batch);
            }
            Phase::Rebound => counts.messages.sent_in_rebound.add(batch),
            _ => {}
        }
        if let Phase::InForce(Level::MaxRate(rate @ 1..)) = phase {
            counts.rate.count(time, rate, batch);
        }
    }

    /// Counts requests that the watched agent received. `elsewhere` says that their
    /// Destination-Host is another of its peers.
    #[inline]
    pub(super) fn received(
        &mut self,
        Counting { phase, relief, .. }: Counting,
        (transaction, batch): &TransactionCount,
        elsewhere: bool,
    ) {
        let (traffic, count) = (&transaction.traffic, u64::from(batch.count));
        let is_peer = self.key.kind == ReportType::PEER;
        let by_hop = self.goes_by_hop(traffic);
        // An agent is free not to act for a client that has no support.
        let declined =
            matches!(transaction.disposition, Disposition::PassedOn { announced: false, .. });
        let is_answerable = is_peer || !(traffic.has_features || declined);
        let is_covered = is_answerable
            && !self.is_before_report(phase, batch)
            && if by_hop {
                traffic.sender != self.peer && !elsewhere
            } else {
                self.names_subject(traffic)
            };
        let dispositions = self.dispositions(transaction.disposition, by_hop, count);
        let (counts, destination) = (&mut self.counts, (traffic.realm, traffic.host));
        if phase == Phase::Baseline || (!is_covered && traffic.has_features) {
            counts.others += dispositions;
        }
        if !is_covered {
            return;
        }
        if matches!(phase, Phase::Lead | Phase::Baseline) {
            counts.split.count_before(destination, dispositions);
        }
        counts.messages.add_received(phase, &dispositions, batch);
        let Some(tally) = counts.tally(phase) else { return };
        tally.dispositions += dispositions;
        let Phase::InForce(level) = phase else { return };
        let relief = if is_peer && traffic.has_features { relief } else { 0.0 };
        let owed = count as f64 * ((level.owed() - relief) / (1.0 - relief)).max(0.0);
        tally.owed += owed;
        if level.algorithm() == Algorithm::Loss {
            counts.split.count_during(destination, dispositions, owed);
        }
        let by_priority = counts.by_priority.get_or_insert_default();
        let cell = &mut by_priority[usize::from(traffic.host.is_some())][traffic.class as usize]
            [usize::from(traffic.priority)];
        *cell = (
            cell.0.saturating_add(batch.count),
            cell.1.saturating_add(dispositions.rejected() as u32),
        );
    }

    #[inline]
    fn dispositions(&self, disposition: Disposition, by_hop: bool, count: u64) -> Dispositions {
        let mut all = Dispositions::default();
        *match disposition {
            Disposition::PassedOn { to, new_host, new_realm, .. } => {
                let is_diverted = match self.key.kind {
                    _ if by_hop => to != self.peer,
                    ReportType::HOST => new_host || new_realm,
                    _ => new_realm,
                };
                if is_diverted { &mut all.diverted } else { &mut all.forwarded }
            }
            Disposition::Rejected { throttling_code: true } => &mut all.throttled,
            Disposition::Rejected { throttling_code: false } => &mut all.miscoded,
            Disposition::Dropped => &mut all.dropped,
            Disposition::Unknown => &mut all.unknown,
        } = count;
        all
    }
}
