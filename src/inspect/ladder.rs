//! Messages as arrows between nodes, with what each agent did to the overload AVPs.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::overload::{Item, changes};
use super::placement::{JOURNEY_TIME, Journey};
use super::recent::Recent;
use super::summary::Summary;
use crate::capture::{FrameId, FrameTime};
use crate::time::Time;
use crate::track::ANSWER_TIMEOUT;

/// Messages that are held back to be put in order: one that waited behind a lost packet comes late.
const HELD: usize = 4096;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Ladder {
    /// From left to right, which is mostly the way that requests go.
    pub nodes: Vec<String>,
    pub arrows: Vec<Arrow>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Arrow {
    pub summary: Summary,
    /// Since the rung above.
    pub delta: Option<Time>,
    /// What its sender added, changed or stripped; `None` unless it was seen to relay it.
    pub changes: Option<Vec<String>>,
}

impl Ladder {
    /// The places of a rung's sender and receiver among the nodes.
    pub fn lanes(&self, arrow: &Arrow) -> [usize; 2] {
        arrow.summary.nodes.each_ref().map(|name| self.lane(name).unwrap_or_default())
    }

    /// Puts connection events in their places. Unless it is `of_everything`, only those between
    /// nodes that it has an arrow between, while its messages last.
    pub fn add_events(
        &mut self,
        events: impl Iterator<Item = (FrameTime, [String; 2], String)>,
        of_everything: bool,
    ) {
        let summaries = || self.arrows.iter().map(|arrow| &arrow.summary);
        let pairs: HashSet<_> = summaries().map(|summary| summary.nodes.clone()).collect();
        let first = summaries().next().map_or(Time::MAX, |summary| summary.when.clock);
        let last = summaries().next_back().map_or(Time::MIN, |summary| summary.when.clock);
        // A close may be why a request has no answer.
        let is_waiting =
            2 * summaries().filter(|summary| summary.request).count() > self.arrows.len();
        let period = first..=last + if is_waiting { ANSWER_TIMEOUT } else { Time::ZERO };
        for (when, [from, to], label) in events {
            let is_between = pairs.contains(&[from.clone(), to.clone()])
                || pairs.contains(&[to.clone(), from.clone()]);
            if of_everything || (is_between && period.contains(&when.clock)) {
                let summary = Summary::of_event(when, [from, to], label);
                self.add_lanes(&summary);
                self.arrows.push(Arrow { summary, delta: None, changes: None });
            }
        }
        self.arrows.sort_by_key(|arrow| (arrow.summary.when.clock, arrow.summary.when.frame));
        let mut above = None;
        for arrow in &mut self.arrows {
            let now = arrow.summary.when.timestamp;
            arrow.delta = above.replace(now).map(|above| now - above);
        }
    }

    fn lane(&self, name: &str) -> Option<usize> {
        self.nodes.iter().position(|node| node == name)
    }

    fn add_lanes(&mut self, summary: &Summary) {
        let [sender, receiver] = &summary.nodes;
        let [client, server] =
            if summary.request { [sender, receiver] } else { [receiver, sender] };
        if self.lane(client).is_none() {
            self.nodes.insert(self.lane(server).unwrap_or(self.nodes.len()), client.clone());
        }
        if self.lane(server).is_none() {
            self.nodes.push(server.clone());
        }
    }
}

/// The last copy of a journey's request or answer that a node received.
struct Received {
    result: Option<u32>,
    overload: Vec<Item>,
}

#[derive(Default)]
pub struct LadderBuilder {
    ladder: Ladder,
    /// By journey, whether it is a request, and receiver.
    received: Recent<(Journey, bool, String), Received>,
    aged: Time,
    held: BTreeMap<(Time, FrameId, u64), (Summary, Journey, bool)>,
    added: u64,
}

impl LadderBuilder {
    /// Takes each message of the journeys to be drawn, even one that is not `shown`: the copy
    /// that an agent received is needed to tell what it changed.
    pub fn add(&mut self, summary: Summary, journey: Journey, shown: bool) {
        self.added += 1;
        self.held.insert(
            (summary.when.clock, summary.when.frame, self.added),
            (summary, journey, shown),
        );
        self.release(HELD);
    }

    fn release(&mut self, keep: usize) {
        while self.held.len() > keep
            && let Some((_, (summary, journey, shown))) = self.held.pop_first()
        {
            self.place(summary, journey, shown);
        }
    }

    fn place(&mut self, summary: Summary, journey: Journey, shown: bool) {
        if summary.when.clock - self.aged > JOURNEY_TIME {
            self.aged = summary.when.clock;
            self.received.age();
        }
        let [sender, receiver] = summary.nodes.clone();
        let result = summary.result.map(|result| result.code);
        // With another result it is the agent's own answer; cut short, it may only seem to differ.
        let earlier = self.received.get(&(journey, summary.request, sender));
        let relayed = earlier.filter(|earlier| earlier.result == result && !summary.truncated);
        let changes = relayed.map(|earlier| changes(&earlier.overload, &summary.overload));
        if !summary.truncated {
            let received = Received { result, overload: summary.overload.clone() };
            self.received.insert((journey, summary.request, receiver), received);
        }
        if shown {
            let above = self.ladder.arrows.last().map(|arrow| arrow.summary.when.timestamp);
            let delta = above.map(|above| summary.when.timestamp - above);
            self.ladder.add_lanes(&summary);
            self.ladder.arrows.push(Arrow { summary, delta, changes });
        }
    }

    pub fn finish(mut self) -> Ladder {
        self.release(0);
        self.ladder
    }
}
