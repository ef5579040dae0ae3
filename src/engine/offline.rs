//! A whole capture, tracked and judged.

use std::io;

use super::{FirstPass, Results, RuleEngine};
use crate::findings::{Finding, Policy};

pub struct Analysis {
    pub first_pass: FirstPass,
    pub engine: RuleEngine,
    /// Worst first.
    pub findings: Vec<Finding>,
}

impl Analysis {
    /// Fails only if the journal cannot be read back from its temporary file.
    pub fn of(first_pass: FirstPass, policy: Policy) -> io::Result<Analysis> {
        let engine = RuleEngine::of(&first_pass, policy)?;
        Ok(Analysis { findings: engine.findings(&first_pass.network()), engine, first_pass })
    }

    pub fn results(&self) -> Results<'_> {
        let FirstPass { tracker, summary, .. } = &self.first_pass;
        Results {
            network: self.first_pass.network(),
            tracker,
            engine: &self.engine,
            findings: &self.findings,
            summary,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::fast_paths::FastPaths;
    use crate::state::EventKind;
    use crate::support::network::Network;
    use crate::testing::*;

    fn everything(outcome: Outcome) -> String {
        let super::Analysis { first_pass, engine, findings } = outcome.analysis;
        let splits: Vec<_> = engine.messages.load.distribution.splits.iter().collect();
        let tables: Vec<_> = engine.replay.tables.ocs.entries().collect();
        let counts = (first_pass.tracker.counts(), &first_pass.summary, engine.refused());
        format!(
            "{findings:?} {:?} {splits:?} {tables:?} {counts:?}",
            engine.traffic.abatement.episodes()
        )
    }

    #[test]
    fn every_load_is_heard_though_no_two_answers_have_the_same() {
        let (mut scenario, mut sent) = (Scenario::new(), Vec::new());
        for n in 0..10_000 {
            let values = (0..2 + n % 4).map(|place| n * 6 + place);
            sent.extend(values.clone());
            let loads: Vec<_> = (0..)
                .zip(values)
                .map(|(place, value)| host_load(&format!("hss{place}"), value))
                .collect();
            scenario.trip(1.0 + n as f64 / 100.0, &[MME, HSS]).carrying([&[], &loads]);
        }
        let mut heard = Vec::new();
        let read = scenario.outcome().analysis.first_pass.events(|event| {
            if let EventKind::Load(_, entry) = event.kind {
                heard.push(u64::from(entry.value));
            }
            std::io::Result::Ok(())
        });
        assert!(read.is_ok() && heard == sent);
    }

    #[test]
    fn one_thread_finds_just_what_several_do() {
        let mut findings = 0;
        for seed in 0..40 {
            let recording = Network::random(seed, 2.0).record().0;
            let [one, several] = [false, true].map(|threads| {
                let mut input = input(&recording);
                input.options.fast_paths = FastPaths { threads, ..FastPaths::default() };
                Outcome::of(input, Default::default(), Default::default())
            });
            findings += one.analysis.findings.len();
            assert!(everything(one) == everything(several), "seed {seed}");
        }
        assert!(findings > 0);
    }
}
