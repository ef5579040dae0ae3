//! Agents that are no pure relays, and connections that are captured twice.

use crate::support::message::Message;
use crate::support::wire::{Recording, Transport};
use crate::testing::*;

fn nodes(outcome: &Outcome) -> Vec<(String, bool)> {
    let network = outcome.analysis.first_pass.network();
    network.topology.nodes().iter().map(|node| (network.label(node.id), node.relays)).collect()
}

#[test]
fn an_edge_agent_that_rewrites_origin_host_and_session_id_is_one_node() {
    let mut scenario = Scenario::midway();
    let hide = |request: Message| {
        request.replacing(text(264, "hidden.example.net")).replacing(text(263, "other"))
    };
    scenario.trip(1.0, &[MME, DRA, HSS]).edit(1, hide);
    let agents: Vec<_> = nodes(&scenario.outcome()).into_iter().map(|node| node.1).collect();
    assert_eq!(agents, [false, true, false]);
}

#[test]
fn a_gateway_that_records_its_own_name_is_an_endpoint() {
    let mut scenario = Scenario::new();
    scenario.trip(1.0, &[MME, HSS]).asking(text(282, MME)).asking(features(4));
    scenario.shows_only("features-without-loss", MME, Proven);
    // With no CER it may be a first agent, and so gets the name but not the blame.
    let outcome = scenario.without_names().outcome();
    outcome.is_silent();
    assert_eq!(nodes(&outcome)[0], (MME.to_string(), false));
}

/// The requests that count, where each message is seen on both of these connections.
fn requests_counted(connections: [[&str; 2]; 2]) -> u64 {
    let mut recording = Recording::new();
    let links = connections.map(|[client, server]| recording.join(Transport::Tcp, client, server));
    for id in 1..=100 {
        let (request, time) =
            (Message::request(316, S6A, id, MME).with(text(263, &id.to_string())), f64::from(id));
        let answer = request.answer(HSS, 2001);
        links.iter().for_each(|&link| recording.send(link, true, time, &request.encode()));
        links
            .iter()
            .rev()
            .for_each(|&link| recording.send(link, false, time + 0.1, &answer.encode()));
    }
    let outcome = recording.outcome();
    outcome.is_silent();
    let rows = outcome.analysis.engine.totals.endpoints.rows();
    rows.inspect(|row| assert_eq!(row.1.requests, row.1.answers)).map(|row| row.1.requests).sum()
}

#[test]
fn traffic_on_both_sides_of_a_nat_counts_once() {
    let outside = ["192.0.2.1:40001", "192.0.2.9:3868"];
    for inside in [
        ["192.0.2.1:40001", "10.0.0.9:3868"],
        ["10.0.0.1:50001", "192.0.2.9:3868"],
        ["10.0.0.1:50001", "10.0.0.9:3868"],
    ] {
        assert_eq!(requests_counted([outside, inside]), 100, "{inside:?}");
    }
    assert_eq!(requests_counted([outside, ["192.0.2.1:40002", "192.0.2.8:3868"]]), 200);
}

#[test]
fn in_text_two_nodes_with_one_identity_have_two_labels() {
    let mut recording = Recording::new();
    let link = recording.connect(Transport::Tcp, "192.0.2.1:40001", "192.0.2.9:3868");
    let hello = Message::request(257, 0, 1, HSS);
    recording.send(link, true, 0.0, &hello.encode());
    recording.send(link, false, 0.0, &hello.answer(HSS, 2001).encode());
    for (is_for_text, endings) in [(true, ["@192.0.2.1", "@192.0.2.9"]), (false, [""; 2])] {
        let outcome = recording.examine(
            crate::track::Settings { is_for_text, ..Default::default() },
            Default::default(),
        );
        assert_eq!(nodes(&outcome), endings.map(|ending| (format!("{HSS}{ending}"), false)));
    }
}
