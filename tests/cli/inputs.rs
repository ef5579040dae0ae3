//! Exports, logs, mirrors, skewed probes and TLS, as operators bring them.

use serde_json::Value;

use crate::inspect_scene::{DRA, HSS, MME, Scene, attach, features, host_report, request};
use crate::program::{Run, diascope, run, run_on, save};
use crate::support::message::Message;
use crate::support::wire::{Packet, Recording, Transport, file, packet};
use crate::tls_scene::{self, SESSION};

const CLIENT: &str = "192.0.2.1:40001";
const SERVER: &str = "192.0.2.9:3868";

fn exchange(id: u32) -> [Message; 2] {
    let request = request(316, id, "001010000000001").with(features(1));
    let answer = request.answer(HSS, 2001).with_all([features(1), host_report(1, 0)]);
    [request, answer]
}

/// Twenty transactions of 5 ms, half a second apart.
fn direct(transport: Transport) -> Recording {
    let mut recording = Recording::new();
    let link = recording.join(transport, CLIENT, SERVER);
    for id in 1..=20 {
        let ([request, answer], time) = (exchange(id), f64::from(id) / 2.0);
        recording.send(link, true, time, &request.encode());
        recording.send(link, false, time + 0.005, &answer.encode());
    }
    recording
}

/// The number of messages and the kinds of remark, where there is no finding.
#[track_caller]
fn sound(run: Run) -> (u64, String) {
    let check = run.json();
    assert_eq!(check["findings"], Value::Array(vec![]));
    let kinds: Vec<_> = check["quality"]
        .as_array()
        .unwrap()
        .iter()
        .map(|remark| remark["kind"].as_str().unwrap())
        .filter(|&kind| kind != "unnamed-ends")
        .collect();
    (check["capture"]["messages"].as_u64().unwrap(), kinds.join(" "))
}

fn check(capture: Vec<u8>) -> Run {
    run_on(capture, &["check", "--format", "json"])
}

fn routes(capture: Vec<u8>) -> Vec<String> {
    run_on(capture, &["messages", "-e", "node.src", "-e", "node.dst"])
        .out
        .lines()
        .map(Into::into)
        .collect()
}

#[test]
fn mirror_formats_are_read() {
    fn udp(port: u16, parts: [&[u8]; 2]) -> Vec<u8> {
        let to = format!("203.0.113.2:{port}").parse().unwrap();
        packet::ethernet(&packet::udp("203.0.113.1:50000".parse().unwrap(), to, &parts.concat()))
    }
    fn tagged(frame: &[u8], tag: &[u8]) -> Vec<u8> {
        [&frame[..12], tag, &frame[12..]].concat()
    }
    fn erf(frame: &[u8]) -> Vec<u8> {
        let lengths = packet::words(&[0x8204_0000 | (frame.len() as u32 + 26), frame.len() as u32]);
        [&file::little(&[0, 1_772_359_200])[..], &lengths, &[5; 8], &[0; 2], frame].concat()
    }
    type Wrap = fn(&[u8]) -> Vec<u8>;
    let forms: [(u16, Wrap); 9] = [
        (1, |frame| udp(37008, [&[1, 0, 0, 1, 0, 41, 2, 0, 9, 1], frame])),
        (1, |frame| udp(30030, [&[0, 0, 0, 1, 0, 0, 0, 2], &frame[14..]])),
        (178, |frame| [b"MGC\x00", frame].concat()),
        (178, |frame| [b"MGC\x80\0\x03\x03\x01\x01", frame].concat()),
        (178, |frame| [b"MGC\x82\0\0\x02\0\0\0", &frame[14..]].concat()),
        (1, |frame| tagged(frame, b"\xd2\x8b\0\x01\0\x10eight by")),
        (1, |frame| tagged(frame, b"\xd2\x8b\0\x01\x01\x20six by")),
        (1, |frame| tagged(frame, b"\x89\x09\x01\x01\0\x01\0\x2a")),
        (197, erf),
    ];
    for (index, (link_type, wrap)) in forms.into_iter().enumerate() {
        let mut recording = direct(Transport::Tcp);
        recording.link_type = link_type;
        recording.packets.iter_mut().for_each(|packet| packet.bytes = wrap(&packet.bytes));
        assert_eq!(sound(check(recording.pcap())), (40, "".into()), "{index}");
    }
    let native =
        direct(Transport::Sctp).packets.iter().flat_map(|packet| erf(&packet.bytes)).collect();
    assert_eq!(sound(check(native)), (40, "".into()));
}

fn tag(code: u16, value: &[u8]) -> Vec<u8> {
    [&code.to_be_bytes(), &(value.len() as u16).to_be_bytes(), value].concat()
}

/// `path` picks the networks of the two addresses.
fn exported(time: f64, tags: &[u8], (from_client, path): (bool, u8), payload: &[u8]) -> Packet {
    let mut ends = [([10, path, 0, 1], 40001u32), ([10, path, 0, 9], 3868)];
    ends.rotate_left(usize::from(!from_client));
    let addresses = (0..)
        .zip(ends)
        .flat_map(|(side, (ip, port))| [tag(20 + side, &ip), tag(25 + side, &port.to_be_bytes())]);
    Packet::new(time, [tags, &addresses.flatten().collect::<Vec<_>>(), &[0; 4], payload].concat())
}

#[test]
fn an_export_at_layer_4_is_reassembled() {
    let (mut packets, mut next) = (Vec::new(), [1, 1]);
    for (index, message) in (1..=3).flat_map(exchange).enumerate() {
        let (bytes, side) = (message.encode(), index % 2);
        // Wireshark exports a first part, and then the whole again.
        for (part, is_whole) in [(&bytes[..60], 0), (&bytes[..], 1)] {
            let numbers =
                packet::words(&[next[side], next[side] + part.len() as u32, next[1 - side]]);
            let info = [&[0, 1][..], &numbers, &[is_whole, 0, 0x18, 0, 0]].concat();
            let time = index as f64 / 10.0 + f64::from(is_whole) / 50.0;
            packets.push(exported(
                time,
                &[tag(14, b"tcp.port"), tag(34, &info)].concat(),
                (side == 0, 0),
                part,
            ));
        }
        next[side] += bytes.len() as u32;
    }
    assert_eq!(sound(check(file::pcapng(252, &packets))), (6, "".into()));
}

#[test]
fn an_export_at_layer_7_blames_nobody_for_a_missing_message_and_joins_the_paths_of_sctp() {
    let (mut packets, tags) = (Vec::new(), [tag(12, b"diameter"), tag(24, &[0, 0, 0, 1])].concat());
    for id in 1..=30 {
        let paths = [u8::from(id > 20) * 2, u8::from(id > 5)];
        for (side, message) in exchange(id)
            .iter()
            .enumerate()
            .filter(|&(side, _)| ![(9, 0), (12, 1)].contains(&(id, side)))
        {
            packets.push(exported(
                f64::from(id) + side as f64 / 100.0,
                &tags,
                (side == 0, paths[side]),
                &message.encode(),
            ));
        }
    }
    let capture = file::pcapng(252, &packets);
    assert!(sound(check(capture.clone())).1.starts_with("exported"));
    let report = run_on(capture, &["report", "--format", "json"]).json();
    assert_eq!(report["nodes"].as_array().unwrap().len(), 2, "{report:#}");
    assert_eq!(report["nodes"][0]["addresses"].as_array().unwrap().len(), 3, "{report:#}");
}

#[test]
fn a_log_gets_its_directions_from_the_messages() {
    let log: String =
        (1..=2).flat_map(exchange).map(|message| hex::encode(message.encode()) + "\n").collect();
    assert_eq!(
        routes(log.clone().into()),
        [[MME, HSS], [HSS, MME], [MME, HSS], [HSS, MME]].map(|ends| ends.join("\t"))
    );
    let state = run_on(log.into(), &["state", "--format", "json"]).json();
    let client =
        state["nodes"].as_array().unwrap().iter().find(|node| node["name"] == MME).unwrap();
    assert_eq!(client["reacting"][0]["subject"], HSS);
}

#[test]
fn an_agents_log_shows_the_agent_and_the_same_fault() {
    let listed = run_on(
        attach().recording.pcap(),
        &["messages", "-x", "--show-secrets", "--format", "jsonl"],
    );
    let log: String = listed
        .out
        .lines()
        .map(|line| format!("{}\n", serde_json::from_str::<Value>(line).unwrap()["hex"]))
        .collect();
    let faults = |capture| {
        let fault = |finding: &Value| [finding["rule"].clone(), finding["node"].clone()];
        check(capture).json()["findings"].as_array().unwrap().iter().map(fault).collect::<Vec<_>>()
    };
    assert_eq!(faults(log.clone().into()), faults(attach().recording.pcap()));
    assert_eq!(faults(log.clone().into())[0], ["olr-out-of-range", HSS]);
    assert_eq!(
        routes(log.into())[10..14],
        [[MME, DRA], [DRA, HSS], [HSS, DRA], [DRA, MME]].map(|ends| ends.join("\t"))
    );
}

#[test]
fn text2pcaps_one_direction_becomes_two() {
    let (mut packets, mut sequence) = (Vec::new(), 0);
    for bytes in exchange(1).map(|message| message.encode()) {
        let ip = packet::tcp(
            "10.1.1.1:3868".parse().unwrap(),
            "10.2.2.2:3868".parse().unwrap(),
            sequence,
            0,
            0,
            &bytes,
        );
        packets.push(Packet::new(0.0, [b" RECV\0 SEND\0\x08\0", &ip[..]].concat()));
        sequence += bytes.len() as u32;
    }
    assert_eq!(
        routes(file::pcapng(1, &packets)),
        [[MME, HSS], [HSS, MME]].map(|ends| ends.join("\t"))
    );
    let bare = exchange(1).map(|message| Packet::new(0.0, message.encode()));
    assert_eq!(routes(file::pcapng(147, &bare)), routes(file::pcapng(1, &packets)));
}

#[test]
fn payloads_that_an_anonymiser_overwrote_are_no_fault() {
    for (transport, fill) in [(Transport::Tcp, 0), (Transport::Sctp, 0), (Transport::Tcp, b'X')] {
        for from in [112, 128, 150, 171] {
            let mut recording = direct(transport);
            recording.packets.iter_mut().for_each(|packet| packet.bytes[from..].fill(fill));
            assert!(sound(check(recording.pcap())).1.contains("masked"), "{transport:?} {from}");
        }
    }
}

#[test]
fn a_file_for_each_direction_is_mended_whichever_clock_is_ahead() {
    for (transport, skew) in [
        (Transport::Tcp, -0.3),
        (Transport::Sctp, -3600.0),
        (Transport::Tcp, 7.0),
        (Transport::Tcp, 0.0),
    ] {
        let (folder, packets) = (tempfile::tempdir().unwrap(), direct(transport).packets);
        let direction = |side, skew: f64| {
            let own = packets.iter().skip(side).step_by(2);
            file::pcap(
                1,
                &own.map(|packet| Packet { time: packet.time + skew, ..packet.clone() })
                    .collect::<Vec<_>>(),
            )
        };
        let files = [
            save(folder.path(), "rx", direction(0, 0.0)),
            save(folder.path(), "tx", direction(1, skew)),
        ];
        let check = |flags: &[&str]| {
            run(&[&["check", "--format", "json", &files[0], &files[1]], flags].concat())
        };
        if skew == 0.0 {
            assert_eq!(sound(check(&[])), (40, "".into()));
            continue;
        }
        let offset = format!("{}={:.3}", files[1], -skew - 0.005);
        assert!(
            check(&[]).err.contains(&format!("mended as by --offset {offset}")),
            "{}",
            check(&[]).err
        );
        assert_eq!(sound(check(&[])), (40, "clock-skew".into()));
        assert_eq!(sound(check(&["--offset", &offset])), (40, "".into()));
        assert!(
            check(&["--offset", "tx=-99"]).err.contains(&format!("Mend it with --offset {offset}"))
        );
    }
}

#[cfg(unix)]
#[test]
fn a_key_log_is_read_once_in_any_encoding_and_its_fault_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let capture = save(folder.path(), "tls", tls_scene::encrypted().pcap());
    let with = |log: Vec<u8>| {
        Run::of(diascope(&["messages", &capture, "--keylog", "/dev/stdin"]).write_stdin(log))
    };
    let secrets: Vec<_> = SESSION.lines().filter(|line| line.contains("SECRET_0")).collect();
    let marked = |ending| format!("\u{feff}{}", secrets.join(ending));
    for log in [
        marked("\r").into_bytes(),
        marked("\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ] {
        assert_eq!(with(log).out.lines().count(), 8);
    }
    for (log, cause) in
        [(String::new(), "holds no secrets"), (SESSION.replace(" 21e4", " 0000"), "none matches")]
    {
        let refused = with(log.into());
        assert!(
            refused.code == 2 && refused.err.contains(cause) && !refused.err.contains("--keylog"),
            "{}",
            refused.err
        );
    }
}

#[test]
fn every_command_fails_where_no_message_could_be_read() {
    let commands: [&[&str]; 8] = [
        &["report"],
        &["check"],
        &["messages"],
        &["messages", "--format", "jsonl"],
        &["flow"],
        &["state"],
        &["timeline"],
        &["stats"],
    ];
    let mut unknown = attach().recording;
    unknown.link_type = 150;
    let mut other = Recording::new();
    other
        .push(0.0, &packet::udp(CLIENT.parse().unwrap(), "192.0.2.9:53".parse().unwrap(), b"name"));
    for command in commands.into_iter().chain([&["live", "-i"][..]]) {
        for (capture, cause) in
            [(tls_scene::encrypted().pcap(), "encrypted"), (unknown.pcap(), "link type 150")]
        {
            let refused = run_on(capture, command);
            assert!(
                refused.code == 2 && refused.err.contains(cause),
                "{command:?}: {}",
                refused.err
            );
        }
        assert_eq!(run_on(other.pcap(), command).code, 0, "{command:?}");
    }
}

#[test]
fn live_saves_embedded_secrets() {
    let folder = tempfile::tempdir().unwrap();
    let saved = save(folder.path(), "saved", "");
    assert_eq!(run_on(tls_scene::with_embedded_secrets(), &["live", "-w", &saved, "-i"]).code, 0);
    assert_eq!(run(&["messages", &saved]).out.lines().count(), 8);
}

#[test]
fn identifiers_that_are_used_again_an_hour_later_are_another_journey() {
    let mut scene = Scene::new();
    for time in [1.0, 3601.0] {
        let [request, answer] = exchange(7);
        scene.relay(time, request, answer, |message| message);
    }
    assert_eq!(scene.saved().frames(&["--frame", "5"]), [5, 6, 7, 8]);
}
