//! The harness that clears conforming networks does catch a node with a fault, and only that node.

use crate::support::network::{Demand, Episode, Fault, Kind, Loss, Network, Role, Support, Tap};
use crate::testing::{DRA, DRA2, Examine, HSS, HSS2, MME, MME2};

const CLIENT: usize = 0;
const AGENT: usize = 2;
const SERVER: usize = 3;

/// A supporting and a plain client, an agent, and two servers of which one is overloaded.
fn network(kind: Kind) -> Network {
    let mut network = Network { watchdogs: true, ..Network::new(1, 16.0) };
    let clients = [(MME, Support::Peer), (MME2, Support::Plain)]
        .map(|(name, support)| network.add(Role::Client, name, support));
    network.add(Role::Agent, DRA, Support::Peer);
    let servers = [HSS, HSS2].map(|name| network.add(Role::Server, name, Support::Peer));
    network.connect(&clients, &[AGENT]);
    network.connect(&[AGENT], &servers);
    for client in clients {
        network.nodes[client].demand = Some(Demand::new(150.0, &servers[..1], 0.6));
    }
    for (node, load) in [(AGENT, 50_000), (servers[0], 60_000), (servers[1], 10_000)] {
        network.nodes[node].load = Some(load);
    }
    network.nodes[SERVER].episodes.push(Episode::new(kind, 5.0..14.0, &[70]));
    network
}

/// In the whole network, at the agent with no CER, and there with packets lost. Watchdogs name
/// the servers, since nothing is owed to a peer whose name is only guessed.
#[track_caller]
fn catches(mut network: Network, faulty: usize, fault: Fault, rule: &'static str) {
    let midway = Tap { at: Some(AGENT), from: 0.5, loss: Loss::None };
    let lossy = Tap { loss: Loss::Random(0.002), ..midway.clone() };
    for tap in [Tap::default(), midway, lossy] {
        (network.tap, network.nodes[faulty].fault) = (tap, None);
        assert_eq!(network.record().0.outcome().faults(), [], "{:?}", network.tap);
        network.nodes[faulty].fault = Some(fault);
        let expected = [(rule, network.nodes[faulty].name.clone())];
        assert_eq!(network.record().0.outcome().faults(), expected, "{:?}", network.tap);
    }
}

#[test]
fn a_deaf_client() {
    for kind in [Kind::Host, Kind::Realm] {
        catches(network(kind), CLIENT, Fault::Deaf, "abatement-ignored");
    }
}

#[test]
fn a_deaf_agent() {
    for kind in [Kind::Host, Kind::Realm, Kind::Peer] {
        let mut network = network(kind);
        network.nodes[SERVER + 1].load = Some(1_000);
        catches(network, AGENT, Fault::Deaf, "abatement-ignored");
    }
}

#[test]
fn a_deaf_client_of_an_overloaded_agent() {
    let mut network = network(Kind::Peer);
    network.nodes[AGENT].episodes = std::mem::take(&mut network.nodes[SERVER].episodes);
    catches(network, CLIENT, Fault::Deaf, "abatement-ignored");
}

#[test]
fn an_exceeded_rate() {
    for (kind, faulty) in [(Kind::Host, CLIENT), (Kind::Realm, CLIENT), (Kind::Peer, AGENT)] {
        let mut network = network(kind);
        network.nodes.iter_mut().for_each(|node| node.rate = true);
        network.nodes[SERVER].episodes[0].full_rate = 60;
        catches(network, faulty, Fault::Speeding, "rate-exceeded");
    }
}

#[test]
fn an_agent_that_throttles_badly() {
    catches(network(Kind::Host), AGENT, Fault::RejectsWithWrongCode, "throttle-wrong-code");
    catches(network(Kind::Host), AGENT, Fault::DropsSilently, "throttle-without-error");
}

#[test]
fn an_agent_that_passes_on_what_is_for_it_alone() {
    catches(network(Kind::Peer), AGENT, Fault::ForwardsPeerReports, "peer-olr-forwarded");
    catches(network(Kind::Peer), AGENT, Fault::ForwardsPeerLoads, "peer-load-forwarded");
    catches(network(Kind::Host), AGENT, Fault::KeepsSourceId, "source-id-not-replaced");
}

#[test]
fn an_agent_that_ignores_load() {
    catches(network(Kind::Host), AGENT, Fault::IgnoresLoad, "load-ignored");
}

#[test]
fn a_deaf_agent_before_another() {
    let mut network = network(Kind::Peer);
    let inner = network.add(Role::Agent, DRA2, Support::Peer);
    network.nodes[inner].episodes = std::mem::take(&mut network.nodes[SERVER].episodes);
    network.nodes[inner].load = Some(50_000);
    network.links.retain(|link| link.0 != AGENT);
    network.connect(&[AGENT], &[inner]);
    network.connect(&[inner], &[SERVER, SERVER + 1]);
    catches(network, AGENT, Fault::Deaf, "abatement-ignored");
}
