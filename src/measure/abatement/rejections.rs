//! For each agent, what it rejects while there is overload, against the most that it may.

use super::tally::Samples;
use super::traffic::{Bucket, Fate, Route, TICK};
use super::window::IN_FLIGHT;
use crate::diameter::overload::ReportType;
use crate::measure::gaps::Blindness;
use crate::measure::history::{Climate, RAMP, Scope};
use crate::state::{Slot, Slots};
use crate::time::Time;
use crate::topology::{NodeId, PerNode, Scene};

/// How long a report that the capture lacks may be at work: the default validity, and a ramp.
const INHERITED: Time = Time(Time::seconds(30).0 + RAMP.0);
/// This many requests outside overload show what an agent throttles anyway.
const FAIR_SAMPLE: u64 = 20;
const LATEST: usize = 8;

/// One agent's requests in one application, over one spell of overload.
#[derive(Clone, Copy, Debug)]
pub struct Rejections {
    pub agent: NodeId,
    pub received: u64,
    /// With 3004 or 5012; other errors have other causes.
    pub throttled: u64,
    /// How many it owed or was free to abate.
    pub permitted: f64,
    /// The share that it throttles when there is no overload.
    pub usual_share: f64,
    pub samples: Samples,
}

#[derive(Clone, Copy, Default)]
struct Outlook {
    bucket: Time,
    overload: bool,
    judged: bool,
    host: f64,
    realm: f64,
    peer: f64,
}

#[derive(Clone, Default)]
struct Agent {
    outlook: Option<Outlook>,
    spell: Option<Rejections>,
    calm_received: u64,
    calm_throttled: u64,
    /// It has relayed over a link outside the capture, which may bring it reports too.
    has_unseen_hop: bool,
}

#[derive(Clone, Default)]
pub struct RejectionMeter {
    agents: Slots<(NodeId, u32), Agent>,
    /// Each agent's latest applications, with their slots.
    latest: PerNode<[Option<(u32, Slot)>; LATEST]>,
    blindness: Blindness,
}

impl RejectionMeter {
    /// Spells that are over go to `finished`.
    #[inline(never)]
    pub fn count_bucket(
        &mut self,
        scene: &Scene<'_>,
        climate: &Climate,
        bucket: &Bucket,
        finished: &mut Vec<Rejections>,
    ) {
        for counted in bucket.flows.iter().filter(|counted| counted.flow.route.receiver_relays) {
            let (route, count) = (&counted.flow.route, u64::from(counted.count));
            let latest = self.latest.get_or_make(route.receiver, || [None; LATEST]);
            let latest = &mut latest[route.application as usize % LATEST];
            if latest.is_none_or(|(application, _)| application != route.application) {
                let slot = self.agents.slot((route.receiver, route.application));
                *latest = slot.map(|slot| (route.application, slot));
            }
            let Some((_, slot)) = *latest else { continue };
            let agent = &mut self.agents[slot];
            agent.has_unseen_hop |=
                counted.flow.fate == Fate::Unknown && counted.flow.answered.is_some();
            let outlook = match agent.outlook {
                Some(outlook) if outlook.bucket == bucket.start => outlook,
                _ => {
                    let blind = self.blindness.of(scene, route.receiver);
                    // A total stop is sent once, so one lost packet can hide it.
                    let seen = !blind.touch(bucket.start - INHERITED, bucket.start + TICK)
                        && (agent.calm_received >= FAIR_SAMPLE
                            || !may_hold_older_reports(scene, route.receiver, bucket.start));
                    *agent.outlook.insert(outlook(climate, route, bucket.start, seen))
                }
            };
            let throttled = if counted.flow.fate == (Fate::Rejected { throttling_code: true }) {
                count
            } else {
                0
            };
            if !outlook.overload {
                finished.extend(agent.spell.take());
                if outlook.host + outlook.realm + outlook.peer == 0.0 {
                    agent.calm_received += count;
                    agent.calm_throttled += throttled;
                }
            } else if outlook.judged && !agent.has_unseen_hop {
                let usual_share = agent.calm_throttled as f64 / agent.calm_received.max(1) as f64;
                let new = Rejections {
                    agent: route.receiver,
                    received: 0,
                    throttled: 0,
                    permitted: 0.0,
                    usual_share,
                    samples: Samples::default(),
                };
                let spell = agent.spell.get_or_insert(new);
                spell.received += count;
                spell.throttled += throttled;
                spell.permitted += count as f64 * outlook.permitted(scene, route);
                if throttled > 0 {
                    spell.samples.add(counted.sample);
                }
            }
        }
    }

    pub fn open(&self) -> impl Iterator<Item = &Rejections> {
        self.agents.iter().filter_map(|(_, agent)| agent.spell.as_ref())
    }
}

fn may_hold_older_reports(scene: &Scene<'_>, agent: NodeId, time: Time) -> bool {
    let is_joined_midway = |&end| !scene.links.link(end).connection.from_start;
    time < INHERITED
        && scene.topology.linked(agent).is_some_and(|node| node.ends.iter().any(is_joined_midway))
}

fn outlook(climate: &Climate, route: &Route, time: Time, seen: bool) -> Outlook {
    // A ramp down from an earlier, higher level is right.
    let highest =
        |scope| climate.highest(Some(route.application), scope, time - RAMP, time + IN_FLIGHT);
    Outlook {
        bucket: time,
        overload: !climate.is_calm(route.application, time, time),
        judged: seen && highest(Scope::ReportedBy(route.receiver)) == 0.0,
        host: highest(Scope::Anywhere(ReportType::HOST)),
        realm: highest(Scope::Anywhere(ReportType::REALM)),
        peer: highest(Scope::HeldBy(route.receiver, ReportType::PEER)),
    }
}

impl Outlook {
    fn permitted(&self, scene: &Scene<'_>, route: &Route) -> f64 {
        // A front end chooses the server for the requests that name it.
        let host = route.host.filter(|&host| scene.topology.name(route.receiver) != Some(host));
        let for_destination = match (route.has_features, host) {
            (false, _) => self.host.max(self.realm),
            // The client cannot know that this one would go to the overloaded host.
            (true, None) => self.host,
            (true, Some(_)) => 0.0,
        };
        1.0 - (1.0 - for_destination) * (1.0 - self.peer)
    }
}
