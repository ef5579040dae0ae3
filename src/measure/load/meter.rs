//! Measures how traffic answered the load reports, as the journal is replayed.

use super::distribution::Receiver;
use super::{LoadDistribution, SplitKey};
use crate::diameter::{Header, RequestClass};
use crate::journal::{PatternId, PerPattern, RequestPattern};
use crate::measure::abatement::TICK;
use crate::measure::gaps::CaptureGaps;
use crate::measure::history::{OverloadHistory, RAMP};
use crate::measure::messages::Batch;
use crate::net::EndpointId;
use crate::state::{Event, EventKind, Replay, Slot};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// A request whose sender chose its next hop.
#[derive(Clone)]
struct HopChoice {
    split: Slot,
    sender: NodeId,
    receiver: Receiver,
    application: u32,
}

#[derive(Clone, Default)]
pub struct LoadMeter {
    pub distribution: LoadDistribution,
    choices: PerPattern<Option<HopChoice>>,
    gaps: CaptureGaps,
    history: OverloadHistory,
    calm: NoOverloadCache,
}

/// Whether the applications lately asked about were calm, and until when that stands.
#[derive(Clone, Default)]
struct NoOverloadCache([Option<(u32, Time, bool)>; 8]);

impl LoadMeter {
    #[cold]
    #[inline(never)]
    pub fn observe(&mut self, network: &NetworkView<'_>, events: &[Event]) {
        for event in events {
            match &event.kind {
                EventKind::Ocs(change) => {
                    self.history.observe(event.time, change);
                    self.calm = Default::default();
                }
                EventKind::Load(key, entry) => self.distribution.observe_load(key, entry),
                &EventKind::PeerDown(endpoint, _) => {
                    self.link_down(network, endpoint, event.time);
                    self.link_down(network, endpoint.peer(), event.time);
                }
                _ => {}
            }
        }
    }

    /// Drops all that was worked out from patterns or the topology.
    pub fn reset_patterns(&mut self) {
        self.choices.clear();
        self.distribution.reset_patterns();
    }

    fn link_down(&mut self, network: &NetworkView<'_>, endpoint: EndpointId, time: Time) {
        // Only a node that reports its load is anyone's weighed choice.
        if !network.evidence.of(endpoint.peer()).sent_load {
            return;
        }
        let (node, peer) =
            (network.topology.node(endpoint), network.topology.node(endpoint.peer()));
        let is_up = |&other: &EndpointId| {
            let connection = network.connections.of(other);
            other != endpoint.peer()
                && network.topology.node(other.peer()).id == node.id
                && connection.opened <= time
                && connection.closed.is_none_or(|closed| closed > time)
        };
        if !peer.endpoints.iter().any(is_up) {
            self.distribution.part(node.id, peer.id, time);
        }
    }

    /// Counts a request.
    #[inline(always)]
    pub fn count(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        pattern: PatternId,
        request: Batch,
    ) {
        let at = request.first;
        let make =
            |pattern| HopChoice::of(network, replay.request(pattern), &mut self.distribution);
        let Some(choice) = self.choices.get_or_make(pattern, make) else { return };
        // Loss on one hop's link would make its share look small, and so would leaving out only
        // that hop's requests.
        let whole = network.connections.losses == 0
            || !self.gaps.of(network, choice.sender).dropouts.touch(at.time, at.time);
        let fair = self.calm.of(&self.history, choice.application, at.time) && whole;
        self.distribution.count(
            network,
            &replay.tables,
            choice.split,
            &choice.receiver,
            request,
            fair,
        );
    }
}

impl NoOverloadCache {
    #[inline(always)]
    fn of(&mut self, history: &OverloadHistory, application: u32, now: Time) -> bool {
        let known = &mut self.0[application as usize % self.0.len()];
        match *known {
            Some((other, until, calm)) if other == application && now < until => calm,
            _ => {
                let calm = history.is_calm(application, now - RAMP, now);
                known.insert((application, now.floor(TICK) + TICK, calm)).2
            }
        }
    }
}

impl HopChoice {
    fn of(
        network: &NetworkView<'_>,
        pattern: &RequestPattern,
        distribution: &mut LoadDistribution,
    ) -> Option<HopChoice> {
        let application = pattern.application;
        // A session stays with its server, and a retransmission goes where the first copy did not.
        let is_free =
            matches!(pattern.class, RequestClass::SessionInitiating | RequestClass::Independent)
                && pattern.flags & Header::RETRANSMITTED == 0;
        if pattern.host_routed || !is_free || !network.is_reported_on(application) {
            return None;
        }
        let [sender, receiver] = [pattern.sender, pattern.sender.peer()]
            .map(|endpoint| network.topology.node(endpoint).id);
        let key = SplitKey { node: sender, application, realm: pattern.destination_realm };
        let receiver = Receiver::new(receiver);
        Some(HopChoice { split: distribution.splits.slot(key)?, sender, receiver, application })
    }
}
