//! `timeline` in each of its formats.

use std::collections::BTreeMap;

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::export_support::*;
use crate::support::avps::*;
use crate::support::scenario::*;

fn pick(events: &[Value], keys: &[&str]) -> Value {
    events
        .iter()
        .map(|event| keys.iter().map(|&key| event[key].clone()).collect::<Value>())
        .collect()
}

#[test]
fn samples_count_each_interval_and_say_once_that_a_link_is_silent() {
    let samples = events(&overload(HSS), &["--interval", "1", "--event", "traffic"]);
    assert_eq!(
        pick(&samples, &["time", "interval", "requests", "answers", "errors", "too_busy"]),
        json!([
            [2.0, 1.0, 3, 3, 1, 1],
            [3.0, 1.0, 1, 1, 0, 0],
            [4.0, 1.0, 0, 0, 0, 0],
            [9.501, 0.501, 1, 1, 0, 0]
        ])
    );
    assert_eq!(
        pick(&samples[..1], &["node", "peer", "application_id", "mean_response_time"]),
        json!([[MME, HSS, S6A, 0.001]])
    );
}

#[test]
fn flags_narrow_it() {
    let capture = overload(HSS);
    let narrowed = |flags: &str| {
        let flags: Vec<_> = flags.split(' ').collect();
        pick(&events(&capture, &flags), &["event", "node"])
    };
    assert_eq!(narrowed("--node mme1 --event ocs-created,finding"), json!([["ocs-created", MME]]));
    assert_eq!(
        narrowed("--from 2 --to 3 --node hss1 --application s6a"),
        json!([["ocs-ended", HSS]])
    );
    assert_eq!(
        narrowed("--application 4 --event ocs-created,traffic,load-changed"),
        json!([["load-changed", MME]])
    );
    for flags in
        [["--node", "nobody"], ["--application", "Gx"], ["--event", "rain"], ["--interval", "0"]]
    {
        diascope(&["timeline", "-"]).args(flags).write_stdin(&*capture).assert().code(2).stdout("");
    }
}

#[test]
fn every_sample_is_in_time_order_with_a_csv_column_for_each_field_and_the_same_bytes_twice() {
    for path in samples() {
        let capture = std::fs::read(&path).unwrap();
        let events = events(&capture, &["--interval", "0.7"]);
        assert!(events.is_sorted_by_key(|event| event["time"].as_f64()), "{path:?}");
        let print = || export(&capture, &["timeline", "--interval", "0.7", "--format", "csv"]);
        let text = print();
        assert!(text == print(), "{path:?}");
        let mut rows = csv::Reader::from_reader(text.as_bytes());
        let columns = rows.headers().unwrap().clone();
        assert_eq!(rows.records().map(Result::unwrap).count(), events.len());
        for field in events.iter().flat_map(|event| event.as_object().unwrap().keys()) {
            assert!(columns.iter().any(|column| column == field), "{field}");
        }
    }
}

#[test]
fn an_identity_never_runs_as_a_formula() {
    let text = export(&overload("=1+1.example.net"), &["timeline", "--format", "csv"]);
    assert!(text.contains(",'=1+1.example.net,"), "{text}");
    for row in csv::Reader::from_reader(text.as_bytes()).records() {
        assert!(row.unwrap().iter().all(|cell| !cell.starts_with('=')));
    }
}

#[test]
fn a_trace_has_processes_slices_counters_and_instants() {
    let trace = parse(&export(&overload(HSS), &["timeline", "--format", "perfetto"]));
    let all = trace["traceEvents"].as_array().unwrap();
    let server = &all.iter().find(|item| item["args"]["name"] == HSS).unwrap()["pid"];
    let of = |category: &str| {
        all.iter().filter(|item| item["cat"] == category).cloned().collect::<Vec<_>>()
    };
    assert_eq!(
        pick(&of("episode"), &["ph", "pid", "ts", "dur"]),
        json!([["X", server, 1_101_000, 1_400_000]])
    );
    assert_eq!(
        pick(&of("finding"), &["ph", "pid", "name"]),
        json!([["i", server, "load-out-of-range"]])
    );
    let series =
        |name: &str| all.iter().filter_map(|item| item["args"][name].as_f64()).collect::<Vec<_>>();
    assert_eq!(series("reduction %"), [40.0, 40.0, 0.0, 0.0]);
    assert_eq!(series("% busy"), [99.8]);
    assert!(series("requests/s").contains(&10.0));
}

/// Every entry of every table, by its node, table and key.
type Entries = BTreeMap<String, Value>;

fn put(entries: &mut Entries, node: &Value, table: &str, entry: &Value, frame: Option<&Value>) {
    let values = |keys: &[&str]| pick(std::slice::from_ref(entry), keys);
    let algorithm = (table == "reporting").then_some(&entry["algorithm"]);
    let key = json!([
        node,
        table,
        algorithm,
        values(&["type", "application_id", "subject", "target", "source"])
    ])
    .to_string();
    // An expiry has no packet, and leaves the entry's as it was.
    let frame = frame.unwrap_or_else(|| &entries[&key][1]).clone();
    entries.insert(
        key,
        json!([
            values(&[
                "status",
                "sequence",
                "algorithm",
                "reduction",
                "max_rate",
                "expires",
                "value"
            ]),
            frame
        ]),
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn replaying_the_events_up_to_a_time_gives_the_state_at_that_time(
        answers in prop::collection::vec((1..20_000u32, 0..4usize, 0..3u32, 0..6u64, 0..5u32, any::<bool>()), 1..30),
        millis in 0..21_000u32,
    ) {
        let mut scenario = Scenario::new();
        for (sent, path, kind, sequence, validity, rate) in answers {
            let path: &[_] = [&[MME, HSS][..], &[MME2, HSS], &[MME, HSS2], &[MME, DRA, HSS]][path];
            let (server, level) = (path[path.len() - 1], sent % 101);
            let olr = if rate { rate_report } else { report }(kind, sequence, level, validity);
            let olr = if kind == PEER { olr.with(crate::support::message::text(649, server)) } else { olr };
            let trip = scenario.trip(f64::from(sent) / 1e3, path).asking(peer_offer(path[0]));
            for index in path.len() - 1..trip.messages.len() {
                let avps = [features(if rate { 4 } else { 1 }), olr.clone(), host_load(server, level.into())];
                trip.edit(index, |answer| answer.with_all(avps));
            }
        }
        scenario.trip(22.0, &[MME, HSS]);
        let (capture, time) = (scenario.recording().pcap(), f64::from(millis) / 1e3);

        let mut replayed = Entries::new();
        for event in events(&capture, &[]).iter().filter(|event| event["time"].as_f64() <= Some(time)) {
            if let Some(table) = event["table"].as_str().or((event["event"] == "load-changed").then_some("load")) {
                put(&mut replayed, &event["node"], table, event, Some(&event["frame"]).filter(|frame| !frame.is_null()));
            }
        }
        let mut held = Entries::new();
        let state = parse(&export(&capture, &["state", "--format", "json", "--at", &time.to_string()]));
        for node in state["nodes"].as_array().unwrap() {
            for table in ["reacting", "reporting", "load"] {
                for entry in node[table].as_array().unwrap() {
                    put(&mut held, &node["name"], table, entry, Some(&entry["frame"]));
                }
            }
        }
        prop_assert_eq!(replayed, held);
    }
}
