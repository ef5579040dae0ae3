//! A fault that is planted in a storm is found, on its node, though the probe loses packets.

use fastrand::Rng;

use super::trials::{save, trials};
use crate::support::network::{Fault, Kind, Loss, Network, Role, Support, Tap};
use crate::testing::Examine;

/// Each with the role of the node that has it, and the rule that it breaks.
const FAULTS: [(Fault, Role, &str); 13] = [
    (Fault::Deaf, Role::Client, "abatement-ignored"),
    (Fault::Deaf, Role::Agent, "abatement-ignored"),
    (Fault::Speeding, Role::Client, "rate-exceeded"),
    (Fault::DropsSilently, Role::Agent, "throttle-without-error"),
    (Fault::RejectsWithWrongCode, Role::Agent, "throttle-wrong-code"),
    (Fault::ForwardsPeerReports, Role::Agent, "peer-olr-forwarded"),
    (Fault::ForwardsPeerLoads, Role::Agent, "peer-load-forwarded"),
    (Fault::KeepsSourceId, Role::Agent, "source-id-not-replaced"),
    (Fault::IgnoresLoad, Role::Agent, "load-ignored"),
    (Fault::KeepsNumber, Role::Server, "sequence-not-advanced"),
    (Fault::LosesCount, Role::Server, "sequence-regressed"),
    (Fault::RepeatsStaleReport, Role::Server, "olr-stale-repeat"),
    (Fault::WithholdsReport, Role::Server, "olr-missing"),
];

/// A storm in which the fault has cause to show, and the node that has it.
fn plant(seed: u64, fault: Fault, role: Role) -> (Network, usize) {
    let rng = &mut Rng::with_seed(seed);
    let agents = match (fault, role) {
        (Fault::WithholdsReport, _) => 0,
        (_, Role::Agent) => 1,
        _ => rng.usize(..2),
    };
    let mut network = Network::storm(rng, (agents, 1 + usize::from(fault == Fault::IgnoresLoad)));
    let faulty = network.nodes.iter().position(|node| node.role == role).unwrap();
    let is_for_agent =
        role == Role::Agent && !matches!(fault, Fault::KeepsSourceId | Fault::ForwardsPeerReports);
    for (id, node) in network.nodes.iter_mut().enumerate() {
        node.fault = (id == faulty).then_some(fault);
        node.rate = fault == Fault::Speeding;
        node.renumbers = node.role == Role::Agent && rng.bool();
        if node.role == Role::Client {
            node.support = if is_for_agent { Support::Plain } else { Support::Peer };
        }
        if matches!(fault, Fault::IgnoresLoad | Fault::ForwardsPeerLoads) {
            node.load = Some(if id % 2 == 0 { 60_000 } else { 10_000 });
            node.demand.iter_mut().for_each(|demand| demand.host_routed = 0.0);
        }
        if let Some(capacity) = &mut node.capacity {
            // It answers before anyone gives up, or else nobody has to have heard its reports.
            capacity.longest_wait = 1.5;
            capacity.kind = match (fault, capacity.kind) {
                (Fault::ForwardsPeerReports, _) => Kind::Peer,
                (_, Kind::Peer) if !is_for_agent => Kind::Host,
                (_, kind) => kind,
            };
        }
    }
    (network, faulty)
}

/// `cargo test planted -- --nocapture` prints the counts.
#[test]
fn planted_faults_are_found_through_packet_loss() {
    const LOSSES: [f64; 3] = [0.0, 0.01, 0.05];
    let outcomes = trials(0..13, |seed| {
        let (fault, role, rule) = FAULTS[seed as usize % FAULTS.len()];
        let (mut network, faulty) = plant(seed, fault, role);
        let expected = (rule, network.nodes[faulty].name.clone());
        LOSSES.map(|share| {
            let loss = if seed % 2 == 0 { Loss::Random(share) } else { Loss::Bursts(share, 5.0) };
            network.tap = Tap { loss, ..Tap::default() };
            let recording = network.record().0;
            let faults = recording.outcome().faults();
            let innocent: Vec<_> = faults.iter().filter(|found| found.1 != expected.1).collect();
            let outcome = (faults.contains(&expected), innocent.len());
            if outcome != (true, 0) {
                println!("seed {seed}, loss {share}: planted {expected:?}, found {faults:?}");
                save(&format!("planted-{seed}-{share}"), &recording);
            }
            outcome
        })
    });
    let accused: usize = outcomes.iter().flatten().map(|outcome| outcome.1).sum();
    for (index, loss) in LOSSES.into_iter().enumerate() {
        let found = outcomes.iter().filter(|outcome| outcome[index].0).count();
        println!("loss {loss}: {found} of {} found", outcomes.len());
        assert!(
            found * 100 >= outcomes.len() * 90,
            "{found} of {} at a loss of {loss}",
            outcomes.len()
        );
    }
    assert_eq!(accused, 0, "sound nodes were accused");
}
