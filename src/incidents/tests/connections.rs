//! Nodes that go, links that are refused or flap, and closes that do no harm.

use super::script::{Act, Script, says};
use crate::support::message::Message;
use crate::testing::{DRA, HSS, HSS2, MME, MME2, uint32};

/// The first server's link is down from 15 s to 25 s, and the agent answers for it if `has_demand`.
fn outage(has_demand: bool, leave: impl FnOnce(&mut Script)) -> Script {
    let mut script = Script::relayed();
    script.calm(1.0..41.0, 20.0, &[MME2, DRA, HSS2]);
    script.calm(1.0..14.9, 20.0, &[MME, DRA, HSS]);
    leave(&mut script);
    if has_demand {
        script.traffic(15.1..25.0, 20.0, &[MME, DRA], |_, _, it| it.result = Some(3002));
    }
    script.open(25.0, DRA, HSS, 2001);
    script.calm(25.1..41.0, 20.0, &[MME, DRA, HSS]);
    script
}

fn disconnect(script: &mut Script) {
    let request = Message::request(282, 0, 1 << 20, HSS).with(uint32(273, 0));
    script.act(15.001, DRA, HSS, Act::Send(request.answer(DRA, 2001)));
    script.act(15.0, HSS, DRA, Act::Send(request));
    script.act(15.002, DRA, HSS, Act::Close);
}

#[test]
fn a_crash_names_who_reset_the_attempts_and_the_return() {
    let script = outage(true, |script| {
        script.traffic(14.9..15.0, 30.0, &[MME, DRA, HSS], |_, _, it| it.result = None);
        script.act(15.0, HSS, DRA, Act::Reset);
        [17.0, 20.0, 23.0].into_iter().for_each(|time| script.act(time, DRA, HSS, Act::Refused));
    });
    let incident = script.shows("down", HSS, 15.0);
    assert_eq!(
        (incident.failed, incident.end.map(f64::round), &incident.peer),
        (201, Some(25.0), &None)
    );
    says(
        &incident,
        &[
            "hss1.example.net reset the connection to dra1.example.net",
            "left 3 requests unanswered",
        ],
    );
    says(
        &incident,
        &["3 connection attempts", "were refused", "back at 25.0 s", "198 requests for realm"],
    );
}

#[test]
fn a_clean_close_is_an_incident_only_if_traffic_is_lost() {
    says(&outage(true, disconnect).shows("down", HSS, 15.0), &["sent DPR (REBOOTING)"]);
    let script = outage(false, disconnect);
    script.is_calm();
    assert_eq!(
        script.report().peers[0].events,
        ["hss1.example.net sent DPR (REBOOTING) to dra1.example.net, at 15.0 s."]
    );
}

#[test]
fn the_peer_that_gives_up_is_not_the_one_that_went() {
    let script = outage(true, |script| {
        script.act(14.95, DRA, HSS, Act::Send(Message::request(280, 0, 1 << 20, DRA)));
        script.act(21.0, DRA, HSS, Act::Reset);
    });
    let incidents = script.report().check.incidents;
    assert_eq!(incidents.iter().map(|it| &it.node).collect::<Vec<_>>(), [HSS], "{incidents:#?}");
    says(
        &incidents[0],
        &["dra1.example.net reset the connection", "had not answered a watchdog", "3002"],
    );
}

#[test]
fn sessions_that_a_restart_lost_are_its_effect() {
    let mut script = Script::linking(&[(MME, HSS)]);
    let state = |id| vec![uint32(278, id)];
    script.traffic(1.0..15.0, 20.0, &[MME, HSS], |_, _, it| it.answer_avps = state(1));
    script.act(15.0, HSS, MME, Act::Close);
    script.open(16.0, MME, HSS, 2001);
    script.traffic(16.1..60.0, 20.0, &[MME, HSS], |_, time, it| {
        (it.answer_avps, it.result) =
            (state(2), Some(if (35.0..45.0).contains(&time) { 5002 } else { 2001 }));
    });
    says(&script.shows("down", HSS, 15.0), &["new Origin-State-Id", "5002 UNKNOWN_SESSION_ID"]);
}

#[test]
fn a_client_that_leaves_with_requests_in_flight_does_not_make_its_server_silent() {
    let mut script = Script::linking(&[(MME, HSS), (MME2, HSS)]);
    script.calm(1.0..30.0, 20.0, &[MME2, HSS]);
    script.traffic(1.0..15.0, 100.0, &[MME, HSS], |_, time, it| {
        it.result = it.result.filter(|_| time < 14.8)
    });
    script.act(15.0, MME, HSS, Act::Reset);
    script.shows("down", MME, 15.0);
}

#[test]
fn a_node_that_never_carried_a_message_goes_by_its_address() {
    let mut script = Script::linking(&[(MME, HSS)]);
    script.act(1.0, MME, HSS2, Act::Refused);
    script.is_calm();
    script.act(6.0, MME, HSS2, Act::Refused);
    says(&script.shows("down", "192.0.2.6", 1.0), &["2 connection attempts from mme1.example.org"]);
}

#[test]
fn a_refusal_gives_the_result_and_both_lists_of_applications() {
    let refused = |result| {
        let mut script = Script::default();
        for time in [0.0, 5.0, 10.0] {
            script.open(time, MME, HSS, result);
            script.act(time + 0.01, HSS, MME, Act::Close);
        }
        script
    };
    let incident = refused(5010).shows("refused", MME, 0.0);
    assert_eq!(incident.peer.as_deref(), Some(HSS));
    says(
        &incident,
        &["3 CERs", "5010 NO_COMMON_APPLICATION", "advertises S6a/S6d, and the CEA Gy/Ro"],
    );
    refused(4003).is_calm();
}

#[test]
fn a_close_in_place_of_a_cea_is_a_refusal() {
    let mut script = Script::linking(&[(MME2, HSS)]);
    script.act(1.0, MME, HSS, Act::Connect);
    script.act(1.0, MME, HSS, Act::Send(Message::request(257, 0, 1, MME)));
    script.act(1.1, HSS, MME, Act::Close);
    says(
        &script.shows("refused", MME, 1.0),
        &["hss1.example.net closed the connection, with no CEA"],
    );
}

#[test]
fn a_link_that_keeps_closing_flaps_but_a_client_on_errands_does_not() {
    let cycles = |closer, other, requests: f64| {
        let mut script = Script::default();
        for time in [0.0, 10.0, 20.0, 30.0] {
            script.open(time, MME, HSS, 2001);
            script.calm(time + 0.1..time + 1.1, requests, &[MME, HSS]);
            script.act(time + 2.0, closer, other, Act::Close);
        }
        script
    };
    says(
        &cycles(MME, HSS, 0.0).shows("flapping", MME, 2.0),
        &["4 times, about every 10.00 s", "after the CEA"],
    );
    cycles(HSS, MME, 3.0).shows("flapping", HSS, 2.0);
    cycles(MME, HSS, 3.0).is_calm();
}
