//! Runs the program on scripted captures, for the tests of its exports.

use std::path::PathBuf;

use serde_json::Value;

pub use crate::program::diascope;
use crate::support::avps::*;
use crate::support::scenario::*;

/// Standard output, with the capture on standard input.
pub fn export(capture: &[u8], arguments: &[&str]) -> String {
    let output = diascope(arguments).arg("-").write_stdin(capture).output().unwrap();
    assert!(
        matches!(output.status.code(), Some(0 | 1)),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

pub fn parse(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

pub fn events(capture: &[u8], flags: &[&str]) -> Vec<Value> {
    export(capture, &[&["timeline", "--format", "jsonl"], flags].concat())
        .lines()
        .map(parse)
        .collect()
}

pub fn samples() -> Vec<PathBuf> {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/samples")).unwrap();
    let paths = folder.map(|entry| entry.unwrap().path());
    let captures: Vec<_> = paths
        .filter(|path| path.file_name().unwrap().to_string_lossy().contains(".pcap"))
        .collect();
    assert!(!captures.is_empty());
    captures
}

/// `server` asks for 40 % at 1.1 s, is too busy at 1.5 s, sends a load out of range at 1.7 s
/// and ends its report at 2.5 s. One more request comes at 9.5 s.
pub fn overload(server: &'static str) -> Vec<u8> {
    let mut scenario = Scenario::new();
    let offer = [features(1)];
    scenario
        .trip(1.1, &[MME, server])
        .carrying([&offer, &[features(1), report(HOST, 1, 40, 30), host_load(server, 100)]]);
    scenario.trip(1.5, &[MME, server]).carrying([&offer, &offer]).result(3004);
    scenario
        .trip(1.7, &[MME, server])
        .carrying([&offer, &[features(1), host_load(server, 70_000)]]);
    scenario.trip(2.5, &[MME, server]).carrying([&offer, &[features(1), report(HOST, 2, 0, 0)]]);
    scenario.trip(9.5, &[MME, server]).carrying([&offer, &offer]);
    scenario.recording().pcap()
}
