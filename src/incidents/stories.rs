//! Sorts the log of connection events into a story for each pair of peers.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use foldhash::HashMap;

use super::count::{IncidentMeter, Logged, Mark, Refusal, Span, What};
use super::incident::Party;
use super::peering::{Attempt, End, How, Interruption, Life, Peering, Unanswered};
use crate::journal::Departure;
use crate::net::{AttemptFailure, ConnectionId, EndpointId, FailedAttempt};
use crate::state::PeerEvent;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// A single timeout moves data to another path for less than this, in seconds (RFC 7829).
const BRIEF_DETOUR: f64 = 2.0;

pub fn peerings(network: &NetworkView<'_>, meter: &IncidentMeter) -> Vec<Peering> {
    let mut stories =
        Stories { network, lives: BTreeMap::new(), peerings: BTreeMap::new(), owners: None };
    meter.log.events.iter().for_each(|event| stories.add(event));
    for (&(requester, answerer), link) in &meter.links {
        let count =
            link.history.sum(Span::ALL, |tally| tally.retransmissions.into()).round() as u64;
        if count > 0 {
            let parties =
                [requester, answerer].map(|node| Party::Node(network.topology.current(node)));
            let peering = stories.peering(parties);
            peering.retransmissions = peering.retransmissions.max(count);
        }
    }
    let Stories { mut lives, mut peerings, .. } = stories;
    // A tap may have seen connections that it has not yet placed among the nodes.
    let placed =
        network.topology.nodes().iter().map(|node| node.endpoints.len()).sum::<usize>() / 2;
    for tracked in network.connections.all().iter().take(placed) {
        let id = tracked.connection.id;
        if let Some(peering) = peerings.get_mut(&pair(parties(network, id))) {
            // One whose end has been forgotten must not pass for open.
            let is_known =
                tracked.closed.is_none() || lives.get(&id).is_some_and(|life| life.end.is_some());
            peering.lives.extend(
                is_known.then(|| lives.remove(&id).unwrap_or_else(|| new_life(network, id))),
            );
        }
    }
    for peering in peerings.values_mut() {
        peering.failed_paths.retain(|path| path.span().seconds() >= BRIEF_DETOUR);
    }
    peerings.into_values().collect()
}

fn pair([one, other]: [Party; 2]) -> [Party; 2] {
    [one.min(other), one.max(other)]
}

fn party(network: &NetworkView<'_>, endpoint: EndpointId) -> Party {
    Party::Node(network.topology.node(endpoint).id)
}

fn parties(network: &NetworkView<'_>, connection: ConnectionId) -> [Party; 2] {
    connection.endpoints().map(|endpoint| party(network, endpoint))
}

fn new_life(network: &NetworkView<'_>, connection: ConnectionId) -> Life {
    let endpoints = connection.endpoints();
    let is_used = |&endpoint: &EndpointId| {
        let evidence = network.evidence.of(endpoint);
        evidence.sent_requests || evidence.has_answered()
    };
    Life {
        endpoints,
        parties: parties(network, connection),
        opened: network.connections.of(endpoints[0]).opened,
        up: None,
        refusal: None,
        end: None,
        closing: None,
        unanswered: Vec::new(),
        was_used: endpoints.iter().any(is_used),
    }
}

/// The node at each address and port, and at each address (port 0); `None` where several are.
type Owners = HashMap<SocketAddr, Option<NodeId>>;

struct Stories<'a> {
    network: &'a NetworkView<'a>,
    lives: BTreeMap<ConnectionId, Life>,
    peerings: BTreeMap<[Party; 2], Peering>,
    owners: Option<Owners>,
}

impl Stories<'_> {
    fn peering(&mut self, parties: [Party; 2]) -> &mut Peering {
        let parties = pair(parties);
        let (lives, attempts, zero_windows, failed_paths) = Default::default();
        self.peerings.entry(parties).or_insert(Peering {
            parties,
            lives,
            attempts,
            zero_windows,
            failed_paths,
            retransmissions: 0,
        })
    }

    fn life(&mut self, endpoint: EndpointId) -> &mut Life {
        let (network, connection) = (self.network, endpoint.connection());
        self.lives.entry(connection).or_insert_with(|| new_life(network, connection))
    }

    fn add(&mut self, &Logged { time, frame, ref what }: &Logged) {
        let (network, at) = (self.network, Mark { time, frame });
        let endpoint = match *what {
            What::Up(endpoint) => {
                return self.life(endpoint).up = Some((party(network, endpoint), at));
            }
            What::AttemptFailed(ref attempt) => return self.attempt(attempt),
            What::Restarted(_) => return,
            What::Down(endpoint, _)
            | What::Refused(endpoint, _)
            | What::Peer(endpoint, _)
            | What::AnsweredLate(endpoint, _) => endpoint,
        };
        let by = party(network, endpoint);
        let peering = self.peering(parties(network, endpoint.connection()));
        let interruption = |address| Interruption { by, from: at, to: None, address, endpoint };
        let finish = |all: &mut Vec<Interruption>| {
            if let Some(last) = all.iter_mut().rfind(|it| it.endpoint == endpoint) {
                last.to.get_or_insert(time);
            }
        };
        match *what {
            What::Peer(_, PeerEvent::ZeroWindow) => peering.zero_windows.push(interruption(None)),
            What::Peer(_, PeerEvent::WindowOpened) => finish(&mut peering.zero_windows),
            What::Peer(_, PeerEvent::PathFailed(address)) => {
                peering.failed_paths.push(interruption(Some(address.ip())))
            }
            What::Peer(_, PeerEvent::PathRestored(_)) => finish(&mut peering.failed_paths),
            What::Down(..) => {
                let closed = peering
                    .zero_windows
                    .iter_mut()
                    .rfind(|it| it.endpoint.connection() == endpoint.connection());
                closed.into_iter().for_each(|window| _ = window.to.get_or_insert(time));
            }
            _ => {}
        }
        add_to_life(network, self.life(endpoint), endpoint, at, what);
    }

    fn attempt(&mut self, attempt: &FailedAttempt) {
        // A port scan or a health check connects, and leaves with nothing to say.
        if matches!(attempt.failure, AttemptFailure::Closed { by_client: true, .. }) {
            return;
        }
        let network = self.network;
        let owners = self.owners.get_or_insert_with(|| owners(network));
        let host = |address: SocketAddr| SocketAddr::new(address.ip(), 0);
        let owner = |address| owners.get(&address).copied().flatten().map(Party::Node);
        let client = owner(host(attempt.client)).unwrap_or(Party::Address(host(attempt.client)));
        let is_shared = attempt.client.ip() == attempt.server.ip()
            || owners.contains_key(&host(attempt.server));
        let by_address = owner(host(attempt.server))
            .filter(|&owner| owner != client && attempt.client.ip() != attempt.server.ip());
        let unknown = Party::Address(if is_shared { attempt.server } else { host(attempt.server) });
        let server = owner(attempt.server).or(by_address).unwrap_or(unknown);
        let began = Mark { time: attempt.began.clock, frame: attempt.began.frame };
        let attempts = &mut self.peering([client, server]).attempts;
        let place = attempts.partition_point(|earlier| earlier.began <= began);
        attempts.insert(place, Attempt { client, server, began, failure: attempt.failure });
    }
}

fn add_to_life(
    network: &NetworkView<'_>,
    life: &mut Life,
    endpoint: EndpointId,
    at: Mark,
    what: &What,
) {
    let by = party(network, endpoint);
    let how = match *what {
        What::Refused(_, ref refusal) => {
            return life.refusal = Some((by, at, Refusal::clone(refusal)));
        }
        What::AnsweredLate(_, sent) => return life.unanswered.retain(|it| it.sent.time != sent),
        What::Peer(_, PeerEvent::Unanswered(command, sent)) => {
            let connections = network.connections;
            let had_time = life.end.is_none_or(|end| end.at.time >= sent + Time::seconds(1));
            if had_time
                && !connections.of(endpoint).connection.recorder.hides_loss()
                && !connections.lost_from(endpoint, sent, at.time)
            {
                life.unanswered.push(Unanswered { by, command, sent: Mark { time: sent, ..at } });
            }
            return;
        }
        What::Peer(_, PeerEvent::Disconnecting(cause)) => {
            How::Disconnect { cause, is_answered: false }
        }
        What::Down(_, Departure::Disconnected) => {
            if let Some(End { how: How::Disconnect { is_answered, .. }, .. }) = &mut life.end {
                *is_answered = true;
            }
            How::Disconnect { cause: None, is_answered: true }
        }
        What::Peer(_, PeerEvent::Closing(closing)) => {
            life.closing = Some((by, closing));
            if closing.is_reset { How::Reset } else { How::Close }
        }
        What::Down(_, Departure::Closed) => How::Close,
        What::Down(_, Departure::Reset) => How::Reset,
        What::Down(_, Departure::Replaced) => How::Replaced,
        _ => return,
    };
    life.end.get_or_insert(End { at, by, how });
}

fn owners(network: &NetworkView<'_>) -> Owners {
    let mut owners = Owners::default();
    for (node, &endpoint) in network
        .topology
        .nodes()
        .iter()
        .flat_map(|node| node.endpoints.iter().map(|it| (node.id, it)))
    {
        for address in network.connections.addresses(endpoint) {
            for key in [address, SocketAddr::new(address.ip(), 0)] {
                let owner = owners.entry(key).or_insert(Some(node));
                *owner = owner.filter(|&owner| owner == node);
            }
        }
    }
    owners
}
