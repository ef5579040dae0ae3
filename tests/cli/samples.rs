//! The captures in samples/ are current, and show what their README says.

use std::io::{Read, Write};
use std::path::PathBuf;

use flate2::{Compression, read::GzDecoder, write::GzEncoder};
use serde_json::Value;

use crate::program::run;
use crate::support::message::{Message, group, text, uint32};
use crate::support::network::{Demand, Episode, Fault, Kind, Loss, Network, Role, Support, Tap};
use crate::support::scenario::{DRA, HSS, HSS2, MME, MME2, S6A, Scenario};
use crate::support::wire::{Recording, Transport};

fn folder() -> PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "samples"].iter().collect()
}

/// Checks that a generated sample holds this recording; `UPDATE_SAMPLES=1` makes it so.
pub fn keep_current(name: &str, recording: &Recording) {
    let (path, fresh) = (folder().join(format!("{name}.pcap.gz")), recording.pcap());
    if std::env::var_os("UPDATE_SAMPLES").is_some() {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::best());
        encoder.write_all(&fresh).unwrap();
        std::fs::write(&path, encoder.finish().unwrap()).unwrap();
    }
    let (packed, mut kept) = (std::fs::read(&path).unwrap(), Vec::new());
    GzDecoder::new(&packed[..]).read_to_end(&mut kept).unwrap();
    assert!(kept == fresh, "{name} is out of date; run the tests with UPDATE_SAMPLES=1");
    assert!(packed.len() < 150_000, "{name} has {} bytes", packed.len());
}

/// The errors and warnings in the output of `check`, as "rule node", in order.
pub fn faults(document: &Value) -> Vec<String> {
    let findings = document["findings"].as_array().unwrap().iter();
    let mut lines: Vec<_> = findings
        .filter(|finding| finding["severity"] != "note")
        .map(|it| format!("{} {}", it["rule"].as_str().unwrap(), it["node"].as_str().unwrap()))
        .collect();
    lines.sort();
    lines
}

#[track_caller]
fn shows(file: &str, expected: &[&str]) {
    let check = run(&["check", "--format", "json", &format!("samples/{file}")]);
    assert_eq!(faults(&check.json()), expected, "{file}");
    assert_eq!(check.code, i32::from(!expected.is_empty()), "{file}");
}

#[test]
fn the_recordings_of_real_stacks() {
    shows("otp-host-overload.pcap.gz", &[]);
    shows("deaf-client.pcap.gz", &["abatement-ignored pgw1.example.net"]);
    shows("freediameter-leak.pcapng.gz", &["peer-olr-to-non-supporter ocs2.example.org"]);
}

/// Its incidents, as "kind node".
fn incidents(file: &str) -> Vec<String> {
    let report = run(&["report", "--format", "json", &format!("samples/{file}")]).json();
    let text = |value: &Value| value.as_str().unwrap().to_string();
    report["incidents"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| text(&it["kind"]) + " " + &text(&it["node"]))
        .collect()
}

#[test]
fn the_recordings_of_real_stacks_in_trouble() {
    for (file, incident) in [
        ("slow-server.pcap.gz", "slow ocs1.example.org"),
        ("killed-server.pcap.gz", "down ocs2.example.org"),
    ] {
        shows(file, &[]);
        assert_eq!(incidents(file), [incident]);
    }
    assert!(incidents("otp-host-overload.pcap.gz").is_empty());
}

/// Sixty subscribers attach. For three seconds the HSS turns them away, and they try again.
#[test]
fn attaches() {
    const GX: u32 = 16_777_238;
    let (mut scenario, pgw, pcrf) = (Scenario::new(), "pgw1.example.org", "pcrf1.example.net");
    for (number, mut time) in Scenario::ticks(1.0..16.0, 4.0) {
        let imsi = format!("0010100000000{:02}", number + 1);
        let mut ask = |time, path: &[&'static str], (command, application), avps: &[_]| {
            let trip = scenario.trip(time, path);
            trip.delay = 0.008;
            avps.iter().cloned().for_each(|avp| _ = trip.asking(avp));
            (0..4).for_each(|index| {
                _ = trip.edit(index, |message| Message { command, application, ..message })
            });
            if command == 318 && (6.0..9.0).contains(&time) {
                trip.result(3004);
            }
        };
        let user = [text(1, &imsi).mandatory()];
        if (6.0..9.0).contains(&time) {
            ask(time, &[MME, DRA, HSS], (318, S6A), &user);
            time += 5.1;
        }
        ask(time, &[MME, DRA, HSS], (318, S6A), &user);
        ask(time + 0.03, &[MME, DRA, HSS], (316, S6A), &user);
        let id = group(443, [uint32(450, 1).mandatory(), text(444, &imsi).mandatory()]).mandatory();
        ask(
            time + 0.06,
            &[pgw, DRA, pcrf],
            (272, GX),
            &[uint32(416, 1).mandatory(), uint32(415, 0).mandatory(), id],
        );
    }
    keep_current("attaches", &scenario.recording());
    shows("attaches.pcap.gz", &[]);
    assert_eq!(incidents("attaches.pcap.gz"), ["rejecting hss1.example.net"]);
}

#[test]
fn agent_outage() {
    let mut network = Network::new(3, 12.0);
    let [obeying, deaf] = [MME, MME2].map(|name| network.add(Role::Client, name, Support::Peer));
    let agent = network.add(Role::Agent, DRA, Support::Peer);
    let [busy, spare] = [HSS, HSS2].map(|name| network.add(Role::Server, name, Support::Peer));
    network.connect(&[obeying, deaf], &[agent]);
    network.connect(&[agent], &[busy, spare]);
    network.tap.at = Some(agent);
    let nodes = &mut network.nodes;
    nodes[obeying].demand = Some(Demand::new(30.0, &[busy], 0.6));
    nodes[deaf].demand = Some(Demand::new(50.0, &[busy], 1.0));
    (nodes[agent].load, nodes[busy].load) = (Some(56_000), Some(40_000));
    nodes[spare].load = Some(52_000);
    nodes[busy].episodes.push(Episode::new(Kind::Host, 3.0..10.0, &[60, 90, 80]));
    nodes[spare].episodes.push(Episode::new(Kind::Peer, 6.0..9.0, &[20]));
    (nodes[deaf].fault, nodes[agent].fault) = (Some(Fault::Deaf), Some(Fault::ForwardsPeerReports));
    keep_current("agent-outage", &network.record().0);
    shows(
        "agent-outage.pcap.gz",
        &["abatement-ignored mme2.example.org", "peer-olr-forwarded dra1.example.net"],
    );
}

#[test]
fn rate_limit() {
    let mut network = Network::new(1, 10.0);
    let clients = [MME, MME2].map(|name| network.add(Role::Client, name, Support::Doic));
    let server = network.add(Role::Server, HSS, Support::Doic);
    network.links = clients.map(|client| (client, server, Transport::Sctp)).into();
    network.nodes.iter_mut().for_each(|node| node.rate = true);
    for client in clients {
        network.nodes[client].demand = Some(Demand::new(70.0, &[server], 1.0));
    }
    network.nodes[server].episodes.push(Episode::new(Kind::Host, 3.0..8.0, &[50]));
    network.nodes[clients[1]].fault = Some(Fault::Speeding);
    keep_current("rate-limit", &network.record().0);
    shows("rate-limit.pcap.gz", &["rate-exceeded mme2.example.org"]);
}

#[test]
fn midway_failover() {
    let mut network = Network::new(1, 12.0);
    let client = network.add(Role::Client, "pgw1.example.org", Support::Plain);
    let agent = network.add(Role::Agent, DRA, Support::Peer);
    let servers = ["ocs1.example.net", "ocs2.example.net"]
        .map(|name| network.add(Role::Server, name, Support::Doic));
    network.connect(&[client], &[agent]);
    network.connect(&[agent], &servers);
    network.sessions = true;
    network.tap = Tap { at: Some(agent), from: 1.0, loss: Loss::Random(0.002) };
    network.nodes[client].demand = Some(Demand::new(70.0, &servers, 0.0));
    network.nodes[servers[0]].fails_at = Some(3.0);
    network.nodes[servers[1]].episodes.push(Episode::new(Kind::Realm, 6.0..10.0, &[50]));
    keep_current("midway-failover", &network.record().0);
    shows("midway-failover.pcap.gz", &[]);
}

#[test]
fn the_readme_describes_every_file() {
    let readme = std::fs::read_to_string(folder().join("README.md")).unwrap();
    for entry in std::fs::read_dir(folder()).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(name == "README.md" || readme.contains(&name), "{name}");
    }
}
