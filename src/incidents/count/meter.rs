//! Counts each request for its node, its link and its facets.

use std::ops::RangeInclusive;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::connection_log::ConnectionLog;
use super::facets::{Facet, Facets, Measure};
use super::history::History;
use super::outcome::{Fate, Outcome, Outcomes};
use super::tally::Tally;
use crate::diameter::{ErrorDetail, Identity, RequestClass, ResultCode};
use crate::findings::Thresholds;
use crate::incidents::incident::Symptom;
use crate::journal::{Attempt, Entry, PerPattern, Record};
use crate::limits;
use crate::net::{EndpointId, Signal};
use crate::state::Replay;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// The requests of one kind that a node gets. Each kind has a usual latency of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Service {
    pub node: NodeId,
    /// For a host beyond the captured links: the last captured node.
    pub via: Option<NodeId>,
    pub application: u32,
    pub command: u32,
    pub class: RequestClass,
}

/// The requests that one node sends to another.
#[derive(Clone, Default)]
pub struct Link {
    pub history: History<Tally>,
    /// The first hosts and realms that they were for.
    pub destinations: Vec<Identity>,
}

/// The errors of one kind that one node made.
pub struct Failures<'a> {
    pub author: NodeId,
    pub result: ResultCode,
    pub detail: Option<&'a ErrorDetail>,
    pub count: u64,
}

/// Where a pattern's requests are counted; nowhere, past the limit.
#[derive(Clone, Copy)]
struct Places {
    node: NodeId,
    service: Option<usize>,
    link: Option<usize>,
}

#[derive(Clone, Default)]
pub struct IncidentMeter {
    pub(in crate::incidents) services: IndexMap<Service, History<Tally>, RandomState>,
    /// By requester and answerer.
    pub(in crate::incidents) links: IndexMap<(NodeId, NodeId), Link, RandomState>,
    pub(in crate::incidents) facets: Facets,
    pub(in crate::incidents) log: ConnectionLog,
    /// Exact counts, for the period that the user asks about.
    failures: IndexMap<(NodeId, Facet), u64, RandomState>,
    outcomes: Outcomes,
    places: PerPattern<Places>,
    /// How many stretches each history may keep.
    most: usize,
    refused: u64,
}

impl IncidentMeter {
    /// Takes in the record that the replay has just taken.
    #[inline]
    pub fn count(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        record: &Record,
        thresholds: &Thresholds,
        period: &RangeInclusive<Time>,
    ) {
        if let Some(outcome) = self.outcomes.of(network, replay, record, thresholds) {
            return self.request(network, replay, &outcome, thresholds, period);
        }
        match record.entry {
            Entry::Request { .. }
            | Entry::Answer(_)
            | Entry::DefineRequest(_)
            | Entry::DefineAnswer(_) => {}
            Entry::ResetPatterns => self.places.clear(),
            Entry::Lost { sender, since, answers } => {
                self.missed(network, sender, [since, record.at.time], answers)
            }
            Entry::Signal { sender, signal: Signal::Retransmission(_), when } => {
                // It delays the requests of both directions, and counts on the link of each.
                for link in [sender, sender.peer()]
                    .map(|requester| self.link(network, requester))
                    .into_iter()
                    .flatten()
                {
                    self.links[link].history.at(when.clock, self.most).retransmissions += 1;
                }
            }
            _ => self.log.note(record, replay.events()),
        }
    }

    /// Drops all that was worked out from the topology, for when that has changed.
    pub fn reset_patterns(&mut self) {
        self.outcomes.reset_patterns();
        self.places.clear();
    }

    /// Each counts once for its journey, at the node that made it.
    pub fn failures(&self) -> impl Iterator<Item = Failures<'_>> {
        self.failures.iter().filter_map(|(&(author, facet), &count)| {
            let Facet::Result(result, index) = facet else { return None };
            Some(Failures {
                author,
                result,
                detail: self.facets.detail(author, result, index),
                count,
            })
        })
    }

    /// How often a limit kept traffic from being counted, and a connection's event from being kept.
    pub fn refused(&self) -> [u64; 2] {
        [self.refused + self.facets.refused, self.log.forgotten]
    }

    #[inline]
    fn request(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        outcome: &Outcome,
        thresholds: &Thresholds,
        period: &RangeInclusive<Time>,
    ) {
        let Places { node, service, link } = match self.places.get(outcome.request) {
            Some(&places) => places,
            None => self.place(network, replay, outcome),
        };
        let (sent, most) = (outcome.sent.time, self.most);
        if let Some(service) = service {
            self.services[service].at(sent, most).add(outcome, outcome.fate, thresholds);
        }
        if let Some(link) = link {
            let history = &mut self.links[link].history;
            history.at(sent, most).add(outcome, outcome.fate, thresholds);
            history.at(outcome.shown.time, most).completed += u32::from(outcome.answer.is_some());
        }
        if let (Some(origin), Attempt::First, false) =
            (outcome.origin_host, outcome.attempt, outcome.was_overdue)
            && let Some(demand) =
                self.facets.at((node, Measure::Demand, Facet::Origin(origin)), sent)
        {
            *demand = demand.saturating_add(1);
        }
        let failure = match (outcome.fate, outcome.beyond) {
            (Fate::Answered { own_time, .. }, Some((host, failure))) => {
                let author = network.topology.named(host);
                let service =
                    Service { node: author, via: Some(node), ..service_of(node, replay, outcome) };
                if let Some(service) = self.service(service) {
                    let outcome = Outcome { was_overdue: false, ..*outcome };
                    self.services[service].at(sent, most).add(
                        &outcome,
                        Fate::Answered { own_time, failure },
                        thresholds,
                    );
                }
                failure.map(|symptom| (author, symptom))
            }
            (Fate::Answered { failure, .. }, None) => failure.map(|symptom| (node, symptom)),
            (Fate::Lost, _) => Some((node, Symptom::Lost)),
            _ => None,
        };
        if let Some(failure) = failure {
            self.failure(network, replay, outcome, failure, period);
        }
    }

    fn failure(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        outcome: &Outcome,
        (author, symptom): (NodeId, Symptom),
        period: &RangeInclusive<Time>,
    ) {
        let request = replay.request(outcome.request);
        let answer = outcome.answer.map(|answer| replay.answer(answer));
        let result =
            answer.map(|answer| self.facets.result(author, answer.result, answer.detail.as_ref()));
        if let Some(result) = result.filter(|_| period.contains(&outcome.shown.time))
            && (self.failures.len() < limits::FACETS
                || self.failures.contains_key(&(author, result)))
        {
            *self.failures.entry((author, result)).or_default() += 1;
        }
        let is_routing = matches!(symptom, Symptom::Unroutable | Symptom::Looped);
        let facets = [
            result,
            Some(Facet::Command(request.application, request.command, request.class)),
            Some(Facet::Destination(request.destination_host, request.destination_realm)),
            outcome.origin_host.map(Facet::Origin),
            is_routing.then(|| Facet::Peer(network.topology.node(request.sender).id)),
        ];
        let passed = (0..)
            .zip(&request.agents)
            .filter(|_| is_routing)
            .map(|(place, &agent)| Facet::Passed(place, agent));
        for facet in facets.into_iter().flatten().chain(passed) {
            if let Some(count) =
                self.facets.at((author, Measure::Failures(symptom), facet), outcome.sent.time)
            {
                *count = count.saturating_add(1);
            }
        }
    }

    /// The answers were due at some time between the two instants, most likely near one of them.
    fn missed(
        &mut self,
        network: &NetworkView<'_>,
        sender: EndpointId,
        [since, shown]: [Time; 2],
        answers: u32,
    ) {
        let [answerer, requester] =
            [sender, sender.peer()].map(|endpoint| network.topology.node(endpoint).id);
        let times = [since].into_iter().chain((shown - since > Time::seconds(1)).then_some(shown));
        for time in times {
            if let Some(count) =
                self.facets.at((answerer, Measure::Missed, Facet::Peer(requester)), time)
            {
                *count = count.saturating_add(answers);
            }
        }
    }

    #[cold]
    fn place(&mut self, network: &NetworkView<'_>, replay: &Replay, outcome: &Outcome) -> Places {
        let request = replay.request(outcome.request);
        let node = network.topology.node(request.sender.peer()).id;
        let (service, link) =
            (self.service(service_of(node, replay, outcome)), self.link(network, request.sender));
        if let Some(link) = link {
            let known = &mut self.links[link].destinations;
            for name in [request.destination_realm, request.destination_host].into_iter().flatten()
            {
                if known.len() < limits::LINK_DESTINATIONS && !known.contains(&name) {
                    known.push(name);
                }
            }
        }
        *self.places.get_or_make(outcome.request, |_| Places { node, service, link })
    }

    fn service(&mut self, service: Service) -> Option<usize> {
        let known = self.services.get_index_of(&service);
        known.or_else(|| {
            self.make_room(self.services.len())
                .then(|| self.services.insert_full(service, History::default()).0)
        })
    }

    fn link(&mut self, network: &NetworkView<'_>, requester: EndpointId) -> Option<usize> {
        let key = (network.topology.node(requester).id, network.topology.node(requester.peer()).id);
        let known = self.links.get_index_of(&key);
        known.or_else(|| {
            self.make_room(self.links.len()).then(|| self.links.insert_full(key, Link::default()).0)
        })
    }

    /// Says whether a table that has `used` histories can have one more.
    fn make_room(&mut self, used: usize) -> bool {
        self.most =
            (limits::STRETCHES / (self.services.len() + self.links.len() + 1)).clamp(16, 512);
        self.refused += u64::from(used >= limits::HISTORIES);
        used < limits::HISTORIES
    }
}

fn service_of(node: NodeId, replay: &Replay, outcome: &Outcome) -> Service {
    let request = replay.request(outcome.request);
    Service {
        node,
        via: None,
        application: request.application,
        command: request.command,
        class: request.class,
    }
}
