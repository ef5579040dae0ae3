//! A whole capture, tracked and judged.

use std::{io, thread};

use super::judge::Duty;
use super::{Finding, Judge, Policy};
use crate::diameter::Reading;
use crate::processors;
use crate::time::Time;
use crate::track::journal::{Answer, Journal, Reader, Record, ShapeId, Sighting};
use crate::track::{Recorded, Scene, Tracker};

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
        let judge = if !processors::several() {
            sit::<{ Duty::All as usize }>(scene, journal, &policy, end)?
        } else {
            thread::scope(|scope| {
                let traffic = scope.spawn(|| {
                    sit::<{ Duty::Traffic as usize }>(scene, journal, &policy, end)
                        .map(Judge::into_traffic)
                });
                let mut judge = sit::<{ Duty::Messages as usize }>(scene, journal, &policy, end)?;
                judge.adopt_traffic(processors::join(traffic)?);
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
    use crate::processors::PRETENCE;
    use crate::rules::testing::{Case, Examine};
    use crate::support::network::Network;

    fn everything(case: Case) -> String {
        let super::Analysis { recorded, judge, findings } = case.analysis;
        let splits: Vec<_> = judge.load_meter.balance.splits.iter().collect();
        let tables: Vec<_> = judge.replay.tables.ocs.entries().collect();
        let counts = (recorded.tracker.census(), &recorded.reading, judge.refused());
        format!("{findings:?} {:?} {splits:?} {tables:?} {counts:?}", judge.meter.episodes())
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
