//! Slow, silent and rejecting nodes, missing routes, loops and lossy paths.

use std::ops::Range;

use super::script::{Script, Treatment, says};
use crate::findings::Confidence;
use crate::support::message::Message;
use crate::support::wire::{Recording, Transport};
use crate::testing::documents::report_of;
use crate::testing::{
    DRA, DRA2, Examine, HOST, HSS, HSS2, MME, MME2, S6A, Scenario, features, group, report, text,
    uint32,
};

const ALL: Range<f64> = 1.0..41.0;
const TROUBLE: Range<f64> = 15.0..25.0;

/// Each client has a server of its own behind the agent. `treat` gets the first's requests in
/// the time of trouble.
fn with_trouble(mut treat: impl FnMut(usize, &mut Treatment)) -> Script {
    let mut script = Script::relayed();
    script.calm(ALL, 20.0, &[MME2, DRA, HSS2]);
    script.traffic(ALL, 20.0, &[MME, DRA, HSS], |number, time, it| {
        if TROUBLE.contains(&time) {
            treat(number, it);
        }
    });
    script
}

#[test]
fn a_slow_server_is_named_and_the_agent_that_waits_for_it_is_not() {
    let incident = with_trouble(|_, it| it.in_server = 1.5).shows("slow", HSS, 15.0);
    assert_eq!(
        (incident.requests, incident.failed, incident.end.map(f64::round)),
        (200, 0, Some(25.0))
    );
    says(
        &incident,
        &[
            "is slow",
            "from 10.0 ms to 1.50 s",
            "200 answers took over 1 s",
            "dra1.example.net added 1.5 ms",
        ],
    );
    says(&incident, &["hss2.example.net is healthy", "sent no overload report"]);
    assert_eq!(incident.triggers, []);
}

#[test]
fn a_slow_agent_is_named_and_its_servers_are_not() {
    says(
        &with_trouble(|_, it| it.in_agent = 0.8).shows("slow", DRA, 15.0),
        &["The time that it adds"],
    );
}

#[test]
fn answers_later_than_the_timeout_are_slow_and_not_silent() {
    assert_eq!(with_trouble(|_, it| it.in_server = 9.0).shows("slow", HSS, 15.0).failed, 0);
    assert_eq!(with_trouble(|_, it| it.in_agent = 9.0).shows("slow", DRA, 15.0).failed, 0);
}

#[test]
fn a_server_that_freezes_and_then_answers_everything_was_silent() {
    let script = with_trouble(|number, it| {
        it.in_server = 25.0 - (1.0 + number as f64 / 20.0) + number as f64 / 1e3
    });
    says(&script.shows("silent", HSS, 15.0), &["stopped answering until 25.3 s", "200 requests"]);
}

#[test]
fn servers_that_get_a_stalled_agents_bursts_are_not_named() {
    says(
        &with_trouble(|_, it| (it.in_agent, it.in_server) = (2.0, 0.5)).shows("slow", DRA, 15.0),
        &["hss1.example.net is slow"],
    );
}

#[test]
fn a_capture_that_begins_in_the_trouble_takes_its_calm_from_afterwards() {
    let mut script = Script::relayed();
    script.traffic(ALL, 20.0, &[MME, DRA, HSS], |_, time, it| {
        it.in_server = if time < 35.0 { 0.5 } else { 0.01 }
    });
    says(&script.shows("slow", HSS, 1.0), &["from 10.0 ms to 500 ms"]);
}

#[test]
fn with_no_calm_stretch_the_fixed_limits_apply() {
    let steady = |treat: fn(usize, &mut Treatment)| {
        let mut script = Script::relayed();
        script.traffic(ALL, 20.0, &[MME, DRA, HSS], |number, _, it| treat(number, it));
        script
    };
    steady(|_, it| it.in_server = 0.7).is_calm();
    steady(|_, it| it.in_server = 1.2).shows("slow", HSS, 1.0);
    steady(|n, it| it.result = Some(if n % 4 == 0 { 5001 } else { 2001 })).is_calm();
    steady(|n, it| it.result = Some(if n % 4 == 0 { 2001 } else { 5001 })).shows(
        "rejecting",
        HSS,
        1.0,
    );
    steady(|n, it| it.result = it.result.filter(|_| n % 25 != 0)).is_calm();
    steady(|n, it| it.result = it.result.filter(|_| n % 4 != 0)).shows("silent", HSS, 1.0);
    steady(|_, it| it.result = Some(3006)).is_calm();
}

#[test]
fn a_command_that_is_always_slower_a_hiccup_and_a_few_strays_are_no_incident() {
    let mut script = with_trouble(|_, _| {});
    script.traffic(ALL, 30.0, &[MME, DRA, HSS], |_, _, it| (it.command, it.in_server) = (318, 1.5));
    script.is_calm();
    with_trouble(|number, it| it.in_server = if number < 300 { 0.2 } else { 0.01 }).is_calm();
    with_trouble(|number, it| it.in_server = if number % 50 == 0 { 12.0 } else { 0.01 }).is_calm();
    with_trouble(|number, it| it.result = Some(if number % 40 == 0 { 3004 } else { 2001 }))
        .is_calm();
}

#[test]
fn a_queue_gives_the_rate_of_saturation_the_trigger_and_the_retries() {
    let (mut script, mut free) = (Script::relayed(), 0.0);
    let steady = (0..800).map(|n| (1.0 + f64::from(n) / 20.0, MME, None));
    let surge = (0..400).map(|n| (15.0 + f64::from(n) / 80.0, MME2, Some(n)));
    // Each retry has the session and number of a request that still waits.
    let retries = (0..400).map(|n| (20.01 + f64::from(n) / 30.0, MME2, Some(399 - n / 8)));
    let mut requests: Vec<_> = steady.chain(surge).chain(retries).collect();
    requests.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (time, client, session) in requests {
        free = f64::max(free, time) + 0.02;
        script.request(time, &[client, DRA, HSS], |it| {
            it.in_server = free - time;
            it.request_avps.extend(
                session.into_iter().flat_map(|n| [text(263, &format!("s{n}")), uint32(415, 0)]),
            );
        });
    }
    let incident = script.shows("slow", HSS, 15.0);
    assert_eq!(incident.triggers.iter().map(|it| &it.node).collect::<Vec<_>>(), [MME2]);
    says(
        &incident,
        &["saturated at about 50 req/s", "retries keep the queue full, though the surge is over"],
    );
}

#[test]
fn a_surge_that_everyone_copes_with_is_no_incident() {
    let mut script = with_trouble(|_, it| it.in_server = 0.04);
    script.traffic(TROUBLE, 150.0, &[MME, DRA, HSS], |_, _, it| it.in_server = 0.04);
    script.is_calm();
}

#[test]
fn a_silent_server_is_the_cause_of_the_agents_errors_and_the_others_slowness() {
    let mut script = Script::relayed();
    script.traffic(ALL, 20.0, &[MME2, DRA, HSS2], |_, time, it| {
        it.in_server = if (20.0..24.0).contains(&time) { 0.3 } else { 0.01 }
    });
    script.traffic(ALL, 20.0, &[MME, DRA, HSS], |_, time, it| match time {
        15.0..20.0 => it.result = None,
        20.0..35.0 => (it.path, it.result) = (vec![MME, DRA], Some(3002)),
        _ => {}
    });
    let incident = script.shows("silent", HSS, 15.0);
    assert_eq!((incident.failed, incident.end), (400, Some(35.0)));
    says(
        &incident,
        &[
            "left 100 requests unanswered",
            "300 requests for realm example.net with 3002",
            "hss2.example.net is slow",
        ],
    );
}

#[test]
fn an_agent_that_drops_requests_is_silent() {
    let script = with_trouble(|number, it| {
        if number % 2 == 0 {
            (it.path, it.result) = (vec![MME, DRA], None)
        }
    });
    says(&script.shows("silent", DRA, 15.0), &["left 100 of", "from mme1.example.org"]);
}

#[test]
fn an_agent_that_keeps_its_servers_answers_is_silent() {
    let mut script = with_trouble(|_, _| {});
    script.cancel(|time, by, peer| TROUBLE.contains(&time) && (by, peer) == (DRA, MME));
    script.shows("silent", DRA, 15.0);
}

#[test]
fn a_server_that_froze_before_the_capture_is_silent_if_its_direction_is_there() {
    let frozen = |acknowledges: bool| {
        let mut recording = Recording::new();
        let link = recording.join(Transport::Tcp, "192.0.2.1:40000", "192.0.2.9:3868");
        for (number, time) in Scenario::ticks(0.0..20.0, 10.0) {
            recording.send(
                link,
                true,
                time,
                &Message::request(316, S6A, number as u32, MME).encode(),
            );
            if acknowledges {
                recording.acknowledge(link, false, time);
            }
        }
        report_of(&recording)
            .check
            .incidents
            .iter()
            .map(|it| (it.kind.name(), it.node.clone(), it.end))
            .collect::<Vec<_>>()
    };
    assert_eq!(frozen(true), [("silent", "192.0.2.9".into(), None)]);
    assert_eq!(frozen(false), []);
}

#[test]
fn requests_in_flight_when_the_capture_ends_are_not_lost() {
    let mut script = with_trouble(|_, _| {});
    script.traffic(41.0..41.1, 500.0, &[MME, DRA, HSS], |_, _, it| it.result = None);
    script.is_calm();
}

#[test]
fn answers_that_only_the_probe_lost_are_no_silence() {
    for share in [3, 1] {
        let (mut recording, mut number) = (with_trouble(|_, _| {}).recording(), 0);
        let server: std::net::Ipv4Addr = crate::testing::address(HSS).parse().unwrap();
        recording.packets.retain(|packet| {
            let is_its = packet.ip()[12..16] == server.octets() && TROUBLE.contains(&packet.time);
            number += usize::from(is_its);
            !is_its || number % share != 0
        });
        let report = report_of(&recording);
        assert!(report.links.iter().any(|link| link.unanswered > 50));
        assert_eq!(report.check.incidents, []);
    }
}

#[test]
fn errors_that_jump_show_through_steady_errors_about_subscribers() {
    let mut script = Script::relayed();
    script.traffic(ALL, 30.0, &[MME, DRA, HSS], |number, time, it| match number % 10 {
        0 => it.result = Some(5001),
        1 | 2 if TROUBLE.contains(&time) => {
            (it.result, it.command) = (Some(5012), 318);
            it.answer_avps = vec![text(281, "no\x1bdatabase"), group(279, [text(282, MME)])];
        }
        1 | 2 => it.command = 318,
        _ => {}
    });
    let incident = script.shows("rejecting", HSS, 15.0);
    assert_eq!(incident.failed, 60);
    says(
        &incident,
        &[
            "with 5012 UNABLE_TO_COMPLY.",
            "Authentication-Information requests",
            r#""no\x1bdatabase""#,
        ],
    );
    says(&incident, &["Failed-AVP: Route-Record mme1.example.org"]);
    let failures: Vec<_> =
        script.report().failures.iter().map(|it| (it.node.clone(), it.code, it.count)).collect();
    assert_eq!(failures, [(HSS.into(), 5001, 120), (HSS.into(), 5012, 60)]);
}

#[test]
fn two_faults_that_have_nothing_to_do_with_each_other_are_two_incidents() {
    let mut script = with_trouble(|_, it| it.in_server = 2.0);
    script.traffic(18.0..23.0, 20.0, &[MME2, DRA], |_, _, it| {
        (it.result, it.request_avps) = (Some(3003), vec![text(283, "roam.example.com")]);
    });
    let incidents = script.report().check.incidents;
    let found: Vec<_> = incidents.iter().map(|it| (it.kind.name(), it.node.as_str())).collect();
    assert_eq!(found, [("unroutable", DRA), ("slow", HSS)]);
    assert_eq!(incidents[0].triggers[0].node, MME2);
    says(&incidents[0], &["100 requests for realm roam.example.com with 3003"]);
}

#[test]
fn a_server_that_waits_for_another_is_not_named() {
    let mut script = Script::linking(&[(MME, HSS), (HSS, HSS2)]);
    let delay = |time: f64| if TROUBLE.contains(&time) { 0.9 } else { 0.01 };
    script.traffic(ALL, 20.0, &[MME, HSS], |_, time, it| it.in_server = delay(time) + 0.005);
    script.traffic(1.002..41.002, 20.0, &[HSS, HSS2], |_, time, it| {
        (it.command, it.in_server) = (306, delay(time))
    });
    script.shows("slow", HSS2, 15.0);
}

#[test]
fn a_loop_counts_each_request_once_and_a_spiral_that_succeeds_is_none() {
    let through = |path: &[&'static str], result| {
        let mut script = Script::linking(&[(MME, DRA), (DRA, DRA2), (DRA, HSS)]);
        script.traffic(1.0..11.0, 1.0, path, |_, _, it| it.result = Some(result));
        script
    };
    let script = through(&[MME, DRA, DRA2, DRA], 3005);
    let incident = script.shows("loop", DRA2, 1.0);
    assert_eq!(
        (incident.peer.as_deref(), incident.failed, script.report().failures[0].count),
        (Some(DRA), 10, 10)
    );
    says(&incident, &["dra1.example.net → dra2.example.net → dra1.example.net"]);
    through(&[MME, DRA, DRA2, DRA, HSS], 2001).is_calm();
}

#[test]
fn delay_that_comes_with_retransmissions_is_the_paths() {
    let script = with_trouble(|number, it| {
        if number % 4 == 0 {
            (it.is_retransmitted, it.in_server) = (true, 0.4)
        }
    });
    let incident = script.shows("path", HSS, 15.0);
    assert_eq!(incident.peer.as_deref(), Some(DRA));
    says(&incident, &["50 retransmissions"]);
    with_trouble(|_, it| (it.is_retransmitted, it.in_server) = (true, 0.03)).is_calm();
}

#[test]
fn a_slow_server_behind_a_link_that_always_loses_packets_is_slow() {
    let mut script = Script::relayed();
    script.traffic(ALL, 20.0, &[MME, DRA, HSS], |number, time, it| {
        (it.is_retransmitted, it.in_server) =
            (number % 20 == 0, if TROUBLE.contains(&time) { 0.8 } else { 0.03 });
    });
    script.shows("slow", HSS, 15.0);
}

#[test]
fn at_a_client_the_cause_is_at_or_beyond_the_agent() {
    let at_the_client = |script: Script| {
        let mut recording = script.recording();
        let servers = [HSS, HSS2].map(|name| {
            crate::testing::address(name).parse::<std::net::Ipv4Addr>().unwrap().octets()
        });
        recording.packets.retain(|packet| {
            !packet.ip()[12..20].chunks(4).any(|ip| servers.iter().any(|it| it == ip))
        });
        let incidents = report_of(&recording).check.incidents;
        assert_eq!((incidents.len(), incidents[0].confidence), (1, Confidence::Likely));
        incidents[0].clone()
    };
    let slow = at_the_client(with_trouble(|_, it| it.in_server = 2.0));
    says(
        &slow,
        &["at or beyond dra1.example.net", "from hss1.example.net, and not from hss2.example.net"],
    );
    says(
        &at_the_client(with_trouble(|_, it| it.result = None)),
        &["at or beyond dra1.example.net"],
    );
    assert_eq!(at_the_client(with_trouble(|_, it| it.result = Some(3004))).node, HSS);
}

#[test]
fn an_agent_that_throttles_as_it_was_asked_is_no_incident() {
    let agent = crate::testing::agent(50, |number, time| match number % 2 == 0 && time < 15.0 {
        true => crate::testing::Treatment::Reject(5012),
        false => crate::testing::Treatment::Pass,
    });
    let report = report_of(&agent.recording());
    assert!(report.failures[0].count > 400);
    assert_eq!(report.check.incidents, []);
}

#[test]
fn an_overload_report_is_set_beside_the_incident() {
    let mut script = Script::linking(&[(MME, HSS)]);
    script.traffic(ALL, 20.0, &[MME, HSS], |_, time, it| {
        it.in_server = if TROUBLE.contains(&time) { 0.5 } else { 0.01 };
        (it.request_avps, it.answer_avps) = (vec![features(1)], vec![features(1)]);
        it.answer_avps.extend((time >= 18.0).then(|| report(HOST, 1, 10, 60)));
    });
    says(
        &script.shows("slow", HSS, 15.0),
        &["reported overload (DOIC) 3.5 s after", "fell from 500 ms to 10.0 ms"],
    );
}

#[test]
fn seconds_of_trouble_show_in_a_day_and_the_history_stays_small() {
    let mut script = Script::linking(&[(MME, HSS)]);
    let rng = &mut fastrand::Rng::with_seed(1);
    script.traffic(1.0..86_400.0, 0.2, &[MME, HSS], |_, _, it| {
        it.result = Some(if rng.u8(..20) == 0 { 5001 } else { 2001 })
    });
    script.traffic(50_000.0..50_010.0, 10.0, &[MME, HSS], |_, _, it| it.result = Some(3004));
    let incident = script.shows("rejecting", HSS, 50_000.0);
    assert_eq!((incident.failed, incident.end.map(f64::round)), (100, Some(50_010.0)));
    let outcome = script.recording().outcome();
    let services = outcome.analysis.engine.incidents.services.values();
    assert!(services.map(|history| history.stretches().len()).sum::<usize>() <= 544);
}

#[test]
fn the_messages_that_suffered_are_those_on_the_hop_to_the_cause() {
    let outcome =
        with_trouble(|number, it| it.result = Some(if number % 2 == 0 { 3004 } else { 2001 }))
            .recording()
            .outcome();
    let mut messages = std::collections::BTreeSet::new();
    outcome
        .analysis
        .each_suffering(|message, incident| _ = messages.insert((message, incident)))
        .unwrap();
    assert_eq!(messages.len(), 200);
}
