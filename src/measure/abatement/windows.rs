//! Starts a window on each reacting entry that asks for something, and feeds the windows traffic.

use foldhash::HashMap;

use super::circumstances::{earlier_level, judge_steps, start};
use super::conditions::ConditionsCache;
use super::counts::Phase;

use super::step::StepEvidence;
use super::step_meter::BEFORE;
use super::traffic::{Bucket, Disposition, IN_FLIGHT, TransactionCount, TransactionKey};
use super::window::{AFTERMATH, AbatementWindow, Counting};
use crate::diameter::overload::ReportType;
use crate::limits;
use crate::measure::gaps::CaptureGaps;
use crate::measure::history::OverloadHistory;

use crate::state::{Change, OcsChange, Slot, Table, Tables};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId, PerNode};

#[derive(Clone)]
struct OpenWindow {
    /// Apart, so that a node's windows are quick to run through.
    window: Box<AbatementWindow>,
    application: Option<u32>,
    slot: Slot,
    /// Its phase, and the time until which that holds.
    phase: (Phase, Time),
}

#[derive(Clone, Default)]
pub struct AbatementWindows {
    by_node: PerNode<Vec<OpenWindow>>,
    count: usize,
    gaps: CaptureGaps,
    conditions: ConditionsCache,
    /// When a link of each node last went down.
    disruptions: PerNode<Time>,
    /// When each last learnt a new load value.
    reweighings: PerNode<Time>,
    /// What the finished episodes of each entry showed against its node.
    carried: HashMap<Slot, StepEvidence>,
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
        let mut latest = open
            .iter_mut()
            .rev()
            .find(|open| open.slot == change.slot)
            .map(|open| &mut open.window);
        if let Some(window) = &mut latest
            && change.change == Change::Created
        {
            window.is_superseded |= window.end.is_some_and(|end| time - end.0 < IN_FLIGHT);
        }
        match (latest, entry.asks()) {
            (Some(window), level) if window.end.is_none() => {
                window.heard.observe(time, entry);
                match level {
                    Some(level) => window.last_level = level,
                    None => {
                        let confirmed = change.previous.map_or(time, |held| held.last_repeat);
                        (window.end, window.confirmed) = (Some((time, entry.status)), confirmed);
                        window.is_superseded = entry.is_lost;
                    }
                }
            }
            (_, Some(_)) if full => self.refused += 1,
            (latest, Some(_)) => {
                let earlier = earlier_level(network, latest.map(|window| &**window), change);
                let Some(mut window) = start(network, history, change, earlier) else { return };
                let link_went_down =
                    self.disruptions.get_mut(key.node).is_some_and(|down| time - *down < BEFORE);
                window.may_rebalance |= link_went_down;
                for other in open.iter_mut().filter(|other| {
                    other.slot != change.slot
                        && share_application(other.application, key.application)
                }) {
                    let other = &mut other.window;
                    let spares_another = other.peer != window.peer
                        && other.is_about_peer()
                        && window.is_about_peer();
                    other.may_rebalance |= spares_another && other.end.is_none();
                    window.may_rebalance |= spares_another;
                    other.had_entries |= key.table == Table::Reacting && other.end.is_none();
                }
                // Most nodes have one, and there may be very many nodes.
                open.reserve_exact(1);
                open.push(OpenWindow {
                    window: Box::new(window),
                    application: key.application,
                    slot: change.slot,
                    phase: (Phase::Unwatched, Time::MIN),
                });
                self.count += 1;
            }
            _ => {}
        }
    }

    /// The node has now surely heard a report that first came late.
    pub fn hear(&mut self, tables: &Tables, slot: Slot, time: Time) {
        let (key, Some(entry)) = tables.ocs.slots.at(slot) else { return };
        let mut open = self.by_node.get_mut(key.node).into_iter().flatten();
        if let Some(open) = open.rfind(|open| open.slot == slot && open.window.end.is_none()) {
            open.window.heard.observe(time, entry);
        }
    }

    /// Takes back an overdue request, whose receiver has answered after all.
    pub fn count_late_answer(&mut self, transaction: &TransactionKey, sent: Time) {
        let open = self.by_node.get_mut(transaction.traffic.receiver).into_iter().flatten();
        for window in open.map(|open| &mut open.window) {
            let was_in_force = window.start() <= sent && window.end.is_none_or(|end| sent < end.0);
            window.counts.answered_late += u64::from(was_in_force);
        }
    }

    /// One of this node's links went down.
    pub fn disrupt(&mut self, node: NodeId, time: Time) {
        *self.disruptions.get_or_make(node, || time) = time;
        for window in self.by_node.get_mut(node).into_iter().flatten().map(|open| &mut open.window)
        {
            // An agent may give up on a peer well before their link goes down.
            window.disrupted |= window.end.is_none_or(|end| time - end.0 < IN_FLIGHT);
            window.may_rebalance |= window.disrupted;
        }
    }

    /// This node has learnt a new load value, by which it may move its traffic.
    pub fn reweigh(&mut self, node: NodeId, time: Time) {
        *self.reweighings.get_or_make(node, || time) = time;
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
        let time = bucket.start;
        for counted @ (transaction, _) in
            bucket.rows.iter().filter(|row| !row.0.traffic.is_retransmitted)
        {
            let traffic = &transaction.traffic;
            for open in of_node(&mut self.by_node, traffic.sender, traffic.application)
                .filter(|open| open.window.is_about(traffic))
            {
                let phase = open.phase(time, network, tables, &mut self.gaps);
                if phase != Phase::Unwatched {
                    open.window.sent(Counting { time, phase, relief: 0.0 }, counted);
                }
            }
            if !traffic.receiver_relays {
                continue;
            }
            for open in of_node(&mut self.by_node, traffic.receiver, traffic.application) {
                let (phase, window) =
                    (open.phase(time, network, tables, &mut self.gaps), &mut open.window);
                let mut conditions =
                    || self.conditions.of(history, window, traffic.application, time);
                let relief = match phase {
                    Phase::Unwatched => continue,
                    Phase::Aftermath if !conditions().calm => continue,
                    Phase::InForce(_) if window.key.kind == ReportType::PEER => conditions().relief,
                    _ => 0.0,
                };
                let elsewhere = is_bound_elsewhere(network, window, counted);
                window.received(Counting { time, phase, relief }, counted, elsewhere);
            }
        }
    }

    /// Brings every window up to `time`, and takes out those that are over by then, or all.
    pub fn sweep(
        &mut self,
        network: &NetworkView<'_>,
        tables: &Tables,
        history: &OverloadHistory,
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
            let reweighed = self.reweighings.get_mut(node).map_or(Time::MIN, |time| *time);
            for open in open.iter_mut() {
                open.confirm(tables);
                open.window.may_rebalance |= reweighed >= open.window.start();
                open.window
                    .catch_up(last_heard.map_or(time, |last| last + IN_FLIGHT).min(time), gaps);
                judge_steps(
                    &mut open.window,
                    network,
                    history,
                    gaps,
                    last_heard.map_or(time, |last| last.min(time)),
                    all,
                );
            }
            let over = open.extract_if(.., |open| {
                all || open.window.end.is_some_and(|end| end.0 + AFTERMATH <= time)
            });
            for OpenWindow { mut window, slot, .. } in over {
                if let Some(earlier) = self.carried.remove(&slot).filter(|_| window.steps.steps > 0)
                {
                    window.steps += &earlier;
                }
                self.carried.extend(window.steps.carried().map(|carried| (slot, carried)));
                finished.push(*window);
            }
            !open.is_empty()
        });
        self.count = self.by_node.values().map(Vec::len).sum();
    }

    pub fn open(&self) -> impl Iterator<Item = &AbatementWindow> {
        self.by_node.values().flatten().map(|open| &*open.window)
    }
}

impl OpenWindow {
    #[inline]
    fn phase(
        &mut self,
        time: Time,
        network: &NetworkView<'_>,
        tables: &Tables,
        gaps: &mut CaptureGaps,
    ) -> Phase {
        if time >= self.phase.1 {
            self.confirm(tables);
            self.phase = self.window.watch(time, gaps.of(network, self.window.key.node));
        }
        self.phase.0
    }

    fn confirm(&mut self, tables: &Tables) {
        if let (None, Some(entry)) = (self.window.end, &tables.ocs.slots[self.slot]) {
            self.window.confirmed = entry.last_repeat;
        }
    }
}

#[inline]
fn of_node(
    windows: &mut PerNode<Vec<OpenWindow>>,
    node: NodeId,
    application: u32,
) -> impl Iterator<Item = &mut OpenWindow> {
    let open = windows.get_mut(node).map_or(&mut [][..], |open| open);
    open.iter_mut().filter(move |open| open.application.is_none_or(|id| id == application))
}

fn share_application(one: Option<u32>, other: Option<u32>) -> bool {
    one.zip(other).is_none_or(|(one, other)| one == other)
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
