//! Each pair of peers: the state of their connections, and their traffic in both directions.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};

use foldhash::{HashMap, HashSet};

use super::activity::{Activity, Trend};
use crate::diameter::codes::command;
use crate::engine::Results;
use crate::journal::Departure;
use crate::limits;
use crate::measure::Counts;
use crate::net::{ConnectionId, EndpointId};
use crate::state::{Event, EventKind, PeerEvent};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// A tap's rates and latencies are of this long.
pub const RECENT: Time = Time::seconds(10);

/// From the best to the worst.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum PeerState {
    #[default]
    Up,
    Suspect,
    Stalled,
    Closed,
    Down,
    Refused,
    Unreachable,
}

impl PeerState {
    pub fn name(self) -> &'static str {
        ["up", "suspect", "stalled", "closed", "down", "refused", "unreachable"][self as usize]
    }
}

#[derive(Clone, Default)]
pub struct Peer {
    /// The one that sends more requests, then the other.
    pub nodes: [String; 2],
    pub state: PeerState,
    /// Its latest trouble: when, and what, as a sentence.
    pub last_event: Option<(Time, String)>,
    pub connections: u64,
    /// How many of those ended.
    pub downs: u64,
    /// Of its latest connection.
    pub addresses: String,
    pub counts: Counts,
    /// How long the counts are of.
    pub seconds: f64,
    pub unanswered: u64,
    pub trend: Trend,
}

#[derive(Clone, Copy)]
struct Trouble {
    state: PeerState,
    time: Time,
    endpoint: EndpointId,
    /// What that endpoint did.
    deed: &'static str,
}

#[derive(Default)]
pub struct PeerLog {
    troubles: HashMap<ConnectionId, Trouble>,
    /// By client and server: how many, and the latest.
    failed_attempts: BTreeMap<(IpAddr, SocketAddr), (u64, Time)>,
}

impl PeerLog {
    pub fn push(&mut self, event: &Event) {
        use PeerState::*;
        let (endpoint, state, deed) = match event.kind {
            EventKind::PeerDown(by, Departure::Disconnected) => {
                (by, Closed, "disconnected with DPR")
            }
            EventKind::PeerDown(by, Departure::Closed) => (by, Closed, "closed the connection"),
            EventKind::PeerDown(by, Departure::Reset) => (by, Down, "reset the connection"),
            EventKind::PeerDown(by, Departure::Replaced) => (by, Closed, "connected anew"),
            EventKind::Peer(by, PeerEvent::Refused(_)) => (by, Refused, "refused the CER"),
            EventKind::Peer(by, PeerEvent::ZeroWindow) => (by, Stalled, "had a zero window"),
            EventKind::Peer(by, PeerEvent::WindowOpened) => (by, Up, "opened its window again"),
            EventKind::Peer(by, PeerEvent::Unanswered(command::DEVICE_WATCHDOG, _)) => {
                (by, Suspect, "left a watchdog unanswered")
            }
            EventKind::Peer(by, PeerEvent::Unanswered(command::CAPABILITIES_EXCHANGE, _)) => {
                (by, Suspect, "left a CER unanswered")
            }
            EventKind::AttemptFailed(attempt)
                if self.failed_attempts.len() < limits::TABLE_ENTRIES =>
            {
                let failed = self.failed_attempts.entry((attempt.client.ip(), attempt.server));
                let (count, latest) = failed.or_default();
                return (*count, *latest) = (*count + 1, event.time);
            }
            _ => return,
        };
        let trouble = Trouble { state, time: event.time, endpoint, deed };
        let known = self.troubles.entry(endpoint.connection()).or_insert(trouble);
        // What ended a connection says more than what followed, and so does a zero window.
        if known.state < Closed && (known.state, state) != (Stalled, Suspect) {
            *known = trouble;
        }
    }

    fn state(&self, network: &NetworkView<'_>, connection: ConnectionId) -> PeerState {
        let Some(trouble) = self.troubles.get(&connection) else { return PeerState::Up };
        let has_spoken =
            network.connections.endpoint(trouble.endpoint).last_message > Some(trouble.time);
        if trouble.state == PeerState::Suspect && has_spoken {
            PeerState::Up
        } else {
            trouble.state
        }
    }

    pub fn peers(&self, results: &Results<'_>, activity: &Activity, is_live: bool) -> Vec<Peer> {
        let network = &results.network;
        let nodes = |endpoint: EndpointId| {
            [endpoint, endpoint.peer()].map(|end| network.topology.node(end).id)
        };
        let pair = |endpoint| {
            let [one, other] = nodes(endpoint);
            [one.min(other), one.max(other)]
        };
        // With how many more requests the first node sent than the second.
        let mut pairs = BTreeMap::<[NodeId; 2], (Peer, i64)>::new();
        let all = network.connections.all().iter();
        for tracked in all.filter(|tracked| tracked.endpoints[0].original.is_none()) {
            let (id, [from, to]) = (tracked.connection.id, tracked.connection.addresses);
            let (peer, _) = pairs.entry(pair(id.endpoints()[0])).or_default();
            let state = self.state(network, id);
            // While one connection is open, the others do not count. Later ones come later.
            let is_open = peer.connections > peer.downs;
            peer.state = if is_open { peer.state.min(state) } else { state };
            peer.connections += 1;
            peer.downs += u64::from(state >= PeerState::Closed);
            peer.addresses = format!("{} {from} → {to}", tracked.connection.transport.name());
            let trouble = self.troubles.get(&id).map(|trouble| {
                (
                    trouble.time,
                    format!("{} {}", network.label(nodes(trouble.endpoint)[0]), trouble.deed),
                )
            });
            peer.last_event = peer.last_event.take().max(trouble);
        }
        for (endpoint, counts) in results.engine.totals.endpoints.rows() {
            let (peer, lead) = pairs.entry(pair(*endpoint)).or_default();
            *lead +=
                counts.requests as i64 * if nodes(*endpoint) == pair(*endpoint) { 1 } else { -1 };
            peer.counts += counts;
        }
        for (start, endpoint, counts) in activity.points() {
            if let Some(endpoint) = endpoint.filter(|&end| network.connections.contains(end)) {
                pairs.entry(pair(endpoint)).or_default().0.trend.points.push((start, *counts));
            }
        }
        let (axis, window) = (activity.axis(), results.engine.window(network));
        let seconds = (axis.end.min(*window.end()) - Time::ZERO.max(*window.start())).as_seconds();
        let finish = |([first, second], (mut peer, lead)): ([NodeId; 2], (Peer, i64))| {
            peer.nodes = if lead < 0 { [second, first] } else { [first, second] }
                .map(|node| network.label(node));
            peer.trend = Trend { points: peer.trend.points, ..axis };
            peer.unanswered = peer.counts.overdue.saturating_sub(peer.counts.late);
            (peer.counts, peer.seconds) =
                if is_live { peer.trend.latest(RECENT) } else { (peer.counts, seconds) };
            peer
        };
        pairs.into_iter().map(finish).chain(self.never_connected(network, &axis)).collect()
    }

    fn never_connected(
        &self,
        network: &NetworkView<'_>,
        axis: &Trend,
    ) -> impl Iterator<Item = Peer> {
        let connections =
            network.connections.all().iter().map(|tracked| tracked.connection.addresses);
        let connected: HashSet<_> =
            connections.flat_map(|[a, b]| [(a.ip(), b), (b.ip(), a)]).collect();
        let unknown =
            self.failed_attempts.iter().filter(move |(ends, _)| !connected.contains(ends));
        unknown.map(|((client, server), &(attempts, latest))| Peer {
            nodes: [client.to_string(), server.to_string()],
            state: PeerState::Unreachable,
            last_event: Some((latest, format!("attempt {attempts} to connect failed"))),
            trend: axis.clone(),
            ..Peer::default()
        })
    }
}
