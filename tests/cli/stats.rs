//! `stats`, by keys that read the messages, and in each format.

use serde_json::{Value, json};

use crate::export_support::{export, parse, samples};
use crate::program::{run, run_on};
use crate::support::message::{text, uint32};
use crate::support::scenario::{DRA, HSS, MME, Scenario};

/// No message names the agent.
const AGENT: &str = "192.0.2.3";
const IMSI: &str = "001010000000001";

/// A session of two requests, of which the first names the subscriber; then a failure of another.
fn capture() -> Vec<u8> {
    let (mut scenario, path) = (Scenario::midway(), [MME, DRA, HSS]);
    scenario.trip(1.0, &path).asking(text(263, "one")).asking(text(1, IMSI));
    scenario.trip(2.5, &path).asking(text(263, "one")).delay = 0.5;
    let failure = scenario.trip(4.0, &path).asking(text(263, "=cmd()")).result(3004);
    failure.edit(2, |answer| answer.with(uint32(278, 7)));
    scenario.recording().pcap()
}

/// These fields of each row, after its key's values.
fn rows(flags: &str, fields: &[&str]) -> Value {
    let arguments: Vec<_> =
        ["stats", "--format", "json"].into_iter().chain(flags.split(' ')).collect();
    let document = parse(&export(&capture(), &arguments));
    let row = |row: &Value| -> Value {
        let key = row["key"].as_object().unwrap().values();
        key.chain(fields.iter().map(|&field| &row[field])).cloned().collect()
    };
    document["rows"].as_array().unwrap().iter().map(row).collect()
}

#[test]
fn a_field_is_read_from_the_request_or_else_from_its_answer() {
    assert_eq!(
        rows("--by diameter.Origin-Host,diameter.Result-Code", &["requests", "errors"]),
        json!([[MME, "2001", 4, 0], [MME, "3004", 2, 2]])
    );
    assert_eq!(rows("--by diameter.Origin-State-Id", &["requests"]), json!([["", 5], ["7", 1]]));
    assert_eq!(rows("--by node.dst --sort key", &["requests"]), json!([[AGENT, 3], [HSS, 3]]));
}

#[test]
fn a_subscriber_keeps_the_later_requests_of_a_session() {
    assert_eq!(rows("--by subscriber --once", &["requests"]), json!([[IMSI, 2], ["", 1]]));
}

#[test]
fn a_filter_on_either_message_counts_the_whole_transaction() {
    assert_eq!(rows("-Y result==TOO_BUSY", &["requests", "answers"]), json!([[2, 2]]));
    assert_eq!(rows("-Y e212.imsi --by result", &["answers"]), json!([["2001", 2]]));
    assert_eq!(rows("--from 1 --to 2", &["requests", "rate"]), json!([[2, 2.0]]));
}

#[test]
fn intervals_and_the_slowest() {
    assert_eq!(
        rows("--by server --top 1 --interval 1s", &["time", "requests"]),
        json!([[AGENT, 0.0, 1], [AGENT, 1.0, 1], [AGENT, 3.0, 1]])
    );
    assert_eq!(
        rows("--slowest 1 --by session", &["max"]),
        json!([["5", format!("{MME} → {AGENT}"), "ULR", "2001", "one", 0.502]])
    );
}

#[test]
fn no_csv_cell_is_a_formula() {
    let csv = export(&capture(), &["stats", "--format", "csv", "--by", "session"]);
    assert!(
        csv.starts_with("session,time,timestamp,requests,") && csv.contains("\n'=cmd(),,,2,"),
        "{csv}"
    );
}

#[test]
fn the_tables_as_they_are_shown() {
    insta::assert_snapshot!("overview", export(&capture(), &["stats"]));
    let series = [&["--interval", "1"][..], &["--by", "peer", "--interval", "500ms"]];
    let series = series.map(|flags| export(&capture(), &[&["stats"], flags].concat()));
    insta::assert_snapshot!("series", series.join("\n"));
}

#[test]
fn a_wrong_key_or_interval_is_explained() {
    let wrong = run_on(capture(), &["stats", "--by", "peers"]);
    assert!(wrong.code == 2 && wrong.err.contains("node, peer, client"), "{}", wrong.err);
    assert_eq!(run_on(capture(), &["stats", "--interval", "0"]).code, 2);
}

#[test]
fn links_agree_with_the_report_on_every_sample() {
    for path in samples() {
        let path = path.to_str().unwrap();
        let report = run(&["report", path, "--format", "json"]).json();
        let stats = run(&["stats", path, "--by", "link", "--format", "json"]).json();
        for field in ["requests", "unanswered"] {
            let sum = |rows: &Value| -> u64 {
                rows.as_array().unwrap().iter().map(|row| row[field].as_u64().unwrap()).sum()
            };
            assert_eq!(sum(&stats["rows"]), sum(&report["links"]), "{field} of {path}");
        }
    }
}
