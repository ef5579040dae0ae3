//! The histories by node, under the nodes' present names, and the questions that are put to them.

use std::collections::{BTreeMap, BTreeSet};

use super::count::{
    Count, Facet, History, IncidentMeter, Link, Mark, Measure, Service, Span, Tally, What,
};
use super::incident::Party;
use crate::findings::{Confidence, Policy, Thresholds};
use crate::time::{Clock, Time};
use crate::topology::{NetworkView, NodeId};

/// All that was sent to one node.
#[derive(Default)]
pub struct Received<'a> {
    pub services: Vec<(&'a Service, &'a History<Tally>)>,
    /// By requester.
    pub links: Vec<(NodeId, &'a Link)>,
    /// The services of the hosts behind it that are outside the capture.
    pub beyond: Vec<(NodeId, &'a History<Tally>)>,
    facets: Vec<(Measure, Facet, &'a History<Count>)>,
}

pub struct Survey<'a> {
    pub network: &'a NetworkView<'a>,
    pub meter: &'a IncidentMeter,
    pub restarts: Vec<(Party, Mark)>,
    pub thresholds: &'a Thresholds,
    pub clock: Clock,
    /// Of the capture, or of what a tap has seen so far.
    pub end: Time,
    pub nodes: BTreeMap<NodeId, Received<'a>>,
    /// The nodes that each one sends requests to.
    next_hops: BTreeMap<NodeId, BTreeSet<NodeId>>,
    nothing: Received<'a>,
}

impl<'a> Survey<'a> {
    pub fn new(
        network: &'a NetworkView<'a>,
        meter: &'a IncidentMeter,
        policy: &'a Policy,
        end: Time,
    ) -> Survey<'a> {
        let current = |node| network.topology.current(node);
        let mut nodes = BTreeMap::<_, Received>::new();
        let mut next_hops = BTreeMap::<_, BTreeSet<_>>::new();
        for (service, history) in &meter.services {
            nodes.entry(current(service.node)).or_default().services.push((service, history));
            if let Some(via) = service.via {
                nodes
                    .entry(current(via))
                    .or_default()
                    .beyond
                    .push((current(service.node), history));
            }
        }
        for (&(requester, answerer), link) in &meter.links {
            if link.history.stretches().iter().any(|stretch| stretch.value.requests > 0) {
                nodes.entry(current(answerer)).or_default().links.push((current(requester), link));
                next_hops.entry(current(requester)).or_default().insert(current(answerer));
            }
        }
        for (&(node, measure, facet), history) in meter.facets.iter() {
            let facet =
                if let Facet::Peer(peer) = facet { Facet::Peer(current(peer)) } else { facet };
            nodes.entry(current(node)).or_default().facets.push((measure, facet, history));
        }
        let clock = Clock { start: network.start, format: policy.time_format };
        let restarts = meter.log.events.iter().filter_map(|event| match event.what {
            What::Restarted(node) => {
                Some((Party::Node(current(node)), Mark { time: event.time, frame: event.frame }))
            }
            _ => None,
        });
        Survey {
            network,
            meter,
            restarts: restarts.collect(),
            thresholds: &policy.thresholds,
            clock,
            end,
            nodes,
            next_hops,
            nothing: Received::default(),
        }
    }

    pub fn received(&self, node: NodeId) -> &Received<'a> {
        self.nodes.get(&node).unwrap_or(&self.nothing)
    }

    /// Over all the node's services.
    pub fn sum(&self, node: NodeId, span: Span, field: impl Fn(&Tally) -> u32) -> f64 {
        let services = self.received(node).services.iter();
        services.map(|(_, history)| history.sum(span, |tally| field(tally).into())).sum()
    }

    /// Over the links to the node; with a `requester`, over its link alone.
    pub fn sum_on_links(
        &self,
        node: NodeId,
        requester: Option<NodeId>,
        span: Span,
        field: impl Fn(&Tally) -> u32,
    ) -> f64 {
        self.links(node, requester)
            .map(|link| link.history.sum(span, |tally| field(tally).into()))
            .sum()
    }

    pub fn links(&self, node: NodeId, requester: Option<NodeId>) -> impl Iterator<Item = &'a Link> {
        let links = self.received(node).links.iter();
        links
            .filter(move |link| requester.is_none_or(|requester| requester == link.0))
            .map(|link| link.1)
    }

    /// The node's tallies that reach into the span.
    pub fn tallies(&self, node: NodeId, span: Span) -> impl Iterator<Item = &'a Tally> {
        let services = self.received(node).services.iter();
        services.flat_map(move |(_, history)| history.within(span)).map(|stretch| &stretch.value)
    }

    /// In seconds, over all the node's services.
    pub fn mean_own_time(&self, node: NodeId, span: Span) -> Option<f64> {
        mean_own_time(self.received(node).services.iter().map(|service| service.1), span)
    }

    pub fn histories(
        &self,
        node: NodeId,
        measure: Measure,
    ) -> impl Iterator<Item = (Facet, &'a History<Count>)> {
        let facets = self.received(node).facets.iter();
        facets.filter(move |facet| facet.0 == measure).map(|&(_, facet, history)| (facet, history))
    }

    /// Largest first, and none that has nothing in the span.
    pub fn facets(&self, node: NodeId, measures: &[Measure], span: Span) -> Vec<(Facet, f64)> {
        let mut sums = BTreeMap::<_, f64>::new();
        for (facet, history) in measures.iter().flat_map(|&measure| self.histories(node, measure)) {
            *sums.entry(facet).or_default() += history.sum(span, |count| count.0.into());
        }
        let mut sums: Vec<_> = sums.into_iter().filter(|sum| sum.1 >= 0.5).collect();
        sums.sort_by(|a, b| b.1.total_cmp(&a.1));
        sums
    }

    pub fn next_hops(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        self.next_hops.get(&node).into_iter().flatten().copied()
    }

    /// Whether requests go from one to the other, straight or through agents.
    pub fn reaches(&self, from: NodeId, to: NodeId) -> bool {
        let (mut seen, mut next) = (BTreeSet::new(), vec![from]);
        while let Some(node) = next.pop() {
            let hidden = self
                .received(node)
                .beyond
                .iter()
                .map(|host| host.0)
                .filter(|_| node != from || self.relays(node));
            if self.next_hops(node).chain(hidden).any(|hop| hop == to) {
                return true;
            }
            next.extend(self.next_hops(node).filter(|&hop| self.relays(hop) && seen.insert(hop)));
        }
        false
    }

    /// The other nodes to which its requesters send the same applications.
    pub fn alternatives(&self, node: NodeId) -> BTreeSet<NodeId> {
        let own = self.received(node);
        let is_alike = |other: &NodeId| {
            let services = &self.received(*other).services;
            let offers = |(service, _): &(&Service, _)| {
                services.iter().any(|(other, _)| {
                    (other.application, other.command) == (service.application, service.command)
                })
            };
            *other != node && own.services.iter().any(offers)
        };
        own.links.iter().flat_map(|link| self.next_hops(link.0)).filter(is_alike).collect()
    }

    /// Whether it passes requests on, be the next hop in the capture or not.
    pub fn relays(&self, node: NodeId) -> bool {
        self.network.topology.linked(node).is_some_and(|node| node.relays)
            || self.has_hosts_beyond(node)
    }

    /// Whether much of what it answers comes from hosts outside the capture.
    fn has_hosts_beyond(&self, node: NodeId) -> bool {
        let beyond = self.received(node).beyond.iter();
        let relayed: f64 =
            beyond.map(|host| host.1.sum(Span::ALL, |tally| tally.answered.into())).sum();
        relayed > 0.0 && relayed >= 0.05 * self.sum(node, Span::ALL, |tally| tally.answered)
    }

    /// Whether what seems to be its own may be that of a node behind it.
    pub fn may_hide_another(&self, node: NodeId) -> bool {
        let is_unknown = self
            .network
            .topology
            .linked(node)
            .is_some_and(|node| node.naming.is_none() && !node.relays);
        is_unknown || self.has_hosts_beyond(node)
    }

    pub fn confidence(&self, party: Party) -> Confidence {
        let is_inferred = party.node().is_some_and(|node| self.network.topology.is_inferred(node));
        if is_inferred { Confidence::Likely } else { Confidence::Proven }
    }

    pub fn label(&self, node: NodeId) -> String {
        self.network.label(node)
    }

    pub fn name(&self, party: Party) -> String {
        party.label(self.network)
    }
}

/// In seconds.
pub fn mean_own_time<'a>(
    histories: impl IntoIterator<Item = &'a History<Tally>>,
    span: Span,
) -> Option<f64> {
    let (mut time, mut timed) = (0.0, 0.0);
    for history in histories {
        time += history.sum(span, |tally| tally.own_time.as_seconds());
        timed += history.sum(span, |tally| tally.timed.into());
    }
    (timed >= 0.5).then(|| time / timed)
}
