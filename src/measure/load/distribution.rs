//! How each node splits its realm-routed requests among its next hops, against the split that
//! their load values call for when taken as weights (RFC 8583 §5, RFC 2782).

use std::cell::Cell;

use smallvec::SmallVec;

use crate::diameter::Identity;
use crate::diameter::overload::LoadType;
use crate::limits;
use crate::measure::abatement::IN_FLIGHT;
use crate::measure::messages::{Batch, MessageSet};
use crate::measure::steps::StepSeries;
use crate::state::{CachedSlot, LoadEntry, LoadKey, Slot, Slots, Tables};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// Requests are weighed in rounds of at least this long and this many.
const ROUND: (Time, u64) = (Time::seconds(1), 50);
/// A hop that is due this share of a round and gets none has left, or is down.
const MISSED_SHARE: f64 = 0.15;

/// Of `requests`, a hop got `got`, where its weight called for `due`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Share {
    pub requests: u64,
    pub got: u64,
    pub due: f64,
}

impl Share {
    fn of(requests: u64, got: u64, due: f64) -> Share {
        Share { requests, got, due: due * requests as f64 }
    }

    fn add(&mut self, other: Share) {
        (self.requests, self.got, self.due) =
            (self.requests + other.requests, self.got + other.got, self.due + other.due);
    }
}

/// What each request touches comes first, and so is in one line of the cache.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct NextHop {
    pub sent: u64,
    got_in_round: u64,
    last_used: Time,
    /// Its part of the split's `lately`.
    lately: Recent,
    present: bool,
    pub node: NodeId,
    /// Whether it was among the node's choices, over time.
    pub presence: StepSeries<bool>,
    weighed: Share,
    /// Over the part that is fair to judge: while it was due less than an even share, and more.
    /// Kept apart, or a node that always splits evenly would be right on average.
    pub judged: [Share; 2],
    due: Option<f64>,
    /// The open round, and the one before, which counts only if this one shows no hop missing.
    rounds: [[Share; 2]; 2],
    /// Of its peer load and its host load, in the table of loads.
    cached: [Cell<CachedSlot>; 2],
}

/// A next hop in one split.
#[derive(Clone)]
pub struct Receiver {
    node: NodeId,
    /// Among the split's hops, once it has been looked for.
    place: Cell<Option<u16>>,
}

impl Receiver {
    pub fn new(node: NodeId) -> Receiver {
        Receiver { node, place: Cell::new(None) }
    }
}

/// Requests since shares were last brought up to date.
#[derive(Clone, Copy, Debug, Default)]
struct Recent {
    all: u64,
    judged: u64,
}

impl Recent {
    #[inline(always)]
    fn add(&mut self, judged: bool) {
        self.all += 1;
        self.judged += u64::from(judged);
    }
}

/// One node's choices in one application and realm.
#[derive(Clone, Debug, Default)]
pub struct Split {
    pub hops: Vec<NextHop>,
    /// A hop has only a guessed name or none, so whose load it reports is in doubt.
    pub doubtful: bool,
    pub judged: MessageSet,
    /// The count of load changes at which the hops' dues were worked out.
    weighed_at: Option<u64>,
    /// An even share among the hops that were present then; `None` if no hop had a due.
    even: Option<f64>,
    lately: Recent,
    settled: Time,
    round: (Time, u64),
    spoilt: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct SplitKey {
    pub node: NodeId,
    pub application: u32,
    pub realm: Option<Identity>,
}

#[derive(Clone, Debug, Default)]
pub struct LoadHistory {
    pub values: StepSeries<u16>,
    pub lowest: u16,
}

#[derive(Clone, Default)]
pub struct LoadDistribution {
    pub splits: Slots<SplitKey, Split>,
    /// Each source's load over time, as any node heard it.
    pub histories: Slots<(Identity, LoadType), LoadHistory>,
    changes: u64,
}

impl LoadDistribution {
    pub fn observe_load(&mut self, key: &LoadKey, entry: &LoadEntry) {
        self.changes += 1;
        if let Some(history) = self.histories.entry((key.source, key.kind)) {
            history.lowest = if history.values.all().is_empty() {
                entry.value
            } else {
                history.lowest.min(entry.value)
            };
            history.values.set(entry.since.time, entry.value);
        }
    }

    /// Counts a request to `to`. `fair` says that nothing but load should have steered it.
    #[inline(always)]
    pub fn count(
        &mut self,
        network: &NetworkView<'_>,
        tables: &Tables,
        slot: Slot,
        to: &Receiver,
        request: Batch,
        fair: bool,
    ) {
        let at = request.first;
        let (key, split) = self.splits.at_mut(slot);
        let Some(chosen) = split.choose(network, to, at.time) else { return };
        if split.hops.len() < 2 {
            return;
        }
        if split.weighed_at.replace(self.changes) != Some(self.changes) {
            split.weigh(network, tables, key.node, at.time);
        }
        let judged = fair && at.time >= split.settled;
        split.lately.add(judged);
        split.hops[chosen].lately.add(judged);
        if judged && split.even.is_some() {
            split.judged.add(&request);
        }
        split.round.1 += 1;
        if at.time - split.round.0 >= ROUND.0 && split.round.1 >= ROUND.1 {
            split.close_round(at.time);
        }
    }

    /// A hop's loads are found by its name, which may have changed.
    pub fn reset_patterns(&mut self) {
        let hops = self.splits.iter_mut().flat_map(|(_, split)| &mut split.hops);
        hops.for_each(|hop| hop.cached = Default::default());
    }

    /// A node has no link left to this hop.
    pub fn part(&mut self, node: NodeId, from: NodeId, time: Time) {
        for (key, split) in self.splits.iter_mut() {
            if let Some(hop) = split
                .hops
                .iter_mut()
                .find(|hop| key.node == node && hop.node == from && hop.present)
            {
                hop.present = false;
                hop.presence.set(time, false);
                (split.weighed_at, split.spoilt) = (None, true);
            }
        }
    }
}

impl Split {
    /// Over all the time in which every hop's load was known.
    pub fn weighed(&self, hop: &NextHop) -> Share {
        let mut share = hop.weighed;
        share
            .add(hop.due.map_or_else(Share::default, |due| {
                Share::of(self.lately.all, hop.lately.all, due)
            }));
        share
    }

    fn update_shares(&mut self) {
        let requests = std::mem::take(&mut self.lately);
        for hop in &mut self.hops {
            let got = std::mem::take(&mut hop.lately);
            if let (Some(due), Some(even)) = (hop.due, self.even) {
                hop.weighed.add(Share::of(requests.all, got.all, due));
                hop.rounds[0][usize::from(due >= even)].add(Share::of(
                    requests.judged,
                    got.judged,
                    due,
                ));
            }
        }
    }

    /// The place of this hop, which is added if it is new.
    #[cold]
    #[inline(never)]
    fn place(&mut self, network: &NetworkView<'_>, to: NodeId, time: Time) -> Option<u16> {
        let index = match self.hops.iter().position(|hop| hop.node == to) {
            Some(index) => index,
            None if self.hops.len() >= limits::NEXT_HOPS => {
                self.doubtful = true;
                return None;
            }
            None => {
                self.doubtful |= network.topology.linked(to).is_none_or(|node| node.is_doubtful());
                self.hops.push(NextHop {
                    node: to,
                    presence: StepSeries::default(),
                    sent: 0,
                    weighed: Share::default(),
                    judged: Default::default(),
                    present: false,
                    last_used: time,
                    due: None,
                    rounds: Default::default(),
                    got_in_round: 0,
                    lately: Recent::default(),
                    cached: Default::default(),
                });
                self.hops.len() - 1
            }
        };
        u16::try_from(index).ok()
    }

    #[inline(always)]
    fn choose(&mut self, network: &NetworkView<'_>, to: &Receiver, time: Time) -> Option<usize> {
        to.place.set(to.place.get().or_else(|| self.place(network, to.node, time)));
        let index = usize::from(to.place.get()?);
        let hop = &mut self.hops[index];
        (hop.sent, hop.got_in_round, hop.last_used) = (hop.sent + 1, hop.got_in_round + 1, time);
        if !std::mem::replace(&mut hop.present, true) {
            hop.presence.set(time, true);
            (self.weighed_at, self.spoilt) = (None, true);
        }
        Some(index)
    }

    /// Works out each hop's due from the loads that `node` holds; none, unless it holds all.
    #[cold]
    #[inline(never)]
    fn weigh(&mut self, network: &NetworkView<'_>, tables: &Tables, node: NodeId, time: Time) {
        self.update_shares();
        let weight = |hop: &NextHop| {
            let source = network.topology.name(hop.node)?;
            let held =
                |kind, cached| *tables.loads.get_cached(&LoadKey { node, kind, source }, cached)?;
            let [peer, host] = &hop.cached;
            Some(f64::from(
                held(LoadType::PEER, peer).or_else(|| held(LoadType::HOST, host))?.value,
            ))
        };
        let mut weights = SmallVec::<[f64; 16]>::new();
        for hop in &self.hops {
            let Some(weight) = (if hop.present { weight(hop) } else { Some(0.0) }) else {
                weights.clear();
                break;
            };
            weights.push(weight);
        }
        let total: f64 = weights.iter().sum();
        for (index, hop) in self.hops.iter_mut().enumerate() {
            let due = (hop.present && total > 0.0).then(|| weights[index] / total);
            if (due.unwrap_or(0.0) - hop.due.unwrap_or(0.0)).abs() > 0.1 {
                self.settled = time + IN_FLIGHT;
            }
            hop.due = due;
        }
        let present = self.hops.iter().filter(|hop| hop.present).count();
        self.even = (total > 0.0).then(|| 1.0 / present as f64);
    }

    #[cold]
    #[inline(never)]
    fn close_round(&mut self, time: Time) {
        self.update_shares();
        for hop in &mut self.hops {
            if hop.got_in_round == 0
                && hop.due.is_some_and(|due| due >= MISSED_SHARE)
                && time - hop.last_used >= ROUND.0
            {
                hop.present = false;
                hop.presence.set(hop.last_used, false);
                (self.weighed_at, self.spoilt) = (None, true);
            }
        }
        for hop in &mut self.hops {
            let [open, held_back] = std::mem::take(&mut hop.rounds);
            if !self.spoilt {
                hop.judged.iter_mut().zip(held_back).for_each(|(judged, share)| judged.add(share));
                hop.rounds[1] = open;
            }
            hop.got_in_round = 0;
        }
        (self.round, self.spoilt) = ((time, 0), false);
    }
}
