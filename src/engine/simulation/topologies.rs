//! The deployments that the overload and load drafts draw. In each, the analyser has to find the
//! roles and the tables that the simulated nodes really had, and nobody at fault.

use crate::support::network::{
    Demand, Episode, Hiding, Id, Kind, Network, Node, Role, Support, Tap, Truth,
};
use crate::testing::Examine;

/// Builds a network from links such as "c1,c2-a1 a1-s1". A node's letter gives its role. All
/// support peer reports and load; `s1` is overloaded as a host, and `a1` for a while as a peer.
fn deployment(links: &str) -> Network {
    let mut network = Network::new(7, 12.0);
    for link in links.split(' ') {
        let mut side = |labels: &str| -> Vec<Id> {
            labels.split(',').map(|label| node(&mut network, label)).collect()
        };
        let (from, to) = link.split_once('-').unwrap();
        let (from, to) = (side(from), side(to));
        network.connect(&from, &to);
    }
    let is_server = |&id: &Id| network.nodes[id].role == Role::Server;
    let servers: Vec<_> = (0..network.nodes.len()).filter(is_server).collect();
    for node in &mut network.nodes {
        node.demand = (node.role == Role::Client).then(|| Demand::new(60.0, &servers, 0.5));
        node.episodes.extend(match &node.name[..2] {
            "s1" => Some(Episode::new(Kind::Host, 4.0..20.0, &[50])),
            "a1" => Some(Episode::new(Kind::Peer, 5.0..9.0, &[40])),
            _ => None,
        });
    }
    network
}

/// The node with this label, which is added if it is new.
fn node(network: &mut Network, label: &str) -> Id {
    network.nodes.iter().position(|node| node.name.starts_with(label)).unwrap_or_else(|| {
        let (role, realm) = match &label[..1] {
            "c" => (Role::Client, "example.org"),
            "a" => (Role::Agent, "example.net"),
            _ => (Role::Server, "example.net"),
        };
        let id = network.add(role, &format!("{label}.{realm}"), Support::Peer);
        network.nodes[id].load = Some(60_000 - 7_000 * id as u64);
        id
    })
}

fn edit(network: &mut Network, label: &str, change: impl FnOnce(&mut Node)) {
    let id = node(network, label);
    change(&mut network.nodes[id]);
}

fn sorted(lines: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut lines: Vec<_> = lines.into_iter().collect();
    lines.sort();
    lines
}

/// `reacting` lists every reacting entry, as "holder type subject" by label.
#[track_caller]
fn check(mut network: Network, reacting: &str) -> Truth {
    let (recording, truth) = network.record();
    let outcome = recording.outcome();
    assert_eq!(outcome.faults(), []);

    let view = outcome.analysis.first_pass.network();
    let found = view.topology.nodes().iter().map(|node| {
        let sends = |end| view.evidence.of(end).sent_requests;
        let (asks, answers) = (
            node.endpoints.iter().any(|&end| sends(end)),
            node.endpoints.iter().any(|&end| sends(end.peer())),
        );
        format!("{} {:?}", view.label(node.id), (asks, node.relays, answers))
    });
    let real = network.nodes.iter().map(|node| {
        let relays = node.role == Role::Agent;
        let answers = node.role != Role::Client || !node.episodes.is_empty();
        format!("{} {:?}", node.name, (relays || node.demand.is_some(), relays, answers))
    });
    assert_eq!(sorted(found), sorted(real));

    let entries = outcome.entries();
    let held = entries.iter().filter_map(|line| match line.split(' ').collect::<Vec<_>>()[..] {
        [node, "reacting", kind, subject, status, ..] => {
            Some(format!("{node} {kind} {subject} {status}"))
        }
        _ => None,
    });
    assert_eq!(sorted(held), sorted(truth.entries.clone()));
    let verdicts = truth.entries.iter().map(|line| {
        let labels = line.split(' ').take(3).map(|word| word.split('.').next().unwrap());
        labels.collect::<Vec<_>>().join(" ")
    });
    assert_eq!(sorted(verdicts).join(", "), reacting);
    assert!(truth.throttled + truth.diverted > 20);

    for at in 0..network.nodes.len() {
        network.tap = Tap { at: Some(at), from: 0.5, ..Tap::default() };
        assert_eq!(network.record().0.outcome().faults(), [], "at {}", network.nodes[at].name);
    }
    truth
}

#[test]
fn no_agent() {
    check(deployment("c1-s1"), "c1 host s1");
    assert!(check(deployment("c1-s1,s2"), "c1 host s1").diverted > 0);
}

#[test]
fn one_agent() {
    check(deployment("c1-a1 a1-s1,s2"), "a1 host s1, c1 host s1, c1 peer a1");
}

#[test]
fn an_active_and_a_standby_agent_with_failover() {
    let mut network = deployment("c1-a1,a2 a1,a2-s1");
    edit(&mut network, "c1", |client| (client.standby, client.load) = (true, None));
    edit(&mut network, "a1", |agent| agent.fails_at = Some(10.0));
    let truth = check(network, "a1 host s1, a2 host s1, c1 host s1, c1 peer a1");
    assert!(truth.failed_over > 0);
}

#[test]
fn two_active_agents_with_failover() {
    let mut network = deployment("c1-a1,a2 a1,a2-s1");
    edit(&mut network, "a2", |agent| agent.fails_at = Some(7.0));
    let truth = check(network, "a1 host s1, a2 host s1, c1 host s1, c1 peer a1");
    assert!(truth.failed_over > 0 && truth.diverted > 0);
}

#[test]
fn a_chain_of_agents() {
    check(deployment("c1-a2 a2-a1 a1-s1"), "a1 host s1, a2 host s1, a2 peer a1, c1 host s1");
}

#[test]
fn a_chain_of_agent_pairs() {
    check(
        deployment("c1-a3,a4 a3,a4-a1,a2 a1,a2-s1"),
        "a1 host s1, a2 host s1, a3 host s1, a3 peer a1, a4 host s1, a4 peer a1, c1 host s1",
    );
}

#[test]
fn linked_agents() {
    check(
        deployment("c1-a1 c2-a2 a1-a2 a1-s1 a2-s2"),
        "a1 host s1, a2 host s1, a2 peer a1, c1 host s1, c1 peer a1, c2 host s1",
    );
}

#[test]
fn a_shared_pool_of_servers() {
    check(
        deployment("c1-a1 c2-a2 a1,a2-s1,s2,s3"),
        "a1 host s1, a2 host s1, c1 host s1, c1 peer a1, c2 host s1",
    );
}

#[test]
fn a_full_mesh() {
    check(
        deployment("c1,c2-a1,a2 a1-a2 a1,a2-s1,s2"),
        "a1 host s1, a2 host s1, c1 host s1, c1 peer a1, c2 host s1, c2 peer a1",
    );
}

#[test]
fn partitioned_servers() {
    let mut network = deployment("c1-a1,a2 a1-s1,s2 a2-s3,s4");
    edit(&mut network, "c1", |client| client.demand.as_mut().unwrap().host_routed = 1.0);
    check(network, "a1 host s1, c1 host s1, c1 peer a1");
}

#[test]
fn a_front_end_that_hides_its_servers() {
    let mut network = deployment("c1-a1 a1-s1,s2");
    let provisional = node(&mut network, "a1");
    edit(&mut network, "c1", |client| client.demand.as_mut().unwrap().targets = vec![provisional]);
    edit(&mut network, "a1", |agent| {
        (agent.hides, agent.episodes[0].kind) = (Some(Hiding::Servers), Kind::Host);
    });
    check(network, "a1 host s1, c1 host a1");
}

#[test]
fn an_edge_agent_that_hides_its_clients() {
    let mut network = deployment("c1,c2-a2 a2-s1");
    edit(&mut network, "a2", |agent| agent.hides = Some(Hiding::Clients));
    check(network, "a2 host s1, c1 host s1, c2 host s1");
}

#[test]
fn supporting_and_plain_nodes_mixed() {
    for (plain, reacting) in [
        ("c1", "a1 host s1, c2 host s1, c2 peer a1"),
        ("a1", "c1 host s1, c2 host s1"),
        ("s1", "c1 peer a1, c2 peer a1"),
    ] {
        let mut network = deployment("c1,c2-a1 a1-s1,s2");
        edit(&mut network, plain, |node| (node.support, node.load) = (Support::Plain, None));
        check(network, reacting);
    }
}

#[test]
fn a_client_that_reports_to_its_server() {
    let mut network = deployment("c1-a2 a2-s2");
    let client = node(&mut network, "c1");
    edit(&mut network, "s2", |server| server.demand = Some(Demand::new(60.0, &[client], 1.0)));
    network.nodes[client].episodes.push(Episode::new(Kind::Host, 4.0..20.0, &[50]));
    check(network, "a2 host c1, s2 host c1");
}
