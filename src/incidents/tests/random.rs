//! Networks drawn at random, seen by probes that lose packets.

use fastrand::Rng;

use super::script::Script;
use crate::support::network::{Loss, Network};
use crate::support::wire::Recording;
use crate::testing::documents::report_of;
use crate::testing::{DRA, HSS, HSS2, MME, MME2};

/// `INCIDENT_SEEDS=5000..6000` tries other seeds.
fn seeds(usual: std::ops::Range<u64>) -> std::ops::Range<u64> {
    std::env::var("INCIDENT_SEEDS").map_or(usual, |text| {
        let (first, end) = text.split_once("..").expect("INCIDENT_SEEDS=FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

#[test]
fn no_calm_network_of_the_simulator_has_an_incident() {
    let (mut wrong, mut lossy, seeds) = (Vec::new(), 0, seeds(0..1000));
    for seed in seeds.clone() {
        let (mut network, rng) = (Network::random(seed, 1.0), &mut Rng::with_seed(seed));
        for node in &mut network.nodes {
            (node.episodes, node.fails_at, node.capacity) = (Vec::new(), None, None);
        }
        let gap = between(rng, 0.0, network.seconds);
        network.tap.loss = match rng.u8(..5) {
            4 => Loss::Bursts(0.04, 0.2),
            0 => Loss::During(gap..gap + between(rng, 0.1, 6.0)),
            share => Loss::Random([0.01, 0.05, 0.2][usize::from(share) - 1]),
        };
        let (recording, truth) = network.record();
        lossy += usize::from(truth.lost_packets > 0);
        wrong
            .extend(report_of(&recording).check.incidents.into_iter().map(|it| (seed, it.message)));
    }
    assert_eq!(wrong, []);
    assert!(lossy * 10 >= seeds.count() * 8, "{lossy}");
}

/// Untidy traffic with one fault or none: the recording, and the kind, node and start to be found.
fn drawn(seed: u64) -> (Recording, Option<(&'static str, &'static str, f64)>) {
    let rng = &mut Rng::with_seed(seed);
    let faults = [
        ("slow", HSS),
        ("slow", DRA),
        ("silent", HSS),
        ("silent", DRA),
        ("rejecting", HSS),
        ("unroutable", DRA),
    ];
    let fault = faults.get(seed as usize % 8).copied();
    let start = between(rng, 10.0, 25.0);
    let (trouble, share) = (start..start + between(rng, 6.0, 20.0), between(rng, 0.3, 1.0));
    let (errors, slowdown) = (between(rng, -0.05, 0.1), between(rng, 25.0, 100.0));
    let mut script = Script::relayed();
    for server in [HSS, HSS2] {
        let (rate, usual, mut time) = (between(rng, 10.0, 30.0), between(rng, 0.008, 0.06), 0.5);
        while time < 50.0 {
            time -= rng.f64().ln() / (rate * (1.0 + 0.3 * (time / 5.0 + usual * 100.0).sin()));
            let client = if rng.bool() { MME } else { MME2 };
            script.request(time, &[client, DRA, server], |it| {
                it.in_server = -usual * rng.f64().ln();
                it.command = if rng.bool() { 316 } else { 318 };
                it.result = Some(if rng.f64() < errors { 5001 } else { 2001 });
                let is_hit = rng.f64() < share;
                match fault
                    .filter(|fault| trouble.contains(&time) && [DRA, server].contains(&fault.1))
                {
                    Some(("slow", HSS)) => it.in_server *= slowdown,
                    Some(("slow", _)) => it.in_agent = it.in_server * slowdown,
                    Some(("silent", HSS)) if is_hit => it.result = None,
                    Some(("silent", _)) if is_hit => {
                        (it.path, it.result) = (vec![client, DRA], None)
                    }
                    Some(("rejecting", _)) if is_hit => {
                        it.result = Some(if seed % 16 < 8 { 5012 } else { 4012 })
                    }
                    Some(("unroutable", _)) if is_hit => {
                        (it.path, it.result) = (vec![client, DRA], Some(3002))
                    }
                    _ => {}
                }
            });
        }
    }
    let (mut recording, mut blind_until) = (script.recording(), 0.0);
    let (loss, is_bursty) = ([0.0, 0.005, 0.02, 0.04][rng.usize(..4)], rng.bool());
    recording.packets.retain(|packet| {
        if is_bursty && rng.f64() < loss / 30.0 {
            blind_until = packet.time + 0.2;
        }
        packet.time < 0.1
            || (packet.time < 50.0
                && packet.time >= blind_until
                && (is_bursty || rng.f64() >= loss))
    });
    (recording, fault.map(|(kind, node)| (kind, node, start)))
}

#[test]
fn each_planted_fault_is_the_one_incident() {
    let mut wrong = Vec::new();
    for seed in seeds(0..80) {
        let (recording, fault) = drawn(seed);
        let incidents = report_of(&recording).check.incidents;
        let is_right = match (fault, &incidents[..]) {
            (Some((kind, node, start)), [it]) => {
                (it.kind.name(), it.node.as_str()) == (kind, node)
                    && (it.start - start).abs() <= 3.0
            }
            (fault, found) => fault.is_none() && found.is_empty(),
        };
        let found: Vec<_> =
            incidents.iter().map(|it| format!("{:.1} {}", it.start, it.message)).collect();
        wrong.extend((!is_right).then(|| format!("seed {seed}: {fault:?}, but {found:?}")));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
