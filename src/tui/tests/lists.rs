//! The overview, the peers and the sessions, on a network with no DOIC.

use insta::assert_snapshot;

use super::*;
use crate::support::message::{Message, text};
use crate::support::scenario::{HSS2, MME2};
use crate::support::wire::{Recording, Transport};

/// Two clients and two servers, of which the second refuses everything from 10 s on.
fn refusals() -> Scenario {
    let mut scenario = Scenario::new();
    for (number, time) in Scenario::ticks(1.0..21.0, 20.0) {
        let path = if number % 4 == 0 { [MME2, DRA, HSS2] } else { [MME, DRA, HSS] };
        let trip = scenario.trip(time, &path).asking(text(1, &format!("00101{number:010}")));
        match path[2] {
            HSS2 if time >= 10.0 => _ = trip.result(3004),
            _ if number == 7 => _ = trip.unanswered(),
            _ => {}
        }
    }
    scenario
}

#[test]
fn each_screen_has_something_to_show() {
    let mut user = User::opening(&refusals());
    assert_line(&user.sees(), &["incident: rejecting", "hss2.example.net"]);
    assert_line(&user.types("\n"), &["[Ladder]"]);
    assert!(!user.sees().contains("OCS"));
    assert_line(&user.types("\x1b"), &["errors", "/s", "█"]);
    assert_snapshot!("peers", user.types("4"));
    assert_snapshot!("sessions", user.types("5"));
}

#[test]
fn peers_are_sorted_and_lead_to_their_messages() {
    let mut user = User::opening(&refusals());
    assert_line(&user.types("4"), &[">mme1", "dra1", "up"]);
    assert_line(&user.types(">"), &[">mme2", "55"]);
    assert_line(&user.types("r"), &["errors▴"]);
    let messages = user.types("/hss2\n\n");
    assert_line(&messages, &["hss2.example.net", "1 of 202"]);
    assert_line(&user.types("\x1b"), &["1 with hss2 of 4 links"]);
    assert_line(&user.types("\x1b"), &[" 4 links"]);
}

#[test]
fn a_session_has_its_subscriber_and_outcome_and_counts_each_request_once() {
    let mut user = User::opening(&refusals());
    assert_line(&user.types("5/no answer\n"), &[">", "001010000000007", "no answer"]);
    assert_line(&user.types("\x1b/too_busy\n"), &["55 with too_busy of 400 sessions"]);
    assert_line(&user.types("\n"), &["Session-Id", "1 of 4"]);
    assert_line(&user.sees(), &["S6a", "ULR", "001010000000180"]);
    let sessions = &user.browser.snapshot.verdict.as_ref().unwrap().sessions;
    assert!(sessions.all.values().all(|session| session.requests == 1));
}

#[test]
fn plain_text_is_looked_for_and_tab_completes_a_field() {
    let mut user = User::opening(&refusals());
    assert_line(&user.types("/001010000000012\n"), &["1 of 2"]);
    assert_line(&user.types("\x1b/too_busy\n"), &["of 110"]);
    assert_line(&user.types("\x1b/origin-\t"), &["Origin-Host", "Origin-Realm"]);
    assert_line(&user.types("r\t"), &["Filter: diameter.Origin-Realm"]);
    assert_line(&user.types("\x1b/frame.len > 5\n"), &["messages, not packets"]);
}

#[test]
fn times_can_be_those_of_a_clock() {
    let mut user = User::opening(&refusals());
    assert_line(&user.types("5tt"), &[">10:00:01.00", "mme2"]);
    assert_line(&user.types(":10:00:11.002\n"), &[">", "10:00:11.00"]);
}

#[test]
fn the_listed_messages_are_saved_and_no_file_is_replaced() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::opening(&refusals()));
    let path = folder.path().join("busy.pcapng");
    let keys = format!("w{}{}\n", "\x08".repeat(16), path.display());
    user.types("/result == 3004\n");
    assert_line(&user.types(&keys), &["Saved 110 messages"]);
    assert_eq!(crate::check([&path]).unwrap().messages, 110);
    assert_line(&user.types(&keys), &["already exists"]);
}

#[test]
fn traffic_that_is_captured_on_both_sides_of_a_nat_is_drawn_once() {
    let mut recording = Recording::new();
    let links = ["10.0.0.2:40001", "192.0.2.1:50001"]
        .map(|client| recording.join(Transport::Tcp, client, "192.0.2.9:3868"));
    for id in 0..10 {
        let request = Message::request(316, 16_777_251, id, MME);
        let (answer, time) = (request.answer(HSS, 2001).encode(), f64::from(id));
        links.iter().for_each(|&link| recording.send(link, true, time, &request.encode()));
        links.iter().rev().for_each(|&link| recording.send(link, false, time + 0.01, &answer));
    }
    let publisher = publisher(Phase::Reading { percent: None });
    let feed = publisher.feed();
    publisher.load(crate::testing::input(&recording), Settings::default(), Policy::default());
    let snapshot = feed.latest().unwrap();
    assert_eq!(snapshot.trend.columns(1)[0].0.requests, 10);
    assert_eq!(
        Vec::from_iter(
            snapshot.verdict.iter().flat_map(|all| &all.peers).map(|peer| peer.connections)
        ),
        [1]
    );
}
