//! A whole capture, tracked and judged.

use std::{io, thread};

use super::rule_engine::{Duty, RuleEngine};
use super::{FirstPass, Policy};
use crate::extract::ReadSummary;
use crate::findings::Finding;
use crate::journal::{Answer, Journal, MessageRef, PatternId, Reader, Record};
use crate::threads;
use crate::time::Time;
use crate::topology::NetworkView;
use crate::track::Tracker;

pub struct Analysis {
    pub first_pass: FirstPass,
    pub engine: RuleEngine,
    /// Worst first.
    pub findings: Vec<Finding>,
}

/// All that a report is made from, be the capture a file or a tap.
#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub network: NetworkView<'a>,
    pub tracker: &'a Tracker,
    pub engine: &'a RuleEngine,
    pub findings: &'a [Finding],
    pub summary: &'a ReadSummary,
}

/// A judge with the duty of this number, and so with a loop of its own.
struct Sitting<'a, const DUTY: usize> {
    engine: RuleEngine,
    network: NetworkView<'a>,
}

impl<const DUTY: usize> Reader<io::Error> for Sitting<'_, DUTY> {
    fn visit(&mut self, record: &Record) -> io::Result<()> {
        self.engine.apply(&self.network, record);
        Ok(())
    }

    #[inline(always)]
    fn request(
        &mut self,
        at: MessageRef,
        pattern: PatternId,
        copy: Option<MessageRef>,
    ) -> io::Result<()> {
        self.engine.request(Duty::EACH[DUTY], &self.network, at, pattern, copy);
        Ok(())
    }

    #[inline(always)]
    fn answer(&mut self, at: MessageRef, answer: Answer) -> io::Result<()> {
        self.engine.answer(Duty::EACH[DUTY], &self.network, at, &answer);
        Ok(())
    }

    #[inline(always)]
    fn expect(&self, request: PatternId, answer: PatternId) {
        self.engine.prefetch(Duty::EACH[DUTY], request, answer);
    }
}

fn sit<const DUTY: usize>(
    network: NetworkView<'_>,
    journal: &Journal,
    policy: &Policy,
    end: Time,
) -> io::Result<RuleEngine> {
    let engine = RuleEngine::with_duty(policy.clone(), Duty::EACH[DUTY]);
    let mut sitting = Sitting::<DUTY> { engine, network };
    journal.read_to(&mut sitting)?;
    sitting.engine.finish(&network, end);
    Ok(sitting.engine)
}

impl Analysis {
    /// Fails only if the journal cannot be read back from its temporary file.
    pub fn of(first_pass: FirstPass, policy: Policy) -> io::Result<Analysis> {
        let (network, journal, end) = (first_pass.network(), &first_pass.journal, first_pass.end());
        let engine = if !first_pass.fast_paths.threads {
            sit::<{ Duty::All as usize }>(network, journal, &policy, end)?
        } else {
            thread::scope(|scope| {
                let traffic = scope.spawn(|| {
                    sit::<{ Duty::Traffic as usize }>(network, journal, &policy, end)
                        .map(RuleEngine::into_traffic)
                });
                let mut engine =
                    sit::<{ Duty::Messages as usize }>(network, journal, &policy, end)?;
                engine.adopt_traffic(threads::join(traffic)?);
                io::Result::Ok(engine)
            })?
        };
        Ok(Analysis { findings: engine.findings(&network), engine, first_pass })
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

    fn everything(case: Outcome) -> String {
        let super::Analysis { first_pass, engine, findings } = case.analysis;
        let splits: Vec<_> = engine.load_meter.balance.splits.iter().collect();
        let tables: Vec<_> = engine.replay.tables.ocs.entries().collect();
        let counts = (first_pass.tracker.counts(), &first_pass.summary, engine.refused());
        format!("{findings:?} {:?} {splits:?} {tables:?} {counts:?}", engine.meter.episodes())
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
        let read = scenario.case().analysis.first_pass.events(|event| {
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
