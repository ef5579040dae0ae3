//! For each agent, what it rejects while there is overload, against the most that it may.

use super::split::Destination;
use super::traffic::IN_FLIGHT;
use super::traffic::TransactionKey;
use super::traffic::{Bucket, Disposition, TICK, TrafficKey};
use crate::diameter::overload::ReportType;
use crate::measure::gaps::CaptureGaps;
use crate::measure::history::{OverloadHistory, RAMP, Scope};
use crate::measure::messages::MessageSet;
use crate::state::{OcsChange, Table};
use crate::state::{Slot, Slots};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId, PerNode};

/// How long a report that the capture lacks may be at work: the default validity, and a ramp.
const INHERITED: Time = Time(Time::seconds(30).0 + RAMP.0);
/// This many requests outside overload show what an agent throttles anyway.
const FAIR_SAMPLE: u64 = 20;
const LATEST: usize = 8;
/// A shorter dropout is followed by more answers with the same report.
const HIDES_AN_EPISODE: Time = Time::seconds(1);
const MOST_DESTINATIONS: usize = 64;

/// One agent's requests in one application, over one period of overload.
#[derive(Clone, Debug)]
pub struct Rejections {
    pub agent: NodeId,
    pub received: u64,
    /// With 3004 or 5012; other errors have other causes.
    pub throttled: MessageSet,
    /// How many it owed or was free to abate.
    pub permitted: f64,
    /// The share that it throttles when there is no overload.
    pub usual_share: f64,
}

#[derive(Clone, Copy, Default)]
struct LevelsCache {
    bucket: Time,
    overload: bool,
    judged: bool,
    host: f64,
    realm: f64,
    peer: f64,
}

#[derive(Clone, Default)]
struct Agent {
    levels: Option<LevelsCache>,
    period: Option<Rejections>,
    calm_received: u64,
    calm_throttled: u64,
    /// Requests that it relayed, and those of which only the answer shows that.
    relayed: u64,
    relayed_unseen: u64,
    /// When it last passed on a request for each of some destinations.
    passed_on: Vec<(Destination, Time)>,
}

impl Agent {
    #[inline]
    fn observe(&mut self, transaction: &TransactionKey, count: u64, time: Time) {
        match transaction.disposition {
            Disposition::Unknown if transaction.answered.is_some() => self.relayed_unseen += count,
            Disposition::PassedOn { .. } => {
                self.relayed += count;
                let destination = (transaction.traffic.realm, transaction.traffic.host);
                match self.passed_on.iter().position(|known| known.0 == destination) {
                    Some(index) => self.passed_on[index].1 = time,
                    None if self.passed_on.len() < MOST_DESTINATIONS => {
                        self.passed_on.push((destination, time))
                    }
                    None => {}
                }
            }
            _ => {}
        }
    }

    fn is_fair_to_judge(
        &self,
        network: &NetworkView<'_>,
        traffic: &TrafficKey,
        time: Time,
    ) -> bool {
        if network.connections.losses == 0 {
            // A link outside the capture may bring it reports too.
            return self.relayed_unseen == 0;
        }
        // A total stop is sent once, so one lost packet can hide it.
        let destination = (traffic.realm, traffic.host);
        let flows =
            |known: &(Destination, Time)| known.0 == destination && time - known.1 < IN_FLIGHT;
        self.relayed_unseen * 10 <= self.relayed && self.passed_on.iter().any(flows)
    }
}

#[derive(Clone, Default)]
pub struct RejectionMeter {
    agents: Slots<(NodeId, u32), Agent>,
    /// Each agent's latest applications, with their slots.
    latest: PerNode<[Option<(u32, Slot)>; LATEST]>,
    gaps: CaptureGaps,
    /// When each agent last got a report that it may have given up on.
    late_reports: PerNode<Time>,
}

impl RejectionMeter {
    pub fn observe(&mut self, time: Time, change: &OcsChange) {
        if change.key.table == Table::Reacting && !change.entry.in_time {
            *self.late_reports.get_or_make(change.key.node, || time) = time;
        }
    }

    /// Periods that are over go to `finished`.
    #[inline(never)]
    pub fn count_bucket(
        &mut self,
        network: &NetworkView<'_>,
        history: &OverloadHistory,
        bucket: &Bucket,
        finished: &mut Vec<Rejections>,
    ) {
        for (transaction, batch) in
            bucket.rows.iter().filter(|(transaction, _)| transaction.traffic.receiver_relays)
        {
            let (traffic, count) = (&transaction.traffic, u64::from(batch.count));
            let latest = self.latest.get_or_make(traffic.receiver, || [None; LATEST]);
            let latest = &mut latest[traffic.application as usize % LATEST];
            if latest.is_none_or(|(application, _)| application != traffic.application) {
                let slot = self.agents.slot((traffic.receiver, traffic.application));
                *latest = slot.map(|slot| (traffic.application, slot));
            }
            let Some((_, slot)) = *latest else { continue };
            let agent = &mut self.agents[slot];
            agent.observe(transaction, count, bucket.start);
            let levels = match agent.levels {
                Some(levels) if levels.bucket == bucket.start => levels,
                _ => {
                    let gaps = self.gaps.of(network, traffic.receiver);
                    let since = bucket.start - INHERITED;
                    let mut dropouts = gaps.dropouts.within(since, bucket.start + TICK);
                    let seen = dropouts.all(|(from, to)| to - from < HIDES_AN_EPISODE)
                        && self
                            .late_reports
                            .get_mut(traffic.receiver)
                            .is_none_or(|late| *late < since)
                        && (agent.calm_received >= FAIR_SAMPLE
                            || !may_hold_older_reports(network, traffic.receiver, bucket.start));
                    *agent.levels.insert(levels(history, traffic, bucket.start, seen))
                }
            };
            let throttled =
                if transaction.disposition == (Disposition::Rejected { throttling_code: true }) {
                    count
                } else {
                    0
                };
            if !levels.overload {
                finished.extend(agent.period.take());
                if levels.host + levels.realm + levels.peer == 0.0 {
                    agent.calm_received += count;
                    agent.calm_throttled += throttled;
                }
            } else if levels.judged && agent.is_fair_to_judge(network, traffic, bucket.start) {
                let usual_share = agent.calm_throttled as f64 / agent.calm_received.max(1) as f64;
                let new = Rejections {
                    agent: traffic.receiver,
                    received: 0,
                    throttled: MessageSet::default(),
                    permitted: 0.0,
                    usual_share,
                };
                let period = agent.period.get_or_insert(new);
                period.received += count;

                period.permitted += count as f64 * levels.permitted(network, traffic);
                if throttled > 0 {
                    period.throttled.add(batch);
                }
            }
        }
    }

    pub fn open(&self) -> impl Iterator<Item = &Rejections> {
        self.agents.iter().filter_map(|(_, agent)| agent.period.as_ref())
    }
}

fn may_hold_older_reports(network: &NetworkView<'_>, agent: NodeId, time: Time) -> bool {
    let is_joined_midway = |&end| !network.connections.of(end).connection.from_start;
    time < INHERITED
        && network
            .topology
            .linked(agent)
            .is_some_and(|node| node.endpoints.iter().any(is_joined_midway))
}

fn levels(history: &OverloadHistory, traffic: &TrafficKey, time: Time, seen: bool) -> LevelsCache {
    // A ramp down from an earlier, higher level is right.
    let highest =
        |scope| history.highest(Some(traffic.application), scope, time - RAMP, time + IN_FLIGHT);
    LevelsCache {
        bucket: time,
        overload: !history.is_calm(traffic.application, time, time),
        judged: seen && highest(Scope::ReportedBy(traffic.receiver)) == 0.0,
        host: highest(Scope::Anywhere(ReportType::HOST)),
        realm: highest(Scope::Anywhere(ReportType::REALM)),
        peer: highest(Scope::HeldBy(traffic.receiver, ReportType::PEER)),
    }
}

impl LevelsCache {
    fn permitted(&self, network: &NetworkView<'_>, traffic: &TrafficKey) -> f64 {
        // A front end chooses the server for the requests that name it.
        let host =
            traffic.host.filter(|&host| network.topology.name(traffic.receiver) != Some(host));
        // An agent that strips or changes a report may abate in its client's place.
        let agent = network.topology.linked(traffic.receiver);
        let client_reacts = traffic.has_features && agent.is_none_or(|agent| !agent.alters_reports);
        let for_destination = match (client_reacts, host) {
            (false, _) => self.host.max(self.realm),
            // The client cannot know that this one would go to the overloaded host.
            (true, None) => self.host,
            (true, Some(_)) => 0.0,
        };
        1.0 - (1.0 - for_destination) * (1.0 - self.peer)
    }
}
