//! Saving messages and findings as small captures.

use std::fs;

use serde_json::Value;

use crate::inspect_scene::*;
use crate::program::{Run, run, run_on, save};
use crate::tls_scene;

fn holds(file: &[u8], part: &[u8]) -> bool {
    file.windows(part.len()).any(|window| window == part)
}

fn commands(saved: &Saved, file: &str) -> String {
    let rows =
        stdout(&mut saved.command(&["messages", file, "-e", "frame.number", "-e", "command"]));
    let mut rows: Vec<_> = rows.lines().map(|row| row.split_once('\t').unwrap()).collect();
    rows.sort_by_key(|(frame, _)| frame.parse::<u64>().unwrap());
    rows.iter().map(|(_, command)| [command, " "].concat()).collect()
}

#[test]
fn chosen_messages_are_saved_with_their_findings_and_their_keys() {
    let saved = attach().saved();
    let done = saved
        .command(&["messages", "in.pcap", "--subscriber", IMSI, "-w", "out.pcapng"])
        .assert()
        .success();
    assert!(String::from_utf8_lossy(&done.get_output().stderr).contains("keys"));
    assert_eq!(commands(&saved, "out.pcapng"), "AIR AIR AIA AIA ULR ULR ULA ULA ");
    let file = fs::read(saved.path("out.pcapng")).unwrap();
    assert!(holds(&file, b"error olr-out-of-range: hss1.example.net ") && holds(&file, &KEY));
}

#[test]
fn a_message_in_several_packets_is_saved_whole() {
    let mut scene = Scene::new();
    scene.recording.mss = 50;
    let stream = [request(318, 2, IMSI).encode(), request(316, 3, IMSI).encode()].concat();
    scene.recording.send(scene.access, true, 1.0, &stream);
    let saved = scene.saved();
    saved.run("messages", &["-Y", "command == ULR", "-w", "out.pcapng"]);
    // The request before it shares a segment, which Wireshark cannot decode without it.
    assert_eq!(commands(&saved, "out.pcapng"), "AIR ULR ");
}

#[test]
fn the_evidence_of_a_finding_shows_the_same_fault_in_the_same_node() {
    let scene = attach();
    let saved = scene.saved();
    let faults = |arguments: &[&str]| {
        let mut check = saved.command(&["check", "--format", "json"]);
        let done = check.args(arguments).write_stdin(scene.recording.pcap()).assert().code(1);
        let document: Value = serde_json::from_slice(&done.get_output().stdout).unwrap();
        let fault =
            |finding: &Value| ["rule", "node", "confidence"].map(|key| finding[key].clone());
        document["findings"].as_array().unwrap().iter().map(fault).collect::<Vec<_>>()
    };
    let found = faults(&["-", "-w", "out.pcapng"]);
    assert_eq!(found, [["olr-out-of-range", HSS, "proven"]]);
    assert_eq!(faults(&["out.pcapng"]), found);
    assert_eq!(commands(&saved, "out.pcapng"), "CER CEA CER CEA ULR ULR ULA ULA ");
    let ladder = stdout(&mut saved.command(&["flow", "out.pcapng"]));
    assert_eq!(ladder.matches("DOIC: loss").count(), 2, "relayed copies are unchanged: {ladder}");
}

#[test]
fn an_input_is_never_overwritten() {
    let scene = attach();
    let saved = scene.saved();
    for command in ["messages", "check"] {
        assert!(saved.refusal(command, &["-w", "./in.pcap"]).contains("input"));
        assert_eq!(fs::read(saved.path("in.pcap")).unwrap(), scene.recording.pcap());
    }
}

fn verdict(run: &Run) -> Vec<[Value; 3]> {
    let fault = |finding: &Value| ["rule", "node", "confidence"].map(|key| finding[key].clone());
    let check = run.json();
    check["findings"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|finding| finding["severity"] != "note")
        .map(fault)
        .collect()
}

#[test]
fn a_finding_that_rests_on_rates_comes_back_or_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let out = save(folder.path(), "out", "");
    let check = |flags: &[&str]| run(&[&["check", "--format", "json"], flags].concat());
    let whole = check(&["samples/deaf-client.pcap.gz", "-w", &out]);
    assert_eq!(verdict(&whole)[0][0], "abatement-ignored");
    assert!(
        !whole.err.contains("reproduce") && verdict(&check(&[&out])) == verdict(&whole),
        "{}",
        whole.err
    );

    let limited = check(&["samples/deaf-client.pcap.gz", "-w", &out, "--write-limit", "0.05"]);
    let (note, file) =
        ("abatement-ignored of pgw1.example.net will not reproduce", fs::read(&out).unwrap());
    assert!(
        limited.err.contains(note) && holds(&file[..1000], note.as_bytes()) && file.len() < 50_000,
        "{}",
        limited.err
    );
}

#[test]
fn evidence_from_tls_opens_without_its_secrets() {
    let folder = tempfile::tempdir().unwrap();
    let out = save(folder.path(), "out", "");
    let shown = |arguments: &[&str]| run_on(tls_scene::with_embedded_secrets(), arguments).out;
    shown(&["messages", "-Y", "diameter.flags.request == 0", "-w", &out]);
    let fields = ["-e", "frame.time_epoch", "-e", "tcp.srcport", "-e", "diameter.hopbyhopid"];
    let answers =
        shown(&[&["messages", "-Y", "diameter.flags.request == 0"], &fields[..]].concat());
    assert_eq!(
        (run(&[&["messages", &out], &fields[..]].concat()).out, answers.lines().count()),
        (answers.clone(), 4)
    );
    assert!(!holds(&fs::read(&out).unwrap(), b"SECRET_0"));
}
