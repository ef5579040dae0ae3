//! A whole capture, tracked and judged.

use std::{io, thread};

use super::rule_engine::{Duty, Judge};
use super::{Policy, Recorded};
use crate::extract::Reading;
use crate::findings::Finding;
use crate::journal::{Answer, Journal, Reader, Record, ShapeId, Sighting};
use crate::threads;
use crate::time::Time;
use crate::topology::Scene;
use crate::track::Tracker;

pub struct Analysis {
    pub recorded: Recorded,
    pub judge: Judge,
    /// Worst first.
    pub findings: Vec<Finding>,
}

/// All that a report is made from, be the capture a file or a tap.
#[derive(Clone, Copy)]
pub struct Overview<'a> {
    pub scene: Scene<'a>,
    pub tracker: &'a Tracker,
    pub judge: &'a Judge,
    pub findings: &'a [Finding],
    pub reading: &'a Reading,
}

/// A judge with the duty of this number, and so with a loop of its own.
struct Sitting<'a, const DUTY: usize> {
    judge: Judge,
    scene: Scene<'a>,
}

impl<const DUTY: usize> Reader<io::Error> for Sitting<'_, DUTY> {
    fn visit(&mut self, record: &Record) -> io::Result<()> {
        self.judge.apply(&self.scene, record);
        Ok(())
    }

    #[inline(always)]
    fn request(&mut self, at: Sighting, shape: ShapeId, copy: Option<Sighting>) -> io::Result<()> {
        self.judge.request(Duty::EACH[DUTY], &self.scene, at, shape, copy);
        Ok(())
    }

    #[inline(always)]
    fn answer(&mut self, at: Sighting, answer: Answer) -> io::Result<()> {
        self.judge.answer(Duty::EACH[DUTY], &self.scene, at, &answer);
        Ok(())
    }

    #[inline(always)]
    fn expect(&self, request: ShapeId, answer: ShapeId) {
        self.judge.prefetch(Duty::EACH[DUTY], request, answer);
    }
}

fn sit<const DUTY: usize>(
    scene: Scene<'_>,
    journal: &Journal,
    policy: &Policy,
    end: Time,
) -> io::Result<Judge> {
    let judge = Judge::with_duty(policy.clone(), Duty::EACH[DUTY]);
    let mut sitting = Sitting::<DUTY> { judge, scene };
    journal.read_to(&mut sitting)?;
    sitting.judge.finish(&scene, end);
    Ok(sitting.judge)
}

impl Analysis {
    /// Fails only if the journal cannot be read back from its temporary file.
    pub fn of(recorded: Recorded, policy: Policy) -> io::Result<Analysis> {
        let (scene, journal, end) = (recorded.scene(), &recorded.journal, recorded.end());
        let judge = if !threads::several() {
            sit::<{ Duty::All as usize }>(scene, journal, &policy, end)?
        } else {
            thread::scope(|scope| {
                let traffic = scope.spawn(|| {
                    sit::<{ Duty::Traffic as usize }>(scene, journal, &policy, end)
                        .map(Judge::into_traffic)
                });
                let mut judge = sit::<{ Duty::Messages as usize }>(scene, journal, &policy, end)?;
                judge.adopt_traffic(threads::join(traffic)?);
                io::Result::Ok(judge)
            })?
        };
        Ok(Analysis { findings: judge.findings(&scene), judge, recorded })
    }

    pub fn overview(&self) -> Overview<'_> {
        let Recorded { tracker, reading, .. } = &self.recorded;
        Overview {
            scene: self.recorded.scene(),
            tracker,
            judge: &self.judge,
            findings: &self.findings,
            reading,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::state::EventKind;
    use crate::support::network::Network;
    use crate::testing::*;
    use crate::threads::PRETENCE;

    fn everything(case: Case) -> String {
        let super::Analysis { recorded, judge, findings } = case.analysis;
        let splits: Vec<_> = judge.load_meter.balance.splits.iter().collect();
        let tables: Vec<_> = judge.replay.tables.ocs.entries().collect();
        let counts = (recorded.tracker.census(), &recorded.reading, judge.refused());
        format!("{findings:?} {:?} {splits:?} {tables:?} {counts:?}", judge.meter.episodes())
    }

    #[test]
    fn every_load_is_heard_though_no_two_answers_have_the_same() {
        let (mut lab, mut sent) = (Lab::new(), Vec::new());
        for n in 0..10_000 {
            let values = (0..2 + n % 4).map(|place| n * 6 + place);
            sent.extend(values.clone());
            let loads: Vec<_> = (0..)
                .zip(values)
                .map(|(place, value)| host_load(&format!("hss{place}"), value))
                .collect();
            lab.trip(1.0 + n as f64 / 100.0, &[MME, HSS]).carrying([&[], &loads]);
        }
        let mut heard = Vec::new();
        let read = lab.case().analysis.recorded.events(|event| {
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
            let [one, several] = [false, true].map(|several| {
                PRETENCE.set(Some(several));
                recording.case()
            });
            findings += one.analysis.findings.len();
            assert!(everything(one) == everything(several), "seed {seed}");
        }
        assert!(findings > 0);
    }
}
