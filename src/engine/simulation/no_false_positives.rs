//! Conforming networks, however they are captured, give no error and no warning.

use fastrand::Rng;

use super::trials::{save, trials};
use crate::findings::Severity;
use crate::support::network::{Network, Tap, Truth};
use crate::support::wire::Recording;
use crate::testing::Examine;

fn accusations(seed: u64, network: &Network, recording: &Recording) -> String {
    let outcome = recording.outcome();
    let view = outcome.analysis.first_pass.network();
    let faults = outcome.analysis.findings.iter().filter(|it| it.severity > Severity::Note);
    let lines = faults.map(|it| {
        let node = view.label(it.node);
        format!("seed {seed}: {} {node} {} [{:?}]\n", it.rule.id, it.message, network.tap)
    });
    let lines: String = lines.collect();
    if !lines.is_empty() {
        save(&format!("accused-{seed}"), recording);
    }
    lines
}

/// A few are busy, since a small bias shows only in large counts.
fn drawn(seed: u64) -> Network {
    Network::random(seed, if seed.is_multiple_of(10) { 4.0 } else { 1.0 })
}

#[test]
fn rare_networks_that_look_guilty_are_not_accused() {
    for (seed, why) in [
        (188, "an agent obeys a report from before the capture"),
        (733, "the copy that a hiding agent sent is lost, and the next hop's is one longer"),
        (1351, "the only answers with a total stop are lost"),
        (1408, "a front end throttles requests that name it, for the server behind it"),
        (2033, "the busier of two next hops loses more packets"),
        (2346, "an agent on one of two unseen paths adds features for a plain server"),
    ] {
        let network = drawn(seed);
        assert_eq!(accusations(seed, &network, &network.record().0), "", "{why}");
    }
}

#[test]
fn no_conforming_network_is_accused() {
    let outcomes = trials(0..300, |seed| {
        let network = drawn(seed);
        let (recording, truth) = network.record();
        let outcome = recording.outcome();
        (accusations(seed, &network, &recording), truth, !outcome.entries().is_empty())
    });
    let accused: String = outcomes.iter().map(|outcome| &*outcome.0).collect();
    assert!(accused.is_empty(), "\n{accused}");

    let percent = |count: usize| 100 * count / outcomes.len();
    let with = |count: fn(&Truth) -> u64| {
        percent(outcomes.iter().filter(|outcome| count(&outcome.1) > 10).count())
    };
    assert!(percent(outcomes.iter().filter(|outcome| outcome.2).count()) >= 50, "episodes");
    assert!(with(|truth| truth.throttled) >= 50);
    assert!(with(|truth| truth.diverted) >= 10);
    assert!(with(|truth| truth.lost_packets) >= 20);
    assert!(with(|truth| truth.failed_over) >= 3);
}

/// Deletes runs and scatterings of packets from a whole capture, and judges what is left.
fn accusations_after_deleting(seed: u64) -> String {
    let mut network = Network::random(seed, 1.0);
    network.tap = Tap { at: network.tap.at, ..Tap::default() };
    let (mut recording, rng) = (network.record().0, &mut Rng::with_seed(seed));
    for _ in 0..rng.u32(1..=3) {
        let count = recording.packets.len().max(1);
        let start = rng.usize(..count);
        let run = if rng.bool() { 0..count } else { start..rng.usize(start..=count) };
        let share = [0.01, 0.1, 0.5, 0.9, 1.0][rng.usize(..5)];
        // Packets from one address, to one, between two, or any.
        let sample = recording.packets.get(start).map(|packet| packet.ip()[..20].to_vec());
        let alike = [12..16, 16..20, 12..20, 0..0][rng.usize(..4)].clone();
        let mut index = 0..;
        recording.packets.retain(|packet| {
            let is_alike =
                sample.as_ref().is_some_and(|it| it[alike.clone()] == packet.ip()[alike.clone()]);
            !(run.contains(&index.next().unwrap()) && is_alike && rng.f64() < share)
        });
    }

    accusations(seed, &network, &recording)
}

#[test]
fn deleting_packets_accuses_nobody() {
    let mut accused = trials(1000..1130, accusations_after_deleting).concat();
    // Rare ones: a report held up behind a gap, and agents that lose a whole link.
    accused.extend([2597, 2786, 2846, 3358].map(accusations_after_deleting));
    assert!(accused.is_empty(), "\n{accused}");
}

#[test]
fn rare_outages_that_look_guilty_are_not_accused() {
    for (seed, why) in [
        (260, "retries bring a client's rate most of the way back"),
        (1900, "its report came in answers to requests from before the capture"),
        (1971, "a surge begins just as the level rises"),
        (101933, "a front end that looks like a server has lost its servers"),
        (103630, "an agent loses its server after an episode"),
        (104360, "retries bring the whole rate back within seconds"),
    ] {
        let network = Network::untidy(seed);
        assert_eq!(accusations(seed, &network, &network.record().0), "", "{why}");
    }
}

#[test]
fn no_conforming_network_is_accused_in_an_outage() {
    let outcomes = trials(0..100, |seed| {
        let network = Network::untidy(seed);
        let (recording, truth) = network.record();
        (accusations(seed, &network, &recording), truth)
    });
    let accused: String = outcomes.iter().map(|outcome| &*outcome.0).collect();
    assert!(accused.is_empty(), "\n{accused}");
    let count = |has: fn(&Truth) -> bool| outcomes.iter().filter(|outcome| has(&outcome.1)).count();
    let counts = [
        count(|truth| truth.retried > 10),
        count(|truth| truth.timed_out > 10),
        count(|truth| truth.highest_level >= 50),
    ];
    assert!(counts.iter().all(|&count| count > 0), "retries, timeouts, long queues: {counts:?}");
}
