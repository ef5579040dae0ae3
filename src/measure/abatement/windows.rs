//! Starts a window on each reacting entry that asks for something, and feeds the windows traffic.

use super::AbatementWindow;
use super::traffic::{Bucket, Disposition, TICK, TransactionCount};
use super::window::{
    AFTERMATH, BASELINE, Conditions, Counting, HALF_RAMP, IN_FLIGHT, Role, WindowCounts,
};
use crate::diameter::overload::ReportType;
use crate::limits;
use crate::measure::gaps::{CaptureGaps, GapSpans};
use crate::measure::history::{OverloadHistory, RAMP, REPORT_TYPES, Scope};
use crate::state::{OcsChange, Slot, Table, Tables};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId, PerNode};

#[derive(Clone)]
struct OpenWindow {
    /// Apart, so that a node's windows are quick to run through.
    window: Box<AbatementWindow>,
    application: Option<u32>,
    slot: Slot,
    /// The bucket for which `counting` was worked out.
    bucket: Option<Time>,
    counting: Option<Counting>,
}

#[derive(Clone, Default)]
pub struct AbatementWindows {
    by_node: PerNode<Vec<OpenWindow>>,
    count: usize,
    gaps: CaptureGaps,
    conditions: ConditionsCache,
    /// Entries that were not followed because of a limit.
    pub refused: u64,
}

impl AbatementWindows {
    pub fn observe(
        &mut self,
        network: &NetworkView<'_>,
        history: &OverloadHistory,
        time: Time,
        change: &OcsChange,
    ) {
        let (key, entry) = (change.key, &change.entry);
        if key.table == Table::Reporting {
            return;
        }
        let open = self.by_node.get_or_make(key.node, Vec::new);
        let full = self.count >= limits::ABATEMENT_WINDOWS
            || open.len() >= limits::ABATEMENT_WINDOWS_PER_NODE;
        let running = open
            .iter_mut()
            .rev()
            .find(|open| open.slot == change.slot && open.window.end.is_none());
        match (running.map(|open| &mut open.window), entry.asks()) {
            (Some(window), Some(level)) if level != window.last_level => {
                window.last_level = level;
                window.upcoming.push_back((time, level));
                window.schedule = None;
            }
            (Some(window), None) => {
                (window.end, window.confirmed) = (Some((time, entry.status)), entry.last_repeat);
                window.schedule = None;
            }
            (None, Some(_)) if full => self.refused += 1,
            (None, Some(_)) => {
                let abated_lately = open.iter().any(|open| {
                    open.slot == change.slot
                        && open.window.end.is_some_and(|end| time - end.0 < BASELINE + RAMP)
                });
                let Some(mut window) = start(network, history, change) else { return };
                window.clean_baseline &= !abated_lately;
                for other in
                    open.iter_mut().map(|open| &mut open.window).filter(|other| other.end.is_none())
                {
                    let both_peers =
                        key.kind == ReportType::PEER && other.key.kind == ReportType::PEER;
                    other.may_rebalance |= both_peers;
                    window.may_rebalance |= both_peers;
                    other.had_entries |= key.table == Table::Reacting;
                }
                // Most nodes have one, and there may be very many nodes.
                open.reserve_exact(1);
                open.push(OpenWindow {
                    window: Box::new(window),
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
            open.window.disrupted |= open.window.end.is_none_or(|end| time - end.0 < IN_FLIGHT)
        });
    }

    /// This node has learnt a new load value, by which it may move its traffic.
    pub fn reweigh(&mut self, node: NodeId) {
        self.by_node
            .get_mut(node)
            .into_iter()
            .flatten()
            .for_each(|open| open.window.may_rebalance |= open.window.end.is_none());
    }

    #[inline(never)]
    pub fn count_bucket(
        &mut self,
        network: &NetworkView<'_>,
        tables: &Tables,
        history: &OverloadHistory,
        bucket: &Bucket,
    ) {
        if self.count == 0 {
            return;
        }
        let context = (network, tables, history, bucket.start);
        for counted @ (transaction, _) in &bucket.rows {
            let traffic = &transaction.traffic;
            self.count(&context, traffic.sender, traffic.application, |window, counting| {
                window.sent(counting, counted)
            });
            if traffic.receiver_relays {
                self.count(&context, traffic.receiver, traffic.application, |window, counting| {
                    window.received(counting, counted, is_bound_elsewhere(network, window, counted))
                });
            }
        }
    }

    /// Calls `count` for each of the node's windows that counts this application in the bucket.
    #[inline(always)]
    fn count(
        &mut self,
        &(network, tables, history, bucket): &(&NetworkView<'_>, &Tables, &OverloadHistory, Time),
        node: NodeId,
        application: u32,
        count: impl Fn(&mut AbatementWindow, Counting),
    ) {
        for open in self.by_node.get_mut(node).map_or(&mut [][..], |open| open) {
            if open.application.is_some_and(|id| id != application) {
                continue;
            }
            if open.bucket != Some(bucket) {
                let conditions = self.conditions.of(history, &open.window, application, bucket);
                open.begin(tables, bucket, self.gaps.of(network, node), conditions);
            }
            if let Some(counting) = open.counting {
                count(&mut open.window, counting);
            }
        }
    }

    /// Brings every window up to `time`, and takes out those that are over by then, or all.
    pub fn sweep(
        &mut self,
        network: &NetworkView<'_>,
        tables: &Tables,
        time: Time,
        all: bool,
        finished: &mut Vec<AbatementWindow>,
    ) {
        self.by_node.retain(|node, open| {
            let gaps = self.gaps.of(network, node);
            // A node that is no longer heard from may have left the capture, not gone quiet.
            let ends = network.topology.linked(node).into_iter().flat_map(|node| &node.endpoints);
            let last_heard = if all {
                ends.filter_map(|&end| network.connections.endpoint(end).last_message).max()
            } else {
                None
            };
            for open in open.iter_mut() {
                open.confirm(tables);
                open.window
                    .catch_up(last_heard.map_or(time, |last| last + IN_FLIGHT).min(time), gaps);
            }
            let over = open.extract_if(.., |open| {
                all || open.window.end.is_some_and(|end| end.0 + AFTERMATH <= time)
            });
            finished.extend(over.map(|open| *open.window));
            !open.is_empty()
        });
        self.count = self.by_node.values().map(Vec::len).sum();
    }

    pub fn open(&self) -> impl Iterator<Item = &AbatementWindow> {
        self.by_node.values().flatten().map(|open| &*open.window)
    }
}

impl OpenWindow {
    #[inline(never)]
    fn begin(&mut self, tables: &Tables, bucket: Time, gaps: GapSpans<'_>, conditions: Conditions) {
        self.confirm(tables);
        self.bucket = Some(bucket);
        self.counting = self.window.open_bucket(bucket, gaps, conditions);
    }

    fn confirm(&mut self, tables: &Tables) {
        if let (None, Some(entry)) = (self.window.end, &tables.ocs.slots[self.slot]) {
            self.window.confirmed = entry.last_repeat;
        }
    }
}

fn start(
    network: &NetworkView<'_>,
    history: &OverloadHistory,
    change: &OcsChange,
) -> Option<AbatementWindow> {
    let (key, entry) = (change.key, &change.entry);
    let (node, peer) = (network.topology.linked(key.node)?, network.topology.node(entry.sender));
    let (level, start) = (entry.asks()?, entry.since.time);
    let role = match node.endpoints.iter().any(|&end| network.evidence.of(end).sent_routed_requests)
    {
        _ if node.relays => Role::Agent,
        true => Role::DistantAgent,
        false => Role::Endpoint,
    };
    // Entries that came within moments of this one are the same news.
    let abated = |kind| {
        history.highest(
            key.application,
            Scope::HeldBy(key.node, kind),
            start - BASELINE - RAMP,
            start - IN_FLIGHT,
        ) > 0.0
    };
    let overlaps = |&kind: &ReportType| kind != key.kind || kind == ReportType::PEER;
    let captured = network.connections.of(entry.sender).opened <= start - BASELINE;
    Some(AbatementWindow {
        key,
        role,
        peer: peer.id,
        binding: !(node.is_doubtful()
            || entry.report.specific
            || key.kind == ReportType::PEER && peer.is_doubtful()),
        first: entry.since,
        sequence: entry.report.sequence,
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
            && !history.held_nothing(key.application, key.node, start - RAMP, start),
        disrupted: false,
        counts: WindowCounts::default(),
    })
}

/// The conditions in the last bucket and application asked about, which all their windows share.
#[derive(Clone, Default)]
struct ConditionsCache {
    subject: Option<(Time, u32)>,
    /// The share that passes host and realm reports.
    passing: f64,
    calm: bool,
    /// The last agent asked about, and the share that passes its own reports.
    agent: Option<(NodeId, f64)>,
}

impl ConditionsCache {
    #[inline(never)]
    fn of(
        &mut self,
        history: &OverloadHistory,
        window: &AbatementWindow,
        application: u32,
        time: Time,
    ) -> Conditions {
        if window.role != Role::Agent {
            return Conditions { relief: 0.0, calm: true };
        }
        let passing = |scope| {
            1.0 - history.highest(Some(application), scope, time - IN_FLIGHT, time + IN_FLIGHT)
        };
        if self.subject.replace((time, application)) != Some((time, application)) {
            let [host, realm] = [ReportType::HOST, ReportType::REALM].map(Scope::Anywhere);
            self.passing = passing(host).min(passing(realm));
            self.calm = history.is_calm(application, time - HALF_RAMP, time + IN_FLIGHT);
            self.agent = None;
        }
        let node = window.key.node;
        let known = self.agent.filter(|agent| agent.0 == node);
        let (_, own) =
            *self.agent.insert(known.unwrap_or_else(|| (node, passing(Scope::ReportedBy(node)))));
        Conditions {
            relief: (1.0 - self.passing * own).min(0.99),
            calm: window.end.is_some() && self.calm,
        }
    }
}

/// Whether the agent could not have sent these to the watched peer, since they name another host
/// that it has a link to.
#[inline]
fn is_bound_elsewhere(
    network: &NetworkView<'_>,
    window: &AbatementWindow,
    (transaction, _): &TransactionCount,
) -> bool {
    let Disposition::PassedOn { to, .. } = transaction.disposition else { return false };
    window.key.kind == ReportType::PEER
        && to != window.peer
        && transaction.traffic.host.is_some_and(|host| network.topology.name(to) == Some(host))
}
