//! `report`, `check`, `state` and `explain`, and what every command does with bad input.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::program::{Run, diascope, run, run_on, save};
use crate::support::avps::*;
use crate::support::message::{Message, text};
use crate::support::scenario::*;
use crate::support::wire::{Recording, Transport};

const DEAF: &str = "samples/deaf-client.pcap.gz";
const CLEAN: &str = "samples/otp-host-overload.pcap.gz";
const LEAK: &str = "samples/freediameter-leak.pcapng.gz";

/// A report of 40 % for 5 s, which the client gets in frame 7 at 1.001 s.
fn one_report() -> Vec<u8> {
    let mut scenario = Scenario::direct(
        &[features(1)],
        &[features(1), report(HOST, u64::MAX, 40, 5), host_load(HSS, 30_000)],
    );
    scenario.trip(9.0, &[MME, HSS]).carrying([&[features(1)], &[features(1)]]);
    scenario.recording().pcap()
}

#[test]
fn the_first_screen_says_who_is_at_fault_and_who_was_overloaded() {
    let report = Run::of(diascope(&[DEAF]).env("COLUMNS", "80"));
    let screen = report.out.lines().take(24).collect::<Vec<_>>().join("\n");
    for words in [
        "Suspected: pgw1.example.net.",
        "Realm example.org was overloaded",
        "60 %",
        "abatement-ignored",
        "see frames",
    ] {
        assert!(screen.contains(words), "{words} in\n{screen}");
    }
    assert_eq!((report.code, report.err.as_str()), (0, ""));
}

#[test]
fn an_episode_shows_what_was_asked_against_what_was_achieved() {
    let episode = &run(&["report", CLEAN, "--format", "json"]).json()["episodes"][0];
    assert_eq!(
        (&episode["reporter"], &episode["ending"]),
        (&json!("ocs1.example.org"), &json!("ended"))
    );
    assert_eq!(
        episode["levels"]
            .as_array()
            .unwrap()
            .iter()
            .map(|step| &step["reduction"])
            .collect::<Vec<_>>(),
        [30, 60]
    );
    let reaction = &episode["reactions"][0];
    let gap = reaction["asked_reduction"].as_f64().unwrap()
        - reaction["achieved_reduction"].as_f64().unwrap();
    assert!(reaction["estimated"] == true && gap.abs() < 5.0, "{reaction}");
}

#[test]
fn an_agents_reaction_and_split_are_exact() {
    let mut scenario = Scenario::new();
    for (n, time) in Scenario::ticks(1.0..11.0, 100.0) {
        let (server, value) = if n % 4 == 0 { (HSS, 10_000) } else { (HSS2, 30_000) };
        scenario.trip(time, &[MME2, DRA, server]).carrying([
            &[],
            &[],
            &[host_load(server, value)],
            &[],
        ]);
    }
    scenario.trip(12.0, &[MME, DRA, HSS]).carrying([
        &[],
        &[features(1)],
        &[features(1), report(HOST, 1, 25, 30)],
        &[],
    ]);
    for (n, time) in Scenario::ticks(13.0..17.0, 100.0) {
        if n % 4 == 0 {
            scenario.trip(time, &[MME, DRA]).result(5012)
        } else {
            scenario.trip(time, &[MME, DRA, HSS]).carrying([
                &[],
                &[features(1)],
                &[features(1)],
                &[],
            ])
        }
        .to(HSS);
    }
    let report = run_on(scenario.recording().pcap(), &["report", "--format", "json"]).json();
    let reaction = &report["episodes"][0]["reactions"][0];
    let figures = ["offered", "sent", "rejected", "diverted", "achieved_reduction", "estimated"]
        .map(|key| reaction[key].clone());
    assert_eq!(json!(figures), json!([400, 300, 100, 0, 25.0, false]));
    let hop = &report["splits"][0]["hops"][0];
    assert!(
        hop["due_share"] == 25.0 && (hop["share"].as_f64().unwrap() - 25.0).abs() < 0.5,
        "{hop}"
    );
}

#[test]
fn a_capture_without_overload_says_so_and_still_shows_its_traffic() {
    let report = run_on(Scenario::relayed([&[], &[], &[], &[]]).recording().pcap(), &[]).out;
    for words in [
        "No faults found.",
        "holds no overload control",
        "dra1.example.net  agent",
        "Update-Location",
        "No incidents. Checked 4 requests on 2 links",
        "3.0 ms",
    ] {
        assert!(report.contains(words), "{words} in\n{report}");
    }
}

#[test]
fn tables_fit_the_width() {
    for columns in [80, 120] {
        for arguments in [
            &["report", LEAK][..],
            &["state", LEAK, "--at", "8"],
            &["timeline", LEAK],
            &["check", DEAF],
            &["explain"],
        ] {
            let out = Run::of(diascope(arguments).env("COLUMNS", columns.to_string())).out;
            let widest = out.lines().map(|line| line.chars().count()).max().unwrap();
            assert!(widest <= columns, "{arguments:?} takes {widest} of {columns}");
        }
    }
}

#[test]
fn colour_follows_the_terminal_and_no_color() {
    let is_coloured = |variables: &[(&str, &str)]| {
        Run::of(diascope(&[DEAF]).envs(variables.iter().copied())).out.contains('\x1b')
    };
    assert!(!is_coloured(&[]));
    assert!(is_coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!is_coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn text_from_the_wire_never_holds_control_characters() {
    let mut scenario = Scenario::midway();
    let hostile = |message: Message| message.replacing(text(264, "a\x1b]0;x\x07\u{9b}\n.example"));
    scenario
        .trip(1.0, &[MME, HSS])
        .carrying([&[features(4)], &[features(1), report(HOST, 1, 40, 5)]])
        .edit(0, hostile);
    for command in ["report", "check", "state", "timeline"] {
        let out = Run::of(
            diascope(&[command, "-"])
                .env("CLICOLOR_FORCE", "1")
                .write_stdin(scenario.recording().pcap()),
        )
        .out;
        assert!(
            out.contains("a\\x1b]0;x\\x07\\xc2\\x9b\\x0a.example")
                && !out.contains(['\x07', '\u{9b}']),
            "{command}: {out}"
        );
    }
}

#[test]
fn check_exits_1_only_for_what_it_is_told_to_mind() {
    assert_eq!(run(&["check", CLEAN]).code, 0);
    assert_eq!(run(&["check", "-r", DEAF]).code, 1);
    assert_eq!(run(&["check", DEAF, "--ignore", "abatement-ignored"]).code, 0);
    assert_eq!(run(&["check", DEAF, "--fail-on", "never"]).code, 0);
    assert_eq!(run_on(one_report(), &["check"]).code, 0);
    assert_eq!(run_on(one_report(), &["check", "--fail-on", "note"]).code, 1);
    assert_eq!(run(&["check", DEAF, "--ignore", "abatement-ignore"]).code, 2);
}

#[test]
fn from_and_to_limit_the_report_but_not_the_tracker() {
    let part = |from: &str, to: &str| {
        run(&["report", LEAK, "--from", from, "--to", to, "--format", "json"]).json()
    };
    let errors = |report: &Value| {
        report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|finding| finding["severity"] == "error")
            .count()
    };
    let (early, late) = (part("0", "4"), part("7", "8"));
    assert_eq!((errors(&early), early["episodes"].as_array().unwrap().len()), (0, 0));
    assert_eq!((errors(&late), late["episodes"].as_array().unwrap().len()), (1, 3));
    assert!(late["commands"][0]["requests"].as_u64().unwrap() < 260);
}

#[test]
fn state_gives_the_tables_at_a_time_a_date_or_a_frame() {
    let client = |arguments: &[&str]| {
        let state = run_on(
            one_report(),
            &[&["state", "--node", "MME1", "--format", "json"], arguments].concat(),
        )
        .json();
        state["nodes"][0].clone()
    };
    let entry = json!({"type": "host", "application_id": S6A, "subject": HSS, "status": "active", "sequence": "18446744073709551615",
        "algorithm": "loss", "reduction": 40, "expires": 6.001, "frame": 7});
    assert_eq!(client(&["--at", "6"])["reacting"], json!([entry]));
    assert_eq!(client(&["--at", "6.002"])["reacting"][0]["status"], "expired");
    assert_eq!(client(&["--frame", "6"])["reacting"], json!([]));
    assert_eq!(
        client(&["--frame", "7"])["load"],
        json!([{"type": "host", "source": HSS, "value": 30_000, "busy": 54.2, "frame": 7}])
    );
    let date =
        run_on(one_report(), &["state", "--at", "6", "--format", "json"]).json()["timestamp"]
            .clone();
    assert_eq!(client(&["--at", date.as_str().unwrap()])["reacting"], json!([entry]));
    assert_eq!(run_on(one_report(), &["state", "--frame", "999"]).code, 2);
    assert_eq!(run_on(one_report(), &["state", "--node", "nobody"]).code, 2);
}

#[test]
fn a_name_that_comes_late_is_used_for_earlier_traffic() {
    let mut recording = Recording::new();
    let link = recording.join(Transport::Tcp, "192.0.2.1:40000", "192.0.2.9:3868");
    let (request, watchdog) =
        (Message::request(316, S6A, 1, MME).with(features(1)), Message::request(280, 0, 2, MME));
    recording.send(link, true, 0.0, &request.encode());
    recording.send(link, false, 0.1, &request.answer(HSS, 2001).with(peer_load(HSS, 1)).encode());
    let loads = |recording: &Recording| {
        let nodes = run_on(recording.pcap(), &["state", "--at", "0.1", "--format", "json"]).json()
            ["nodes"]
            .clone();
        (
            nodes[0]["name"].clone(),
            nodes[0]["inferred"].clone(),
            nodes[1]["load"].as_array().unwrap().len(),
        )
    };
    assert_eq!(loads(&recording), (json!(HSS), json!(true), 1));
    recording.send(link, true, 100.0, &watchdog.encode());
    recording.send(link, false, 100.1, &watchdog.answer(DRA, 2001).encode());
    assert_eq!(loads(&recording), (json!(DRA), json!(false), 0));
}

#[test]
fn a_configuration_names_ends_and_sets_policy() {
    let folder = tempfile::tempdir().unwrap();
    let capture = Scenario::relayed([&[], &[], &[], &[peer_load(DRA, 1)]])
        .seen_at(MME)
        .without_names()
        .recording()
        .pcap();
    let text = "\u{feff}[nodes]\r\n\"192.0.2.3\" = \"DRA1.example.net\"\r\n[trust]\r\nmay_not_receive = [\"*.example.org\"]\r\n";
    let config = save(
        folder.path(),
        "good.toml",
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    let finding = &run_on(capture.clone(), &["check", "--config", &config, "--format", "json"])
        .json()["findings"][0];
    assert_eq!((&finding["rule"], &finding["node"]), (&json!("report-leaked"), &json!(DRA)));
    let failed = run_on(
        capture,
        &["check", "--config", &save(folder.path(), "bad.toml", "[rules]\nignor = []")],
    );
    assert!(
        failed.code == 2 && failed.err.contains("bad.toml, line 2: unknown field `ignor`"),
        "{}",
        failed.err
    );
}

#[test]
fn a_file_that_cannot_be_read_gets_one_line_and_exit_2() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        ("missing.pcap".into(), "no such file"),
        (save(folder.path(), "zero", ""), "empty"),
        (save(folder.path(), "words", "plain words ".repeat(9)), "not a"),
    ];
    for (path, cause) in cases {
        let failed = run(&[&path]);
        assert_eq!(
            (failed.code, failed.out.as_str(), failed.err.lines().count()),
            (2, "", 1),
            "{}",
            failed.err
        );
        assert!(
            failed.err.contains(&path) && failed.err.to_lowercase().contains(cause),
            "{}",
            failed.err
        );
    }
    assert!(run(&["chek", DEAF]).err.contains("did you mean `diascope check`"));
}

#[test]
fn a_file_cut_short_is_analysed_as_far_as_it_goes() {
    let mut capture = one_report();
    capture.truncate(capture.len() - 10);
    let report = run_on(capture, &["report", "--format", "json"]);
    assert!(report.code == 0 && report.err.contains("warning"), "{}", report.err);
    assert_eq!(
        (&report.json()["capture"]["messages"], &report.json()["quality"][0]["kind"]),
        (&json!(5), &json!("damaged-file"))
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let mut command = Command::new(env!("CARGO_BIN_EXE_diascope"));
    command.args(["messages", LEAK, "--format", "jsonl"]).current_dir(env!("CARGO_MANIFEST_DIR"));
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn explain_says_what_why_where_and_what_to_change() {
    let text = run(&["explain", "sequence-not-advanced"]).out;
    assert!(
        ["What happened", "Why it matters", "RFC 7683 §5.2.1.4", "raise OC-Seq"]
            .iter()
            .all(|words| text.contains(words)),
        "{text}"
    );
    assert!(
        run(&["explain", "sequence-regresed"]).err.contains("did you mean sequence-regressed?")
    );
}

#[test]
fn a_period_that_misses_the_capture_or_its_episodes_is_said_to() {
    let outside = run(&["report", DEAF, "--from", "600"]);
    assert!(outside.err.contains("that period is outside the capture"), "{}", outside.err);
    assert!(outside.out.contains("of 600.00 s to 600.00 s"), "{}", outside.out);
    let early = run(&["report", LEAK, "--to", "4"]);
    assert!(early.out.contains("No overload episode falls in this period."), "{}", early.out);
    assert_eq!(early.err, "");
}

#[test]
fn a_pipe_keeps_its_name_where_it_is_read_twice() {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("evidence.pcapng");
    let arguments = ["check", "-", "--format", "json", "-w", saved.to_str().unwrap()];
    let check = Run::of(diascope(&arguments).write_stdin(one_report())).json();
    assert_eq!(check["capture"]["files"], json!(["standard input"]));
}

#[test]
fn evidence_and_the_verdict_never_share_a_place() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("both");
    let name = file.to_str().unwrap();
    assert!(run(&["check", DEAF, "-w", name, "-o", name]).err.contains("the same file"));
    assert!(!file.exists());
    assert!(run(&["check", DEAF, "-w", "-"]).err.contains("needs -o FILE"));
}

#[test]
fn an_overlong_identity_is_counted_in_every_message() {
    let mut recording = Recording::new();
    let link = recording.connect(Transport::Tcp, "192.0.2.1:40000", "192.0.2.9:3868");
    for id in 0..10 {
        let request =
            Message::request(316, 4, id, "a.example").replacing(text(264, &"a".repeat(300)));
        recording.send(link, true, 1.0, &request.encode());
    }
    let check = run_on(recording.pcap(), &["check"]);
    assert!(check.out.contains("10 identities"), "{}", check.out);
}
