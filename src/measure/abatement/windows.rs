//! Starts a watch on each reacting entry that asks for something, and feeds the watches traffic.

use super::Watch;
use super::traffic::{Bucket, Counted, Fate, TICK};
use super::window::{AFTERMATH, BASELINE, Counting, Counts, HALF_RAMP, IN_FLIGHT, Role, Weather};
use crate::diameter::overload::ReportType;
use crate::limits;
use crate::measure::gaps::{BlindSpans, Blindness};
use crate::measure::history::{Climate, RAMP, REPORT_TYPES, Scope};
use crate::state::{OcsChange, Slot, Table, Tables};
use crate::time::Time;
use crate::topology::{NodeId, PerNode, Scene};

#[derive(Clone)]
struct Open {
    /// Apart, so that a node's watches are quick to run through.
    watch: Box<Watch>,
    application: Option<u32>,
    slot: Slot,
    /// The bucket for which `counting` was worked out.
    bucket: Option<Time>,
    counting: Option<Counting>,
}

#[derive(Clone, Default)]
pub struct Watches {
    by_node: PerNode<Vec<Open>>,
    count: usize,
    blindness: Blindness,
    forecasts: Forecasts,
    /// Entries that were not followed because of a limit.
    pub refused: u64,
}

impl Watches {
    pub fn observe(
        &mut self,
        scene: &Scene<'_>,
        climate: &Climate,
        time: Time,
        change: &OcsChange,
    ) {
        let (key, entry) = (change.key, &change.entry);
        if key.table == Table::Reporting {
            return;
        }
        let open = self.by_node.get_or_make(key.node, Vec::new);
        let full = self.count >= limits::WATCHES || open.len() >= limits::WATCHES_PER_NODE;
        let running =
            open.iter_mut().rev().find(|open| open.slot == change.slot && open.watch.end.is_none());
        match (running.map(|open| &mut open.watch), entry.asks()) {
            (Some(watch), Some(level)) if level != watch.last_level => {
                watch.last_level = level;
                watch.upcoming.push_back((time, level));
                watch.schedule = None;
            }
            (Some(watch), None) => {
                (watch.end, watch.confirmed) = (Some((time, entry.status)), entry.last_repeat);
                watch.schedule = None;
            }
            (None, Some(_)) if full => self.refused += 1,
            (None, Some(_)) => {
                let abated_lately = open.iter().any(|open| {
                    open.slot == change.slot
                        && open.watch.end.is_some_and(|end| time - end.0 < BASELINE + RAMP)
                });
                let Some(mut watch) = start(scene, climate, change) else { return };
                watch.clean_baseline &= !abated_lately;
                for other in
                    open.iter_mut().map(|open| &mut open.watch).filter(|other| other.end.is_none())
                {
                    let both_peers =
                        key.kind == ReportType::PEER && other.key.kind == ReportType::PEER;
                    other.may_rebalance |= both_peers;
                    watch.may_rebalance |= both_peers;
                    other.had_entries |= key.table == Table::Reacting;
                }
                // Most nodes have one, and there may be very many nodes.
                open.reserve_exact(1);
                open.push(Open {
                    watch: Box::new(watch),
                    application: key.application,
                    slot: change.slot,
                    bucket: None,
                    counting: None,
                });
                self.count += 1;
            }
            _ => {}
        }
    }

    /// One of this node's links went down.
    pub fn disrupt(&mut self, node: NodeId, time: Time) {
        let open = self.by_node.get_mut(node).into_iter().flatten();
        // An agent may give up on a peer well before their link goes down.
        open.for_each(|open| {
            open.watch.disrupted |= open.watch.end.is_none_or(|end| time - end.0 < IN_FLIGHT)
        });
    }

    /// This node has learnt a new load value, by which it may move its traffic.
    pub fn reweigh(&mut self, node: NodeId) {
        self.by_node
            .get_mut(node)
            .into_iter()
            .flatten()
            .for_each(|open| open.watch.may_rebalance |= open.watch.end.is_none());
    }

    #[inline(never)]
    pub fn count_bucket(
        &mut self,
        scene: &Scene<'_>,
        tables: &Tables,
        climate: &Climate,
        bucket: &Bucket,
    ) {
        if self.count == 0 {
            return;
        }
        let context = (scene, tables, climate, bucket.start);
        for counted in &bucket.flows {
            let route = &counted.flow.route;
            self.count(&context, route.sender, route.application, |watch, counting| {
                watch.sent(counting, counted)
            });
            if route.receiver_relays {
                self.count(&context, route.receiver, route.application, |watch, counting| {
                    watch.received(counting, counted, is_bound_elsewhere(scene, watch, counted))
                });
            }
        }
    }

    /// Calls `count` for each of the node's watches that counts this application in the bucket.
    #[inline(always)]
    fn count(
        &mut self,
        &(scene, tables, climate, bucket): &(&Scene<'_>, &Tables, &Climate, Time),
        node: NodeId,
        application: u32,
        count: impl Fn(&mut Watch, Counting),
    ) {
        for open in self.by_node.get_mut(node).map_or(&mut [][..], |open| open) {
            if open.application.is_some_and(|id| id != application) {
                continue;
            }
            if open.bucket != Some(bucket) {
                let weather = self.forecasts.of(climate, &open.watch, application, bucket);
                open.begin(tables, bucket, self.blindness.of(scene, node), weather);
            }
            if let Some(counting) = open.counting {
                count(&mut open.watch, counting);
            }
        }
    }

    /// Brings every watch up to `time`, and takes out those that are over by then, or all.
    pub fn sweep(
        &mut self,
        scene: &Scene<'_>,
        tables: &Tables,
        time: Time,
        all: bool,
        finished: &mut Vec<Watch>,
    ) {
        self.by_node.retain(|node, open| {
            let blind = self.blindness.of(scene, node);
            // A node that is no longer heard from may have left the capture, not gone quiet.
            let ends = scene.topology.linked(node).into_iter().flat_map(|node| &node.ends);
            let last_heard = if all {
                ends.filter_map(|&end| scene.links.side(end).last_message).max()
            } else {
                None
            };
            for open in open.iter_mut() {
                open.confirm(tables);
                open.watch
                    .catch_up(last_heard.map_or(time, |last| last + IN_FLIGHT).min(time), blind);
            }
            let over = open.extract_if(.., |open| {
                all || open.watch.end.is_some_and(|end| end.0 + AFTERMATH <= time)
            });
            finished.extend(over.map(|open| *open.watch));
            !open.is_empty()
        });
        self.count = self.by_node.values().map(Vec::len).sum();
    }

    pub fn open(&self) -> impl Iterator<Item = &Watch> {
        self.by_node.values().flatten().map(|open| &*open.watch)
    }
}

impl Open {
    #[inline(never)]
    fn begin(&mut self, tables: &Tables, bucket: Time, blind: BlindSpans<'_>, weather: Weather) {
        self.confirm(tables);
        self.bucket = Some(bucket);
        self.counting = self.watch.open_bucket(bucket, blind, weather);
    }

    fn confirm(&mut self, tables: &Tables) {
        if let (None, Some(entry)) = (self.watch.end, &tables.ocs.slots[self.slot]) {
            self.watch.confirmed = entry.last_repeat;
        }
    }
}

fn start(scene: &Scene<'_>, climate: &Climate, change: &OcsChange) -> Option<Watch> {
    let (key, entry) = (change.key, &change.entry);
    let (node, peer) = (scene.topology.linked(key.node)?, scene.topology.node(entry.sender));
    let (level, start) = (entry.asks()?, entry.since.time);
    let role = match node.ends.iter().any(|&end| scene.clues.end(end).sent_routed_requests) {
        _ if node.relays => Role::Agent,
        true => Role::DistantAgent,
        false => Role::Endpoint,
    };
    // Entries that came within moments of this one are the same news.
    let abated = |kind| {
        climate.highest(
            key.application,
            Scope::HeldBy(key.node, kind),
            start - BASELINE - RAMP,
            start - IN_FLIGHT,
        ) > 0.0
    };
    let overlaps = |&kind: &ReportType| kind != key.kind || kind == ReportType::PEER;
    let captured = scene.links.link(entry.sender).opened <= start - BASELINE;
    Some(Watch {
        key,
        role,
        peer: peer.id,
        binding: !(node.is_doubtful()
            || entry.notice.specific
            || key.kind == ReportType::PEER && peer.is_doubtful()),
        first: entry.since,
        sequence: entry.notice.sequence,
        end: None,
        last_level: level,
        confirmed: start,
        upcoming: [(start, level)].into(),
        schedule: None,
        cursor: start - BASELINE - TICK,
        clean_baseline: captured
            && !REPORT_TYPES.iter().filter(|kind| overlaps(kind)).any(|&kind| abated(kind)),
        may_rebalance: false,
        had_entries: key.table == Table::Refused
            && !climate.held_nothing(key.application, key.node, start - RAMP, start),
        disrupted: false,
        counts: Counts::default(),
    })
}

/// The weather in the last bucket and application asked about, which all their watches share.
#[derive(Clone, Default)]
struct Forecasts {
    subject: Option<(Time, u32)>,
    /// The share that passes host and realm reports.
    passing: f64,
    calm: bool,
    /// The last agent asked about, and the share that passes its own reports.
    agent: Option<(NodeId, f64)>,
}

impl Forecasts {
    #[inline(never)]
    fn of(&mut self, climate: &Climate, watch: &Watch, application: u32, time: Time) -> Weather {
        if watch.role != Role::Agent {
            return Weather { relief: 0.0, calm: true };
        }
        let passing = |scope| {
            1.0 - climate.highest(Some(application), scope, time - IN_FLIGHT, time + IN_FLIGHT)
        };
        if self.subject.replace((time, application)) != Some((time, application)) {
            let [host, realm] = [ReportType::HOST, ReportType::REALM].map(Scope::Anywhere);
            self.passing = passing(host).min(passing(realm));
            self.calm = climate.is_calm(application, time - HALF_RAMP, time + IN_FLIGHT);
            self.agent = None;
        }
        let node = watch.key.node;
        let known = self.agent.filter(|agent| agent.0 == node);
        let (_, own) =
            *self.agent.insert(known.unwrap_or_else(|| (node, passing(Scope::ReportedBy(node)))));
        Weather {
            relief: (1.0 - self.passing * own).min(0.99),
            calm: watch.end.is_some() && self.calm,
        }
    }
}

/// Whether the agent could not have sent these to the watched peer, since they name another host
/// that it has a link to.
#[inline]
fn is_bound_elsewhere(scene: &Scene<'_>, watch: &Watch, counted: &Counted) -> bool {
    let Fate::PassedOn { to, .. } = counted.flow.fate else { return false };
    watch.key.kind == ReportType::PEER
        && to != watch.peer
        && counted.flow.route.host.is_some_and(|host| scene.topology.name(to) == Some(host))
}
