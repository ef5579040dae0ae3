//! Captures with something wrong with them, and inputs made to exhaust the tracker.

use serde_json::{Value, json};

use crate::program::{run, run_on, save};
use crate::support::avps::*;
use crate::support::message::{Message, bytes, text, uint32};
use crate::support::scenario::*;
use crate::support::wire::{Recording, Transport, packet};

fn check(recording: &Recording) -> Value {
    run_on(recording.pcap(), &["check", "--format", "json"]).json()
}

fn remarks(check: &Value) -> Vec<&str> {
    check["quality"]
        .as_array()
        .unwrap()
        .iter()
        .map(|remark| remark["kind"].as_str().unwrap())
        .collect()
}

fn steady() -> Scenario {
    let (mut scenario, answer) = (Scenario::new(), [features(1), report(HOST, 1, 10, 30)]);
    for (_, time) in Scenario::ticks(1.0..9.0, 20.0) {
        scenario.trip(time, &[MME, DRA, HSS]).carrying([
            &[features(1)],
            &[features(1)],
            &answer,
            &answer,
        ]);
    }
    scenario
}

#[test]
fn each_imperfection_is_named_and_blames_nobody() {
    type Spoil = fn(&mut Recording);
    let cases: [(&str, Spoil); 4] = [
        ("loss", |recording| _ = recording.packets.drain(100..103)),
        ("duplicates", |recording| {
            recording.packets = recording
                .packets
                .iter()
                .flat_map(|packet| [packet.clone(), packet.clone()])
                .collect()
        }),
        ("cut-messages", |recording| {
            recording.packets.iter_mut().skip(20).for_each(|packet| packet.snap(200))
        }),
        ("one-way-links", |recording| {
            recording.packets.retain(|packet| packet.ip()[12..16] != [192, 0, 2, 1])
        }),
    ];
    assert_eq!(remarks(&check(&steady().recording())), [""; 0]);
    for (kind, spoil) in cases {
        let mut recording = steady().recording();
        spoil(&mut recording);
        let check = check(&recording);
        assert!(remarks(&check).contains(&kind), "{kind}: {check}");
        assert_eq!(check["findings"], json!([]), "{kind}");
    }
}

#[test]
fn a_request_cut_before_its_route_records_names_nobody() {
    let mut scenario = Scenario::midway();
    for time in [1.0, 2.0] {
        scenario.trip(time, &[MME, DRA, DRA2, HSS]);
    }
    let mut recording = scenario.seen_at(DRA2).recording();
    let length = recording.packets[4].bytes.len();
    recording.packets[4].snap(length - 24);
    let nodes = &run_on(recording.pcap(), &["report", "--format", "json"]).json()["nodes"];
    assert!(nodes.as_array().unwrap().iter().any(|node| node["name"] == DRA), "{nodes}");
}

#[test]
fn an_answer_whose_request_fell_into_an_sctp_hole_is_no_stray() {
    let mut recording = Recording::new();
    let link = recording.connect(Transport::Sctp, "192.0.2.1:40000", "192.0.2.9:3868");
    let request = |id| Message::request(316, S6A, id, MME).with(features(1));
    for id in [1, 2] {
        recording.send(link, true, id.into(), &request(id).encode());
    }
    recording.packets.pop();
    // As where the probe misses the acknowledgements, so that only later data shows the hole.
    let answer =
        request(2).answer(HSS, 2001).with(features(1)).with(report(HOST, 1, 10, 30)).encode();
    let tsn = recording.sender(link, false).next;
    recording.chunks(link, false, 2.1, &packet::DataChunk::whole(tsn, &answer).encode());
    for (n, time) in Scenario::ticks(2.3..4.0, 20.0) {
        let tsn = recording.sender(link, true).next + n as u32;
        recording.chunks(
            link,
            true,
            time,
            &packet::DataChunk::whole(tsn, &request(n as u32 + 3).encode()).encode(),
        );
    }
    let check = check(&recording);
    assert_eq!((remarks(&check), &check["findings"]), (vec!["loss", "unnamed-ends"], &json!([])));
}

#[test]
fn without_diameter_it_says_what_was_there() {
    let (mut recording, from, to) =
        (Recording::new(), "192.0.2.1:5060".parse().unwrap(), "192.0.2.2:5060".parse().unwrap());
    recording.push(0.0, &packet::udp(from, to, b"OPTIONS sip:example.org SIP/2.0"));
    let report = run_on(recording.pcap(), &[]).out;
    assert!(
        report.contains("No Diameter messages were found.")
            && report.contains("UDP (1 packet, port 5060)"),
        "{report}"
    );
}

#[test]
fn one_identity_on_two_machines_is_named_and_its_numbers_are_not_judged() {
    let mut scenario = Scenario::new();
    for (n, time) in Scenario::ticks(1.0..12.0, 4.0) {
        let (machine, number) = [(HSS, 500), (HSS2, 7)][n % 2];
        let answer = [features(1), report(HOST, number, 10, 30), uint32(278, number as u32)];
        scenario
            .trip(time, &[MME, machine])
            .carrying([&[features(1)], &answer])
            .edit(1, |answer| answer.replacing(text(264, HSS)));
    }
    let check = check(&scenario.recording());
    assert_eq!((remarks(&check), &check["findings"]), (vec!["shared-identity"], &json!([])));
}

#[test]
fn skew_between_probes_is_a_warning_until_an_offset_mends_it() {
    let folder = tempfile::tempdir().unwrap();
    let near = save(folder.path(), "near.pcap", steady().seen_at(MME).recording().pcap());
    for skew in [-1.5, 1.5] {
        let mut far = steady().seen_at(HSS).recording();
        far.packets.iter_mut().for_each(|packet| packet.time += skew);
        let far = save(folder.path(), "far.pcap", far.pcap());
        let skewed = run(&["check", &near, &far, "--format", "json"]);
        assert!(
            skewed.err.contains("skew") && remarks(&skewed.json()) == ["clock-skew"],
            "{}",
            skewed.out
        );
        assert_eq!(skewed.json()["findings"], json!([]));
        let mended = run(&[
            "check",
            &near,
            &far,
            "--offset",
            &format!("{far}={}", -skew),
            "--format",
            "json",
        ]);
        assert_eq!((mended.err.as_str(), remarks(&mended.json())), ("", vec![]));
    }
}

#[test]
fn scrambled_messages_and_times_never_crash_a_command() {
    let mut scenario = steady();
    for (n, time) in Scenario::ticks(1.0..9.0, 20.0) {
        let answer = |name| {
            [
                peer_reply(name),
                peer_report(name, n as u64 / 20, 50, 2),
                rate_report(REALM, 1, 9, 3),
                peer_load(name, 5),
                host_load(HSS2, 9),
            ]
        };
        scenario.trip(time, &[MME2, DRA, HSS2]).carrying([
            &[peer_offer(MME2)],
            &[peer_offer(DRA)],
            &answer(HSS2),
            &answer(DRA),
        ]);
    }
    let sound = scenario.recording().packets;
    for seed in 0..25 {
        let (mut random, mut recording) = (fastrand::Rng::with_seed(seed), Recording::new());
        recording.packets = sound.clone();
        for packet in &mut recording.packets {
            // Past the TCP header, so that the damage reaches the tracker and the rules.
            for _ in 0..random.usize(..4).min(packet.bytes.len().saturating_sub(58)) {
                let at = random.usize(58..packet.bytes.len());
                packet.bytes[at] = [0, 1, 2, 0x80, 0xff, random.u8(..)][random.usize(..6)];
            }
            if random.usize(..200) == 0 {
                packet.time += [-1e9, -3.0, 40.0, 2e9][random.usize(..4)];
            }
        }
        for command in ["report", "state", "timeline"] {
            let run = run_on(recording.pcap(), &[command]);
            assert!(
                run.code == 0 && run.out.contains("example"),
                "{command}, seed {seed}: {}",
                run.err
            );
        }
    }
}

/// Requests that nobody answers, and then one with a fault, which must still be found.
fn flood(count: u32, request: impl Fn(u32) -> Message) -> Value {
    let mut recording = Recording::new();
    let [good, bad] = [40_000, 40_001].map(|port| {
        recording.connect(Transport::Tcp, &format!("192.0.2.1:{port}"), "192.0.2.9:3868")
    });
    recording.send(good, true, 0.0, &Message::request(257, 0, 0, MME).encode());
    for batch in (0..count).step_by(1000) {
        let messages: Vec<u8> =
            (batch..count.min(batch + 1000)).flat_map(|n| request(n).encode()).collect();
        recording.send(bad, true, 1.0 + f64::from(batch) * 1e-6, &messages);
    }
    recording.send(good, true, 3.0, &Message::request(316, S6A, 1, MME).with(features(4)).encode());
    let check = check(&recording);
    assert_eq!(
        (&check["capture"]["messages"], &check["findings"][0]["rule"]),
        (&json!(count + 2), &json!("features-without-loss"))
    );
    check
}

#[test]
fn too_many_pending_requests_and_identities_are_counted() {
    let check = flood(410_000, |n| Message::request(316, S6A, n, &format!("host{n}.example.org")));
    let text = check["quality"].to_string();
    assert!(
        text.contains("requests forgotten before their answers")
            && text.contains("identities not read"),
        "{text}"
    );
}

#[test]
fn one_identifier_for_every_request_and_deep_nesting_are_no_trouble() {
    assert!(remarks(&flood(50_000, |_| Message::request(316, S6A, 7, MME2))).contains(&"limit"));
    let depth = 100_000u32;
    let nested: Vec<u8> = (0..depth)
        .flat_map(|level| [623, (depth - level) * 8])
        .flat_map(u32::to_be_bytes)
        .collect();
    flood(1, |n| Message::request(316, S6A, n, MME2).with(bytes(621, &nested)));
}
