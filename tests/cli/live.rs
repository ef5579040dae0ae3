//! `live` on a pipe, which needs no privilege.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, ChildStderr, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::avps::{HOST, features, host_load, report};
use crate::support::scenario::{HSS, MME, Scenario};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_diascope");
/// Only so that a failure ends.
const PATIENCE: Duration = Duration::from_secs(60);

/// A running `diascope live --format jsonl`.
pub struct Live {
    child: Child,
    lines: Receiver<Value>,
    stderr: BufReader<ChildStderr>,
    greeting: String,
    pub events: Vec<Value>,
}

impl Live {
    /// Returns once it listens.
    pub fn start(folder: &Path, args: &[&str]) -> Live {
        let mut command = Command::new(PROGRAM);
        command.current_dir(folder).args(["live", "--format", "jsonl"]).args(args);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut child = command.spawn().unwrap();
        let (stdout, (sender, lines)) = (child.stdout.take().unwrap(), mpsc::channel());
        std::thread::spawn(move || {
            for line in BufReader::new(stdout).lines() {
                _ = sender.send(serde_json::from_str(&line.unwrap()).unwrap());
            }
        });
        let (mut stderr, mut greeting) =
            (BufReader::new(child.stderr.take().unwrap()), String::new());
        stderr.read_line(&mut greeting).unwrap();
        assert!(greeting.contains("listening on"), "{greeting}");
        Live { child, lines, stderr, greeting, events: Vec::new() }
    }

    fn feed(&mut self, bytes: &[u8]) {
        self.child.stdin.as_mut().unwrap().write_all(bytes).unwrap();
    }

    pub fn wait_for(&mut self, event: &str) -> Value {
        loop {
            if let Some(found) = self.events.iter().find(|line| line["event"] == event) {
                return found.clone();
            }
            let line = self.lines.recv_timeout(PATIENCE);
            self.events.push(line.unwrap_or_else(|_| panic!("no {event} in {:#?}", self.events)));
        }
    }

    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// The summary, and what followed the greeting on standard error.
    pub fn ends_with(&mut self, code: i32) -> (Value, String) {
        let (summary, mut said) = (self.wait_for("summary"), String::new());
        self.stderr.read_to_string(&mut said).unwrap();
        assert_eq!(self.child.wait().unwrap().code(), Some(code), "{said}");
        (summary, said)
    }

    fn get(&self, path: &str) -> String {
        let address = self.greeting.split('/').nth(2).unwrap();
        let (mut server, mut page) = (TcpStream::connect(address).unwrap(), String::new());
        write!(server, "GET {path} HTTP/1.1\r\nHost: {address}\r\n\r\n").unwrap();
        server.read_to_string(&mut page).unwrap();
        page
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub fn json_of(folder: &Path, command: &str, capture: &str) -> Value {
    let args = [command, capture, "--format", "json"];
    let output = Command::new(PROGRAM).current_dir(folder).args(args).output().unwrap();
    serde_json::from_slice(&output.stdout).unwrap()
}

pub fn assert_same_report(summary: &Value, folder: &Path, capture: &str) {
    let report = json_of(folder, "report", capture);
    for part in ["findings", "episodes", "load", "nodes", "links", "commands"] {
        assert_eq!(summary[part], report[part], "{part}");
    }
    assert_eq!(summary["capture"]["packets"], report["capture"]["packets"]);
}

/// The server changes its report, and keeps its number.
fn faulty_server(validity: u32) -> Vec<u8> {
    let mut scenario = Scenario::new();
    for (n, time) in Scenario::ticks(1.0..1.5, 200.0) {
        let olr = report(HOST, 1, if n == 0 { 40 } else { 50 }, validity);
        scenario
            .trip(time, &[MME, HSS])
            .carrying([&[features(1)], &[features(1), olr, host_load(HSS, 900)]]);
    }
    scenario.recording().pcap()
}

#[test]
fn a_pipe_gives_the_timeline_and_the_report_of_its_saved_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut live = Live::start(folder.path(), &["-i", "-", "-w", "saved.pcapng"]);
    live.feed(&faulty_server(30));
    live.child.stdin = None;
    assert_same_report(&live.ends_with(0).0, folder.path(), "saved.pcapng");
    let changes = |events: &[Value]| -> Vec<Value> {
        events.iter().filter(|event| event.get("type").is_some()).cloned().collect()
    };
    let timeline = json_of(folder.path(), "timeline", "saved.pcapng");
    assert_eq!(changes(&live.events), changes(timeline["events"].as_array().unwrap()));
    let firsts =
        live.events.iter().filter(|line| line["event"] == "finding" && line["update"] != true);
    assert_eq!(firsts.map(|line| &line["rule"]).collect::<Vec<_>>(), ["sequence-not-advanced"]);
}

#[cfg(unix)]
#[test]
fn an_entry_expires_on_a_silent_pipe_and_a_signal_ends_with_the_summary() {
    for signal in ["INT", "TERM"] {
        let folder = tempfile::tempdir().unwrap();
        let mut live = Live::start(folder.path(), &["-i", "-", "-w", "saved.pcapng"]);
        live.feed(&faulty_server(1));
        let (created, expired) = (live.wait_for("ocs-created"), live.wait_for("ocs-expired"));
        assert_eq!((&expired["time"], &expired["frame"]), (&created["expires"], &json!(null)));
        live.signal(signal);
        assert_same_report(&live.ends_with(0).0, folder.path(), "saved.pcapng");
    }
}

#[test]
fn a_count_or_a_duration_ends_the_run() {
    let mut live = Live::start(Path::new("."), &["-i", "-", "-c", "7"]);
    live.feed(&faulty_server(30)[..4000]);
    assert_eq!(live.ends_with(0).0["capture"]["packets"], 7);
    let mut live = Live::start(Path::new("."), &["-i", "-", "--duration", "0.1"]);
    assert_eq!(live.ends_with(0).0["capture"]["packets"], 0);
}

#[test]
fn a_ring_keeps_the_newest_files_each_within_its_size() {
    let folder = tempfile::tempdir().unwrap();
    let earlier = folder.path().join("tap_00001.pcapng");
    std::fs::write(&earlier, "of an earlier run").unwrap();
    let mut live =
        Live::start(folder.path(), &["-i", "-", "-w", "tap.pcapng", "-C", "0.005", "-W", "3"]);
    live.feed(&faulty_server(30));
    live.child.stdin = None;
    live.ends_with(0);
    assert_eq!(std::fs::read_to_string(&earlier).unwrap(), "of an earlier run");
    std::fs::remove_file(earlier).unwrap();
    let sizes =
        folder.path().read_dir().unwrap().map(|file| file.unwrap().metadata().unwrap().len());
    assert_eq!(sizes.map(|size| size <= 5000).collect::<Vec<_>>(), [true; 3]);
    assert_eq!(json_of(folder.path(), "state", ".")["timestamp"], "2026-03-01T10:00:01.496000Z");
}

#[test]
fn metrics_show_what_is_in_force() {
    let mut live = Live::start(Path::new("."), &["-i", "-", "--metrics", "127.0.0.1:0"]);
    live.feed(&faulty_server(3000));
    let findings = r#"diascope_findings{severity="error",rule="sequence-not-advanced",node="hss1.example.net"} "#;
    let pages = (0..600).map(|_| {
        std::thread::sleep(PATIENCE / 600);
        live.get("/metrics")
    });
    let page = { pages }
        .find(|page| page.contains("diascope_messages_total 202\n") && page.contains(findings))
        .unwrap();
    for line in [
        r#"diascope_reduction_percent{node="mme1.example.org",table="reacting",type="host",application_id="16777251",subject="hss1.example.net",target=""} 40"#,
        r#"diascope_load{node="mme1.example.org",type="host",source="hss1.example.net"} 900"#,
        r#"diascope_requests_total{application_id="16777251",command_code="316"} 100"#,
        "diascope_dropped_packets_total 0",
    ] {
        assert!(page.lines().any(|other| other == line), "{line} is not in {page}");
    }
    assert!(live.get("/other").starts_with("HTTP/1.1 404"));
}

#[test]
fn a_mistake_gets_an_error_and_leaves_files_alone() {
    let folder = tempfile::tempdir().unwrap();
    let kept = folder.path().join("kept");
    std::fs::write(&kept, "not a capture, though long enough to be one").unwrap();
    for (args, complaint) in [
        (&["-w", "kept"][..], "never replaced"),
        (&["-f", "sctp"], "give the filter to tcpdump"),
        (&["-w", "x", "-o", "x"], "the same file"),
        (&["--metrics", "9868"], "an address and a port"),
        (&["--duration", "0"], "positive"),
        (&[], "not a capture"),
    ] {
        let mut command = Command::new(PROGRAM);
        command.current_dir(folder.path()).args(["live", "-i", "-"]).args(args);
        let output = command.stdin(std::fs::File::open(&kept).unwrap()).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(said.contains(complaint) && output.status.code() == Some(2), "{args:?}: {said}");
        assert!(output.stdout.is_empty() && kept.metadata().unwrap().len() == 43);
    }
}
