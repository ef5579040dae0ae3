//! The drafts' dialects, each read with the configuration beside its sample.

use serde_json::{Value, json};

use crate::program::{run, run_on};
use crate::samples::{faults, keep_current};
use crate::support::avps::*;
use crate::support::message::{Avp, Body, Message, group, text, uint32, uint64};
use crate::support::scenario::{DRA, HSS, MME, S6A, Scenario};
use crate::support::wire::file::EPOCH;

const CLEAN: [&str; 0] = [];

fn query(scenario: &Scenario, dialect: &str, command: &[&str]) -> Value {
    let options = ["--format", "json", "--config", &format!("samples/{dialect}.toml")];
    run_on(scenario.recording().pcap(), &[command, &options].concat()).json()
}

fn verdict(scenario: &Scenario, dialect: &str) -> Vec<String> {
    faults(&query(scenario, dialect, &["check"]))
}

/// Some fields of each row of a node's table.
fn rows(state: &Value, node: &str, table: &str, fields: &[&str]) -> Value {
    let nodes = state["nodes"].as_array().unwrap().iter().filter(|it| it["name"] == node);
    let rows = nodes.flat_map(|node| node[table].as_array().unwrap());
    rows.map(|row| fields.iter().map(|field| row[field].clone()).collect::<Value>()).collect()
}

fn reacting(scenario: &Scenario, dialect: &str, node: &str, fields: &[&str]) -> Value {
    rows(&query(scenario, dialect, &["state"]), node, "reacting", fields)
}

/// Checks that the sample is current and clean, and gives its tables in mid-episode, read with its
/// configuration and without.
fn sample(dialect: &str, scenario: &Scenario) -> [Value; 2] {
    keep_current(dialect, &scenario.recording());
    assert_eq!(verdict(scenario, dialect), CLEAN);
    let (capture, config) =
        (format!("samples/{dialect}.pcap.gz"), format!("samples/{dialect}.toml"));
    let state = ["state", &capture, "--format", "json", "--at", "6", "--config", &config];
    [run(&state).json(), run(&state[..6]).json()]
}

/// A client that halves its 20 requests a second from 4 s to 8 s. `answer` is told the time.
fn episode(request: &[Avp], answer: impl Fn(f64) -> Vec<Avp>) -> Scenario {
    let mut scenario = Scenario::new();
    for (n, time) in Scenario::ticks(1.0..10.0, 20.0) {
        if n % 2 == 0 || !(4.0..8.0).contains(&time) {
            scenario.trip(time, &[MME, HSS]).to(HSS).carrying([request, &answer(time)]);
        }
    }
    scenario
}

/// What to send at `time` about that episode.
fn phase(time: f64, during: Avp, after: Avp) -> Option<Avp> {
    (time >= 4.0).then_some(if time < 8.0 { during } else { after })
}

/// The AVP with the codes that RFC 8581 and 8583 later assigned raised by 9000.
fn draft(avp: Avp) -> Avp {
    let code = if (648..=652).contains(&avp.code) { avp.code + 9000 } else { avp.code };
    match avp.body {
        Body::Group(members) => group(code, members.into_iter().map(draft).collect::<Vec<_>>()),
        _ => Avp { code, ..avp },
    }
}

mod ovli_2013 {
    use super::*;

    const NAME: &str = "ovli-2013";

    fn vector(bits: u64) -> Avp {
        uint64(9001, bits)
    }

    /// A report that was made this many seconds into the capture.
    fn olr(kind: u32, made: i64, percent: u32, validity: u32) -> Avp {
        const SECONDS_FROM_1900_TO_1970: i64 = 2_208_988_800;
        let stamp = uint32(9003, (SECONDS_FROM_1900_TO_1970 + EPOCH + made) as u32);
        let algorithm = group(9006, [uint32(9007, 1), uint32(9008, percent)]);
        group(9002, [stamp, uint32(9004, validity), uint32(9005, kind), algorithm])
    }

    fn answers(reports: &[(f64, Avp)]) -> Scenario {
        let mut scenario = Scenario::new();
        for (time, report) in reports {
            scenario
                .trip(*time, &[MME, HSS])
                .carrying([&[vector(1)], &[vector(1), report.clone()]]);
        }
        scenario
    }

    #[test]
    fn its_sample_has_a_top_level_vector_and_a_nested_algorithm() {
        let report = |time| phase(time, olr(1, 4, 50, 10), olr(1, 8, 0, 0));
        let scenario =
            episode(&[vector(1)], |time| [vector(1)].into_iter().chain(report(time)).collect());
        let fields = ["type", "subject", "reduction"];
        let tables = sample(NAME, &scenario).map(|state| rows(&state, MME, "reacting", &fields));
        assert_eq!(tables, [json!([["host", HSS, 50]]), json!([])]);
    }

    #[test]
    fn type_1_is_a_host_and_2_a_realm() {
        for (kind, expected) in [(1, ["host", HSS]), (2, ["realm", "example.net"])] {
            let scenario = answers(&[(1.0, olr(kind, 1, 50, 10))]);
            assert_eq!(reacting(&scenario, NAME, MME, &["type", "subject"]), json!([expected]));
        }
    }

    #[test]
    fn the_timestamp_orders_reports_and_validity_counts_from_it() {
        let scenario = answers(&[
            (3.0, olr(1, 1, 20, 10)),
            (5.0, olr(1, 4, 60, 10)),
            (5.5, olr(1, 1, 20, 10)),
        ]);
        assert_eq!(reacting(&scenario, NAME, MME, &["reduction", "expires"]), json!([[60, 14.0]]));
    }

    #[test]
    fn over_100_reads_as_100() {
        let scenario = answers(&[(1.0, olr(1, 1, 250, 10))]);
        assert_eq!(reacting(&scenario, NAME, MME, &["reduction"]), json!([[100]]));
        assert_eq!(verdict(&scenario, NAME), CLEAN);
    }

    #[test]
    fn a_report_may_ride_on_a_request() {
        let scenario = Scenario::direct(&[vector(1), olr(1, 1, 30, 10)], &[vector(1)]);
        assert_eq!(reacting(&scenario, NAME, HSS, &["subject", "reduction"]), json!([[MME, 30]]));
        assert_eq!(verdict(&scenario, NAME), CLEAN);
    }

    #[test]
    fn features_are_fixed_for_a_session() {
        let session = |later: &[Avp]| {
            let mut scenario = Scenario::new();
            for (step, avps) in [(1, &[vector(1)][..]), (2, later)] {
                let trip = scenario.trip(step.into(), &[MME, HSS]).carrying([avps, &[vector(1)]]);
                for index in 0..2 {
                    trip.edit(index, |message| {
                        let message = message.replacing(text(263, "one")).with(uint32(416, step));
                        Message { command: 272, application: 4, ..message }
                    });
                }
            }
            verdict(&scenario, NAME)
        };
        assert_eq!(session(&[vector(3)]), [format!("features-changed-in-session {MME}")]);
        assert_eq!(session(&[vector(1)]), CLEAN);
        assert_eq!(session(&[]), CLEAN);
    }
}

mod agent_2014 {
    use super::*;

    const NAME: &str = "agent-2014";

    fn offer(name: &str) -> Avp {
        draft(peer_offer(name))
    }

    fn reply(name: &str) -> Avp {
        draft(peer_reply(name))
    }

    fn olr(sequence: u64, percent: u32) -> Avp {
        draft(peer_report(HSS, sequence, percent, 10))
    }

    #[test]
    fn its_sample_has_an_oc_source_id_and_ends_at_0_percent() {
        let report = |time| phase(time, olr(1, 50), olr(2, 0));
        let scenario =
            episode(&[offer(MME)], |time| [reply(HSS)].into_iter().chain(report(time)).collect());
        let fields = ["type", "subject", "reduction"];
        let tables = sample(NAME, &scenario).map(|state| rows(&state, MME, "reacting", &fields));
        assert_eq!(tables, [json!([["peer", HSS, 50]]), json!([])]);
        assert_eq!(reacting(&scenario, NAME, MME, &["status"]), json!([["ended"]]));
        assert_eq!(reacting(&scenario, "agent-2016", MME, &["status"]), json!([["active"]]));
    }

    #[test]
    fn a_peer_entry_covers_all_applications() {
        // The client stops sending S6a when asked, and carries on with Credit-Control.
        let mut scenario = Scenario::new();
        scenario.trip(4.0, &[MME, HSS]).carrying([&[offer(MME)], &[reply(HSS), olr(1, 100)]]);
        for (_, time) in Scenario::ticks(1.0..9.0, 50.0) {
            let trip = scenario.trip(time, &[MME, HSS]).carrying([&[offer(MME)], &[reply(HSS)]]);
            for index in 0..2 {
                trip.edit(index, |message| Message { application: 4, ..message });
            }
        }
        assert_eq!(verdict(&scenario, NAME), [format!("abatement-ignored {MME}")]);
        assert_eq!(verdict(&scenario, "agent-2016"), CLEAN);
        assert_eq!(reacting(&scenario, "agent-2016", MME, &["application_id"]), json!([[S6A]]));
    }

    #[test]
    fn a_peer_report_with_a_foreign_source_must_be_stripped() {
        let relayed = |last: &[Avp]| {
            let scenario =
                Scenario::relayed([&[offer(MME)], &[offer(DRA)], &[reply(HSS), olr(1, 50)], last]);
            verdict(&scenario, NAME)
        };
        assert_eq!(relayed(&[reply(DRA), olr(1, 50)]), [format!("peer-olr-forwarded {DRA}")]);
        assert_eq!(relayed(&[reply(DRA)]), CLEAN);
    }
}

#[test]
fn agent_2016_is_rfc_8581_under_other_codes() {
    let scenario = episode(&[draft(peer_offer(MME))], |time| {
        let report = phase(time, peer_report(HSS, 1, 50, 10), peer_report(HSS, 2, 0, 0));
        [peer_reply(HSS)].into_iter().chain(report).map(draft).collect()
    });
    let fields = ["type", "subject", "reduction"];
    let tables =
        sample("agent-2016", &scenario).map(|state| rows(&state, MME, "reacting", &fields));
    assert_eq!(tables, [json!([["peer", HSS, 50]]), json!([])]);

    let no_algorithm = Scenario::direct(&[draft(peer_offer(MME))], &[draft(peer_offer(HSS))]);
    assert_eq!(verdict(&no_algorithm, "agent-2016"), [format!("peer-algo-missing {HSS}")]);
}

#[test]
fn load_2017_is_rfc_8583_under_other_codes() {
    let scenario = episode(&[], |time| {
        let value = if (4.0..8.0).contains(&time) { 9_000 } else { 50_000 };
        vec![draft(host_load(HSS, value))]
    });
    let fields = ["type", "source", "value"];
    let tables = sample("load-2017", &scenario).map(|state| rows(&state, MME, "load", &fields));
    assert_eq!(tables, [json!([["host", HSS, 9_000]]), json!([])]);

    let too_high = Scenario::direct(&[], &[draft(host_load(HSS, 70_000))]);
    assert_eq!(verdict(&too_high, "load-2017"), [format!("load-out-of-range {HSS}")]);
}
