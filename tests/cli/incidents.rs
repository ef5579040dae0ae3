//! Incidents go wherever findings go.

use serde_json::{Value, json};

use crate::program::{Run, diascope, run, run_on, save};

const KILLED: &str = "samples/killed-server.pcap.gz";
const ATTACHES: &str = "samples/attaches.pcap.gz";

#[track_caller]
fn holds(text: &str, phrases: &[&str]) {
    let flat = text.split_whitespace().collect::<Vec<_>>().join(" ");
    phrases.iter().for_each(|phrase| assert!(flat.contains(phrase), "{phrase:?} in\n{text}"));
}

fn lines(arguments: &[&str]) -> Vec<Value> {
    run(arguments).out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn the_first_screen_gives_the_cause_the_trigger_and_the_effects() {
    let report = Run::of(diascope(&["samples/slow-server.pcap.gz"]).env("COLUMNS", "80")).out;
    holds(
        &report.lines().take(24).collect::<Vec<_>>().join("\n"),
        &[
            "1 incident. Cause: ocs1.example.org.",
            "to the end ocs1.example.org is saturated",
            "trigger pgw1.example.net raised",
            "1,086 answers took over 1 s.",
            "609 retries keep the queue full",
            "ocs2.example.org is healthy",
        ],
    );
    assert!(!report.contains("No faults found"));
}

#[test]
fn a_failure_counts_once_at_its_author_and_the_peers_say_who_reset() {
    holds(
        &run(&[KILLED]).out,
        &[
            "192 × 3002 UNABLE_TO_DELIVER, from dra.example.net; Error-Message \"No suitable candidate",
            "- ocs2.example.org reset the connection to dra.example.net, at 20.4 s.",
        ],
    );
}

#[test]
fn check_fails_on_an_incident_only_when_asked() {
    let plain = run(&["check", KILLED]);
    holds(&plain.out, &["1 incident. Cause: ocs2.example.org."]);
    let strict = run(&["check", KILLED, "--fail-on-incident", "--format", "junit"]);
    holds(&strict.out, &[r#"name="down"><failure type="incident""#, r#"name="slow"></testcase>"#]);
    let calm = run(&["check", "samples/otp-host-overload.pcap.gz", "--fail-on-incident"]);
    assert_eq!((plain.code, strict.code, calm.code), (0, 1, 0));
}

#[test]
fn the_timeline_has_its_start_its_end_and_the_connection_events() {
    let events =
        lines(&["timeline", KILLED, "--format", "jsonl", "--node", "ocs2", "--from", "20s"]);
    let mut story: Vec<_> = events
        .iter()
        .filter(|it| it["node"] == "ocs2.example.org")
        .map(|it| json!([it["event"], it["reason"]]))
        .collect();
    story.dedup();
    assert_eq!(
        story[..3],
        [
            json!(["peer-down", "reset"]),
            json!(["incident-started", null]),
            json!(["peer-event", "attempt-failed"])
        ]
    );
    assert!(story.contains(&json!(["incident-ended", null])), "{story:?}");
    let trace = run(&["timeline", KILLED, "--format", "perfetto"]).json();
    let slice =
        trace["traceEvents"].as_array().unwrap().iter().find(|it| it["cat"] == "incident").unwrap();
    assert_eq!((&slice["name"], slice["dur"].as_i64().unwrap() / 1_000_000), (&json!("down"), 16));
}

#[test]
fn a_tap_tells_each_incident_once_as_it_begins_and_once_as_it_ends() {
    let mut capture = Vec::new();
    std::io::copy(
        &mut flate2::read::GzDecoder::new(std::fs::File::open(KILLED).unwrap()),
        &mut capture,
    )
    .unwrap();
    let out = run_on(capture, &["live", "--format", "jsonl", "-i"]).out;
    let events = out.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let told: Vec<_> = events
        .filter(|it| it["kind"].is_string())
        .map(|it| json!([it["event"], it["node"]]))
        .collect();
    assert_eq!(
        told,
        ["incident-started", "incident-ended"].map(|event| json!([event, "ocs2.example.org"]))
    );
}

#[test]
fn clock_times_are_in_the_zone_that_is_named_and_can_be_given_back() {
    let in_india = |arguments: &[&str]| Run::of(diascope(arguments).env("TZ", "IST-5:30")).out;
    holds(
        &in_india(&[ATTACHES, "-t", "a"]),
        &["2026-03-01 15:30:00 IST (UTC+05:30)", "15:30:06.0 to 15:30:08.7"],
    );
    holds(&in_india(&[ATTACHES, "-t", "utc"]), &["10:00:00 UTC", "10:00:06.0 to"]);
    holds(&in_india(&["timeline", ATTACHES, "-t", "ad"]), &["2026-03-01 15:30:06.009"]);
    for (time, format) in [
        ("15:30:07", "a"),
        ("10:00:07", "utc"),
        ("10:00:07Z", "a"),
        ("11:00:07+01:00", "r"),
        ("7s", "r"),
    ] {
        let state = in_india(&["state", ATTACHES, "--at", time, "-t", format, "--format", "json"]);
        assert_eq!(serde_json::from_str::<Value>(&state).unwrap()["time"], 7.0, "{time}");
    }
    for flags in [["--from", "25:00:00"], ["--from", "5 parsecs"], ["-t", "delta"]] {
        assert_eq!(run(&["report", ATTACHES, flags[0], flags[1]]).code, 2, "{flags:?}");
    }
}

#[test]
fn a_node_or_a_period_narrows_the_report() {
    let count = |flags: &[&str], list: &str| {
        run(&[&["report", ATTACHES, "--format", "json"], flags].concat()).json()[list]
            .as_array()
            .unwrap()
            .len()
    };
    assert_eq!(
        [count(&["--node", "hss1"], "incidents"), count(&["--node", "pcrf1"], "incidents")],
        [1, 0]
    );
    assert_eq!([count(&[], "links"), count(&["--node", "pcrf1"], "links")], [4, 1]);
    assert_eq!([count(&["--to", "7"], "incidents"), count(&["--from", "12"], "incidents")], [1, 0]);
    assert_eq!(run(&["report", ATTACHES, "--node", "nobody"]).code, 2);
}

#[test]
fn the_html_report_leads_with_the_incident() {
    let html = run(&["report", KILLED, "--format", "html"]).out;
    assert!(html.contains("<title>diascope: 1 incident. Cause: ocs2.example.org.</title>"));
    let data = html.split_once(r#"id="data">"#).unwrap().1.split_once("</script>").unwrap().0;
    let data: Value = serde_json::from_str(data).unwrap();
    assert_eq!(data["peers"]["items"][0]["down"][0][0].as_f64().map(f64::round), Some(20.0));
    assert!(
        data["rates"]["total"]["latency"]
            .as_array()
            .unwrap()
            .iter()
            .any(|it| it.as_f64() > Some(1.0))
    );
}

#[test]
fn the_library_gives_incidents() {
    let incidents = diascope::check([KILLED]).unwrap().incidents;
    assert_eq!((incidents[0].kind, incidents[0].failed), (diascope::IncidentKind::Down, 198));
}

#[test]
fn the_thresholds_are_in_the_configuration() {
    let folder = tempfile::tempdir().unwrap();
    let with = |toml: &str| {
        run(&[
            "report",
            ATTACHES,
            "--format",
            "json",
            "--config",
            &save(folder.path(), "c.toml", toml),
        ])
    };
    assert_eq!(with("[incidents]\nleast_requests = 20").json()["incidents"], json!([]));
    let strict = with("[incidents]\nlatency = 0.005").json();
    assert!(strict["incidents"].as_array().unwrap().iter().any(|it| it["kind"] == "slow"));
    let wrong = with("[incidents]\n\nrejected = 50");
    assert_eq!(wrong.code, 2);
    holds(&wrong.err, &["line 3: rejected is a share, from 0.001 to 1"]);
}

#[test]
fn every_kind_is_explained() {
    let all = run(&["explain", "--format", "json"]).json();
    assert_eq!(all["incidents"].as_array().unwrap().len(), 9);
    for it in all["incidents"].as_array().unwrap() {
        holds(
            &run(&["explain", it["kind"].as_str().unwrap()]).out,
            &[it["told_apart"].as_str().unwrap(), it["next"].as_str().unwrap()],
        );
    }
}

#[test]
fn a_ladder_has_the_reset_and_the_refused_attempts() {
    let ladder = run(&["flow", KILLED, "--from", "20.4", "--to", "22", "--format", "mermaid"]).out;
    holds(&ladder, &["RST (frame 1996", "SYN refused (frame 2204"]);
    assert!(
        !run(&["flow", KILLED, "--from", "20", "-Y", "diameter.Result-Code == 2001", "-c", "2"])
            .out
            .contains("RST")
    );
}

#[test]
fn saved_evidence_shows_the_incident_again() {
    let folder = tempfile::tempdir().unwrap();
    let path = save(folder.path(), "evidence.pcapng", "");
    for (sample, kind, node) in
        [(KILLED, "down", "ocs2.example.org"), (ATTACHES, "rejecting", "hss1.example.net")]
    {
        run(&["check", sample, "-w", &path]);
        let incident = &run(&["report", &path, "--format", "json"]).json()["incidents"][0];
        assert_eq!((&incident["kind"], &incident["node"]), (&json!(kind), &json!(node)));
    }
}

#[test]
fn a_filter_lists_the_subscribers_who_suffered() {
    let rows = run(&[
        "messages",
        ATTACHES,
        "-Y",
        "incident and diameter.flags.request == 1",
        "-e",
        "e212.imsi",
        "-e",
        "incident",
        "-e",
        "incident.node",
    ])
    .out;
    let expected: String =
        (21..=32).map(|n| format!("0010100000000{n}\trejecting\thss1.example.net\n")).collect();
    assert_eq!(rows, expected);
    assert_eq!(
        lines(&["messages", KILLED, "-Y", "incident == \"down\"", "--format", "jsonl"]).len(),
        6 + 2 * 192
    );
}

#[test]
fn a_cut_keeps_the_reset_and_the_attempts_of_its_period() {
    let folder = tempfile::tempdir().unwrap();
    let path = save(folder.path(), "cut.pcapng", "");
    run(&["messages", KILLED, "--from", "19", "--to", "23", "-w", &path]);
    holds(
        &run(&[&path]).out,
        &["ocs2.example.org reset the connection to dra.example.net", "2 connection attempts"],
    );
    run(&["messages", KILLED, "-Y", "node == \"pgw1.example.net\"", "-w", &path]);
    assert_eq!(run(&["report", &path, "--format", "json"]).json()["peers"], json!([]));
}
