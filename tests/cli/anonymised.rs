//! `--anonymise`, with every output.

use std::fs;

use serde_json::Value;

use crate::inspect_scene::*;
use crate::program::{run, run_on, save};
use crate::support::wire::{Recording, Transport, packet};

/// The MSISDN 1555010 in TBCD.
const MSISDN: [u8; 4] = [0x51, 0x55, 0x10, 0xf0];

fn holds(file: &[u8], part: &[u8]) -> bool {
    memchr::memmem::find(file, part).is_some()
        || memchr::memmem::find(file, hex::encode(part).as_bytes()).is_some()
}

fn verdict(report: &Value) -> Vec<Value> {
    let keys = ["rule", "kind", "node", "confidence", "count", "first_time", "start", "end"];
    let entries =
        ["findings", "incidents"].into_iter().flat_map(|list| report[list].as_array().unwrap());
    entries
        .flat_map(|entry| keys.map(|key| entry[key].clone()))
        .chain([report["capture"]["messages"].clone()])
        .collect()
}

#[test]
fn no_output_has_a_subscriber_or_a_key() {
    let mut scene = attach();
    scene.recording.push(
        4.0,
        &packet::udp(
            "192.0.2.1:2123".parse().unwrap(),
            "192.0.2.7:2123".parse().unwrap(),
            IMSI.as_bytes(),
        ),
    );
    let folder = tempfile::tempdir().unwrap();
    let capture = save(folder.path(), &format!("{IMSI}.pcap"), scene.recording.pcap());
    let out = save(folder.path(), "out", "");
    let commands: [&[&str]; 9] = [
        &["messages", "-w"],
        &["check", "-w"],
        &["messages", "-V", "--show-secrets", "-o"],
        &["messages", "-x", "--show-secrets", "--format", "jsonl", "-o"],
        &["messages", "-e", "frame", "-e", "e212.imsi", "-o"],
        &["messages", "--format", "csv", "-o"],
        &["stats", "--by", "subscriber,session", "-o"],
        &["report", "--format", "html", "-o"],
        &["report", "--format", "json", "-o"],
    ];
    for command in commands {
        let secrets = [IMSI.as_bytes(), &KEY, &MSISDN, b"mme1;13"];
        let leaks = |flags: &[&str]| {
            assert!(run(&[command, &[&out, &capture], flags].concat()).code < 2, "{command:?}");
            secrets.iter().any(|secret| holds(&fs::read(&out).unwrap(), secret))
        };
        assert!(leaks(&[]) && !leaks(&["--anonymise"]), "{command:?}");
    }
}

#[test]
fn messages_are_chosen_by_their_real_identities_and_a_key_fixes_the_pseudonyms() {
    let saved = attach().saved();
    let names = |flags: &[&str]| {
        saved.run(
            "messages",
            &[&["-Y", &format!("e212.imsi == {IMSI}"), "-e", "e212.imsi"], flags].concat(),
        )
    };
    let keyed = names(&["--anonymise-key", "one"]);
    assert!(
        keyed.lines().count() == 4
            && keyed.lines().all(|name| name.len() == 15 && keyed.starts_with(name))
    );
    fs::write(saved.path("key"), "one\r\n").unwrap();
    assert_eq!(names(&["--anonymise-key", "@key"]), keyed);
    assert_ne!(names(&["--anonymise"]), names(&["--anonymise"]));
    assert_eq!(
        saved.frames(&["--anonymise", "--subscriber", IMSI]),
        saved.frames(&["--subscriber", IMSI])
    );
}

#[test]
fn nodes_are_replaced_on_request_and_the_configuration_follows() {
    let saved = attach().saved();
    fs::write(saved.path("c.toml"), "[trust]\nmay_not_receive = ['mm*.example.org']").unwrap();
    let rules = |flags: &[&str]| {
        let text =
            saved.run("report", &[&["--format", "json", "--config", "c.toml"], flags].concat());
        let report: Value = serde_json::from_str(&text).unwrap();
        (
            report["findings"]
                .as_array()
                .unwrap()
                .iter()
                .map(|finding| finding["rule"].to_string())
                .collect::<Vec<_>>(),
            text,
        )
    };
    let ((before, _), (after, text)) = (rules(&[]), rules(&["--anonymise-nodes"]));
    assert!(before == after && before.concat().contains("report-leaked"), "{before:?} {after:?}");
    saved.run("messages", &["--anonymise-nodes", "-w", "out"]);
    for output in [text.into_bytes(), fs::read(saved.path("out")).unwrap()] {
        let nodes: [&[u8]; 6] = [
            b"example",
            b"hss1",
            b"192.0.2.",
            b"2001:db8",
            &[192, 0, 2, 5],
            &[0x20, 1, 0x0d, 0xb8],
        ];
        assert!(!nodes.iter().any(|node| holds(&output, node)));
    }
}

/// Gaps, a cut, wrong headers, retransmissions, a full window, a reset, refusals and a close.
fn troubled(transport: Transport, port: u16) -> Recording {
    let (mut recording, server) = (Recording::new(), format!("192.0.2.9:{port}"));
    recording.push(
        0.0,
        &packet::udp("192.0.2.1:53".parse().unwrap(), "192.0.2.7:53".parse().unwrap(), b"other"),
    );
    for (start, client) in [(0.0, "192.0.2.1:40001"), (30.0, "192.0.2.1:40002")] {
        let link = recording.join(transport, client, &server);
        recording.handshake(link, start + 0.5);
        for id in 1..=100 {
            let (time, request) = (start + 1.0 + f64::from(id) / 10.0, request(316, id, IMSI));
            let mut bytes = request.encode();
            match id {
                30 => bytes[0] = 2,
                40 => bytes[3] += 8,
                50 => bytes[27] = 3,
                _ => {}
            }
            recording.send(link, true, time, &bytes);
            match id {
                10 => drop(recording.packets.pop()),
                20 => recording.packets.last_mut().unwrap().snap(120),
                60..70 => {
                    let mut again = recording.packets.last().unwrap().clone();
                    again.time += 0.03;
                    recording.packets.push(again);
                }
                _ => {}
            }
            recording.send(link, false, time + 0.05, &request.answer(HSS, 2001).encode());
        }
        if start > 0.0 {
            recording.close(link, start + 12.0);
            continue;
        }
        recording.reset(link, 12.0);
        for attempt in 0..4 {
            let refused =
                recording.join(transport, &format!("192.0.2.1:{}", 41000 + attempt), &server);
            let (count, time) = (recording.packets.len(), 13.0 + f64::from(attempt) * 4.0);
            recording.handshake(refused, time);
            recording.packets.truncate(count + 1);
            if attempt < 2 {
                let end = if transport == Transport::Tcp {
                    |r: &mut Recording, l, t| r.segment(l, false, t, packet::RST | packet::ACK, &[])
                } else {
                    |r: &mut Recording, l, t| r.chunks(l, false, t, &packet::chunk(6, 0, &[]))
                };
                end(&mut recording, refused, time + 0.001);
            }
        }
    }
    recording
}

#[test]
fn the_saved_capture_has_the_same_findings_incidents_and_gaps() {
    let folder = tempfile::tempdir().unwrap();
    let out = save(folder.path(), "out", "");
    for (transport, port) in
        [(Transport::Tcp, 3868), (Transport::Tcp, 7000), (Transport::Sctp, 3868)]
    {
        let capture = troubled(transport, port).pcap();
        let before = run_on(capture.clone(), &["report", "--format", "json"]).json();
        assert_eq!(run_on(capture, &["messages", "--anonymise", "-w", &out]).code, 0);
        let after = run(&["report", "--format", "json", &out]).json();
        assert!(
            before["findings"][0]["rule"] == "malformed-message"
                && before["incidents"][0]["kind"] == "down",
            "{before:#}"
        );
        assert_eq!(verdict(&after), verdict(&before), "{transport:?} {port}");
        let counts = |report: &Value| {
            report["quality"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|remark| remark["kind"] != "duplicates")
                .map(|remark| [remark["kind"].clone(), remark["count"].clone()])
                .collect::<Vec<_>>()
        };
        assert_eq!(counts(&after), counts(&before), "{transport:?} {port}");
    }
}

#[test]
fn a_tap_is_anonymised_as_it_is_saved() {
    let folder = tempfile::tempdir().unwrap();
    let (out, capture) = (save(folder.path(), "out", ""), attach().recording.pcap());
    assert_eq!(run_on(capture.clone(), &["live", "--anonymise", "-w", &out, "-i"]).code, 0);
    assert!(![IMSI.as_bytes(), &KEY].iter().any(|secret| holds(&fs::read(&out).unwrap(), secret)));
    let before = run_on(capture, &["report", "--format", "json"]).json();
    assert_eq!(verdict(&run(&["report", "--format", "json", &out]).json()), verdict(&before));
}
