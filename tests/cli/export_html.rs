//! What the HTML report holds. `.ci/check-html` tests how a browser shows it.

use serde_json::{Value, json};

use crate::export_support::*;
use crate::support::avps::*;
use crate::support::message::text;
use crate::support::scenario::*;

fn page(capture: &[u8]) -> (String, Value) {
    let html = export(capture, &["report", "--format", "html"]);
    let data = html.split_once(r#"id="data">"#).unwrap().1.split_once("</script>").unwrap().0;
    let data = parse(data);
    (html, data)
}

#[test]
fn an_identity_stays_text() {
    let name = "</script><img/src=x/onerror=alert(1)><!--";
    let (html, data) = page(&overload(name));
    assert!(!html.contains("<img") && !html.contains("<!--"));
    assert_eq!(html.matches("</script>").count(), 2);
    assert_eq!(data["findings"]["items"][0]["node"], name);
}

#[test]
fn a_ladder_has_the_whole_journey_and_the_avp_at_fault_but_not_the_subscriber() {
    let (request, answer) = (
        [features(1), text(1, "001010123456789")],
        [features(1), report(HOST, 1, 140, 30), text(1, "001010123456789")],
    );
    let (html, data) =
        page(&Scenario::relayed([&request, &request, &answer, &answer]).recording().pcap());
    let exhibit = &data["exhibits"]["items"][0];
    assert_eq!(exhibit["nodes"], json!([MME, DRA, HSS]));
    let rungs = exhibit["rungs"].as_array().unwrap();
    let lanes: Value = rungs.iter().map(|rung| rung["lanes"].clone()).collect();
    assert_eq!(lanes, json!([[0, 1], [1, 2], [2, 1], [1, 0]]));
    assert_eq!(rungs[2]["at_fault"], true);
    let marked: Vec<_> =
        rungs[2]["avps"].as_array().unwrap().iter().filter(|line| line["marked"] == true).collect();
    assert_eq!(marked.len(), 1);
    assert!(marked[0]["text"].as_str().unwrap().contains("OC-Reduction-Percentage"), "{marked:?}");
    assert!(!html.contains("001010123456789"));
}

#[test]
fn tables_that_change_with_every_answer_are_thinned_to_fit() {
    let mut scenario = Scenario::new();
    for (n, time) in Scenario::ticks(1.0..21.0, 1000.0) {
        let answer =
            [features(1), report(HOST, n as u64, n as u32 % 100, 30), host_load(HSS, n as u64)];
        scenario.trip(time, &[MME, HSS]).carrying([&[features(1)], &answer]);
    }
    let (html, data) = page(&scenario.recording().pcap());
    assert!(html.len() < 1_000_000, "{}", html.len());
    for tables in [&data["overloadTables"], &data["loadTables"]] {
        assert!(tables["grain"].as_f64() > Some(0.0) && tables["whole"] == true);
    }
    let sent = data["rates"]["total"]["sent"].as_array().unwrap();
    assert_eq!(sent.iter().filter_map(Value::as_u64).sum::<u64>(), 20_000);
}

#[test]
fn of_two_peer_reports_the_foreign_one_is_marked() {
    let (own, foreign) = (peer_report(DRA, 7, 10, 30), peer_report(HSS, 1, 40, 30));
    let scenario = Scenario::relayed([
        &[peer_offer(MME)],
        &[peer_offer(DRA)],
        &[peer_reply(HSS), foreign.clone()],
        &[peer_reply(DRA), own, foreign],
    ]);
    let (_, data) = page(&scenario.recording().pcap());
    let findings = data["findings"]["items"].as_array().unwrap();
    let place =
        findings.iter().position(|finding| finding["rule"] == "peer-olr-forwarded").unwrap();
    let lines = data["exhibits"]["items"][place]["rungs"][3]["avps"].as_array().unwrap();
    let under_marks: Vec<_> = lines
        .windows(2)
        .filter(|pair| pair[0]["marked"] == true)
        .map(|pair| &pair[1]["text"])
        .collect();
    assert_eq!(under_marks, ["  OC-Sequence-Number (624) [---] = 1"]);
}
