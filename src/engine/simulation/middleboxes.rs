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
    // With no CER it may be a first agent after all.
    scenario.without_names().shows_only("features-without-loss", MME, Likely);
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

#[test]
fn two_agents_behind_one_balancer_address_are_two_nodes() {
    let mut recording = Recording::new();
    for (id, client) in [(1, MME), (2, MME2)] {
        let access =
            recording.join(Transport::Tcp, &format!("192.0.2.{id}:40001"), "192.0.2.100:3868");
        let core = recording.join(Transport::Tcp, &format!("10.0.0.{id}:40001"), "10.0.0.9:3868");
        let request = Message::request(316, S6A, id, client);
        recording.send(access, true, id.into(), &request.encode());
        recording.send(core, true, f64::from(id) + 0.01, &request.with(text(282, client)).encode());
    }
    let agents: Vec<_> =
        nodes(&recording.outcome()).into_iter().filter(|node| node.1).map(|node| node.0).collect();
    assert_eq!(agents, ["10.0.0.1", "10.0.0.2"]);
}

#[test]
fn an_edge_agent_that_adds_no_route_record_is_followed_by_its_name() {
    let mut scenario = Scenario::new();
    let hide = |request: Message| Message {
        hop_by_hop: 9,
        ..request.replacing(text(264, DRA)).replacing(text(263, "other")).without(282)
    };
    scenario
        .trip(1.0, &[MME, DRA, HSS])
        .asking(features(4))
        .edit(1, hide)
        .edit(2, |answer| Message { hop_by_hop: 9, ..answer });
    scenario.shows_only("features-without-loss", MME, Proven);
}

#[test]
fn a_proxy_that_reorders_one_sessions_requests_is_not_charged_with_their_answers() {
    let mut scenario = Scenario::new();
    for (time, id) in [(1.0, 91), (1.0001, 92)] {
        let trip = scenario.trip(time, &[MME, DRA, HSS]).asking(text(263, "one"));
        for hop in [1, 2] {
            trip.edit(hop, |message| Message { end_to_end: id, ..message });
        }
        // The first answer lacks its result upstream, and the second downstream.
        trip.edit(if id == 91 { 2 } else { 3 }, |answer| answer.without(268));
    }
    assert_eq!(scenario.outcome().faults(), [("answer-without-result", HSS.to_string())]);
}

#[test]
fn the_tail_of_a_cut_message_does_not_hold_up_the_next() {
    let mut recording = Recording::new();
    let link = recording.connect(Transport::Tcp, "192.0.2.1:40001", "192.0.2.9:3868");
    for id in 1..=20 {
        let mut request = Message::request(316, S6A, id, MME).with(bytes(1, &[b'x'; 260]));
        request.avps.insert(0, text(263, "mme1.example.org;1;66310").mandatory());
        let (wire, time) = (request.encode(), f64::from(id));
        // From its third byte on, it reads as a header that claims megabytes.
        recording.send(link, true, time, &wire[..2]);
        recording.packets.truncate(recording.packets.len() - usize::from(id == 5));
        recording.send(link, true, time, &wire[2..]);
        recording.send(link, false, time + 0.01, &request.answer(HSS, 2001).encode());
    }
    let outcome = recording.outcome();
    assert_eq!(
        outcome.analysis.engine.totals.endpoints.rows().map(|row| row.1.answers).sum::<u64>(),
        19
    );
}

#[test]
fn two_clients_with_one_end_to_end_id_keep_their_own_journeys() {
    let mut scenario = Scenario::midway();
    for (time, client) in [(1.0, MME), (2.0, MME2), (3.0, MME), (3.0002, MME2)] {
        let trip = scenario.trip(time, &[client, DRA, HSS]);
        (0..4).for_each(|hop| {
            _ = trip.edit(hop, |message| Message { end_to_end: time as u32, ..message })
        });
    }
    let names: Vec<_> = nodes(&scenario.outcome()).into_iter().map(|node| node.0).collect();
    assert!(names.contains(&MME.to_string()) && names.contains(&MME2.to_string()), "{names:?}");
}
