use crate::findings::{is_rare, too_few, too_many};
use crate::measure::{Share, Split, SplitKey};
use crate::rules::prelude::*;

pub const RULE: Rule = Rule {
    id: "load-ignored",
    severity: Severity::Warning,
    blames: "the supporting agent",
    source: "RFC 8583 §6.2",
    requirement: Requirement::Must,
    what: "A node's split among its next hops, of realm-routed requests that start a session or \
        have none, is over 15 points from their load values taken as weights, outside overload \
        episodes and their ramps. For a node that shows no load support, this is a note.",
    why: "A busy server gets as much as an idle one, and goes into overload while there is \
        capacity to spare.",
    remedy: "Enable load-based selection on the node. First rule out the innocent causes: \
        configured weights, sticky sessions and policy limits.",
};

pub const HOOKS: &[Hook] = &[Hook::Split(check)];

const TOLERANCE: f64 = 0.15;

fn check(network: &NetworkView<'_>, key: &SplitKey, split: &Split) -> Option<Measured> {
    let tries = 4 * split.hops.len();
    let gap = |share: &Share| (share.got as f64 - share.due) / share.requests.max(1) as f64;
    let is_clear = |share: &Share| {
        let (got, requests) = (share.got as f64, share.requests as f64);
        let tail = if gap(share) > 0.0 { too_many } else { too_few };
        gap(share).abs() > TOLERANCE && is_rare(tail(got, requests, share.due / requests), tries)
    };
    let shares =
        split.hops.iter().flat_map(|hop| hop.judged.iter().map(move |share| (hop.node, share)));
    let (hop, share) = shares
        .filter(|(_, share)| !split.doubtful && is_clear(share))
        .max_by(|a, b| gap(a.1).total_cmp(&gap(b.1)))?;
    let node = network.topology.linked(key.node).filter(|node| !node.is_doubtful())?;
    let message = format!(
        "split {} realm-routed requests against the load values: {} of {} ({}) went to {}, whose load called for {}",
        split.judged.count,
        share.got,
        share.requests,
        percent(share.got as f64 / share.requests as f64),
        network.label(hop),
        percent(share.due / share.requests as f64)
    );
    let severity =
        if node.load_support.contains(&key.application) { RULE.severity } else { Severity::Note };
    let violation = Violation { severity, ..RULE.likely(node.id, message) };
    Some(Measured { violation, related: None, messages: split.judged.clone() })
}

#[cfg(test)]
mod tests {
    use crate::engine::RuleEngine;
    use crate::findings::Policy;
    use crate::testing::*;
    use crate::topology::GivenName;
    use crate::track::Settings;

    /// The first server is due a quarter, and gets one request in `every`.
    fn splitting(every: usize, seconds: f64) -> Scenario {
        let mut scenario = Scenario::new();
        for (n, time) in Scenario::ticks(1.0..1.0 + seconds, 100.0) {
            let (server, value) = if n % every == 0 { (HSS, 15_000) } else { (HSS2, 45_000) };
            scenario.trip(time, &[MME, DRA, server]).carrying([
                &[],
                &[],
                &[host_load(server, value), peer_load(server, value)],
                &[host_load(server, value), peer_load(DRA, 1)],
            ]);
        }
        scenario
    }

    #[test]
    fn an_even_split_of_uneven_loads() {
        splitting(2, 10.0).shows_only("load-ignored", DRA, Likely);
    }

    #[test]
    fn a_hop_that_is_renamed_is_weighed_by_the_load_of_its_new_name() {
        let mut scenario = Scenario::new();
        for (n, time) in Scenario::ticks(1.0..21.0, 100.0) {
            let (server, value) = if n % 4 == 0 { (HSS, 15_000) } else { (HSS2, 45_000) };
            scenario
                .trip(time, &[MME, server])
                .carrying([&[], &[host_load(server, value + n as u64)]]);
        }
        let given = |(at, name): (&str, &str)| GivenName {
            address: crate::support::scenario::address(at).parse().unwrap(),
            port: None,
            name: name.into(),
        };
        let names = [(HSS, HSS2), (HSS2, HSS)].map(given).into();
        let swapped =
            scenario.examine(Settings { names, ..Settings::default() }, Policy::default());
        let (swapped, right) = (swapped.analysis, scenario.outcome().analysis.first_pass);
        assert!(swapped.findings.iter().any(|finding| finding.rule.id == super::RULE.id));

        let (mut engine, mut records) = (RuleEngine::new(Policy::default()), 0);
        let read = right.journal.read(|record| {
            records += 1;
            if records == 100 {
                engine.reconsider();
            }
            engine.apply(
                &if records < 100 { swapped.first_pass.network() } else { right.network() },
                record,
            );
            std::io::Result::Ok(())
        });
        read.unwrap();
        assert!(
            engine
                .findings(&right.network())
                .iter()
                .all(|finding| finding.rule.id != super::RULE.id)
        );
    }

    #[test]
    fn close_enough_too_few_or_between_guessed_hops() {
        splitting(3, 10.0).is_silent();
        splitting(2, 0.4).is_silent();
        splitting(2, 10.0).without_names().is_silent();
    }
}
