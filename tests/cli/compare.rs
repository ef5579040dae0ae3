//! `compare`, on networks whose every difference is planted.

use serde_json::Value;

use crate::program::{run, run_on, save};
use crate::support::avps::features;
use crate::support::scenario::{DRA, HSS, HSS2, MME, MME2, Scenario, Trip};

/// Twenty seconds from `start` of 50 requests a second at random, 2 % of which fail.
fn add_traffic(scenario: &mut Scenario, seed: u64, start: f64, edit: impl Fn(&mut Trip)) {
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..1000 {
        let trip = scenario.trip(start + 20.0 * random.f64(), &[MME, DRA, HSS]);
        trip.delay = 0.005 + 0.01 * random.f64();
        if random.f64() < 0.02 {
            trip.result(5001);
        }
        edit(trip);
    }
}

fn network(seed: u64, edit: impl Fn(&mut Trip)) -> Scenario {
    let mut scenario = Scenario::new();
    add_traffic(&mut scenario, seed, 1.0, edit);
    scenario
}

fn listed(document: &Value) -> Vec<String> {
    let describe = |change: &Value| {
        ["kind", "subject", "measure", "direction"]
            .map(|field| change[field].as_str().unwrap())
            .join(" | ")
    };
    document["changes"].as_array().unwrap().iter().map(describe).collect()
}

fn changes_to(after: &Scenario) -> Vec<String> {
    let folder = tempfile::tempdir().unwrap();
    let before = save(folder.path(), "before.pcap", network(1, |_| {}).recording().pcap());
    listed(&run_on(after.recording().pcap(), &["compare", "--format", "json", &before]).json())
}

#[test]
fn the_same_network_on_another_day_has_no_change() {
    for seed in 2..6 {
        assert_eq!(changes_to(&network(seed, |_| {})), [""; 0], "seed {seed}");
    }
}

#[test]
fn a_slower_server_is_named_and_the_agent_before_it_is_not() {
    let mut changes = changes_to(&network(2, |trip| trip.delay *= 3.0));
    changes.sort();
    assert_eq!(
        changes,
        [
            "latency | S6a/S6d ULR | p50 latency | up",
            "latency | hss1.example.net | p50 own time for ULR | up"
        ]
    );
}

#[test]
fn new_nodes_links_and_doic_support() {
    let mut after = network(2, |trip| _ = trip.asking(features(1)));
    Scenario::ticks(1.0..21.0, 40.0).for_each(|(_, time)| _ = after.trip(time, &[MME2, DRA, HSS2]));
    let changes = changes_to(&after);
    for expected in [
        "node | mme2.example.org | traffic | new",
        "link | dra1.example.net → hss2.example.net | TPS | new",
        "rate | all requests | TPS | up",
        "doic | mme1.example.org | support | changed",
    ] {
        assert!(changes.iter().any(|change| change == expected), "{expected}: {changes:#?}");
    }
}

#[test]
fn two_periods_of_one_capture_with_the_incident_first() {
    let mut scenario = network(1, |_| {});
    add_traffic(&mut scenario, 2, 21.5, |trip| _ = trip.result(3004));
    let capture = scenario.recording().pcap();
    let changes =
        listed(&run_on(capture.clone(), &["compare", "--at", "21.2", "--format", "json"]).json());
    assert_eq!(changes[0], "incident | hss1.example.net | rejecting | new");
    assert!(
        changes.contains(&"result | hss1.example.net | 3004 TOO_BUSY | new".into()),
        "{changes:#?}"
    );
    let calm = run_on(capture.clone(), &["compare", "--before", "1..10", "--after", "10..20"]);
    assert!(calm.out.contains("Nothing changed"), "{}", calm.out);
    assert_eq!(run_on(capture, &["compare", "--at", "99"]).code, 2);
}

#[test]
fn one_capture_needs_its_periods() {
    let wrong = run(&["compare", "samples/deaf-client.pcap.gz"]);
    assert!(wrong.code == 2 && wrong.err.contains("--at"), "{}", wrong.err);
}
