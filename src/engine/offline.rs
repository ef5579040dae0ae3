//! A whole capture, tracked and judged.

use std::io;

use super::{FirstPass, Results, RuleEngine};
use crate::extract::MessageId;
use crate::findings::{Finding, Policy};
use crate::incidents::{Incident, Suffering};
use crate::state::Replay;
use crate::time::Clock;

pub struct Analysis {
    pub first_pass: FirstPass,
    pub engine: RuleEngine,
    /// Worst first.
    pub findings: Vec<Finding>,
    /// The most harmful first.
    pub incidents: Vec<Incident>,
}

impl Analysis {
    /// Fails only if the journal cannot be read back from its temporary file.
    pub fn of(first_pass: FirstPass, policy: Policy) -> io::Result<Analysis> {
        let engine = RuleEngine::of(&first_pass, policy)?;
        let network = &first_pass.network();
        let (findings, incidents) =
            (engine.findings(network), engine.incidents(network, first_pass.end()));
        Ok(Analysis { first_pass, engine, findings, incidents })
    }

    /// Gives each message that suffered in an incident, with the index of that incident.
    pub fn each_suffering(&self, mut visit: impl FnMut(MessageId, usize)) -> io::Result<()> {
        if self.incidents.is_empty() {
            return Ok(());
        }
        let (network, thresholds) = (&self.first_pass.network(), &self.engine.policy().thresholds);
        let (mut replay, mut suffering) = (Replay::default(), Suffering::new(&self.incidents));
        self.first_pass.journal.for_each(|record| {
            replay.apply(network, record);
            if let Some((incident, messages)) = suffering.of(network, &replay, record, thresholds) {
                messages.into_iter().for_each(|message| visit(message, incident));
            }
        })
    }

    /// All that was concluded, for comparing two runs.
    #[cfg(any(test, fuzzing))]
    pub fn dump(&self) -> String {
        let Analysis { first_pass, engine, findings, incidents } = self;
        let splits: Vec<_> = engine.messages.load.distribution.splits.iter().collect();
        let tables: Vec<_> = engine.replay.tables.ocs.entries().collect();
        let episodes = engine.traffic.abatement.episodes();
        let traffic: Vec<_> = engine.totals.endpoints.rows().collect();
        let counts = (first_pass.tracker.counts(), &first_pass.summary, engine.refused());
        format!(
            "{findings:?} {incidents:?} {episodes:?} {splits:?} {tables:?} {traffic:?} {counts:?}"
        )
    }

    pub fn clock(&self) -> Clock {
        self.engine.clock(&self.first_pass.network())
    }

    pub fn results(&self) -> Results<'_> {
        let FirstPass { tracker, summary, .. } = &self.first_pass;
        Results {
            network: self.first_pass.network(),
            tracker,
            engine: &self.engine,
            findings: &self.findings,
            incidents: &self.incidents,
            summary,
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::fast_paths::FastPaths;
    use crate::journal::Entry;
    use crate::state::EventKind;
    use crate::support::message::Message;
    use crate::support::network::Network;
    use crate::support::wire::{Recording, Transport, packet};
    use crate::testing::*;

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
    fn no_fast_path_changes_a_result() {
        let mut findings = 0;
        for seed in 0..40 {
            let recording = Network::random(seed, 2.0).record().0;
            let without = |disabled| {
                let mut input = input(&recording);
                input.options.fast_paths = FastPaths::without(disabled);
                Outcome::of(input, Default::default(), Default::default()).analysis
            };
            let expected = without("");
            findings += expected.findings.len();
            for disabled in FastPaths::SWITCHES {
                assert!(without(disabled).dump() == expected.dump(), "{disabled}, seed {seed}");
            }
        }
        assert!(findings > 0);
    }

    #[test]
    fn the_journal_says_who_reset_and_which_attempt_failed() {
        let mut recording = Recording::new();
        let link = recording.connect(Transport::Tcp, "192.0.2.1:40001", "192.0.2.2:3868");
        recording.send(link, true, 1.0, &Message::request(257, 0, 1, MME).encode());
        recording.segment(link, false, 2.0, packet::RST, &[]);
        let again = recording.join(Transport::Tcp, "192.0.2.1:40002", "192.0.2.2:3868");
        recording.handshake(again, 3.0);
        recording.reset(again, 3.5);
        let mut seen = Vec::new();
        let read = recording.outcome().analysis.first_pass.journal.for_each(|record| match &record
            .entry
        {
            Entry::Signal { sender, signal, .. } => seen.push(format!("{} {signal:?}", sender.0)),
            Entry::AttemptFailed(attempt, _) => seen.push(attempt.client.to_string()),
            _ => {}
        });
        assert!(read.is_ok());
        assert_eq!(seen, ["1 Reset", "192.0.2.1:40002"]);
    }

    #[test]
    fn zeros_inside_a_group_are_no_mask_on_either_path() {
        let broken = bytes(621, &[&[0, 0, 2, 110][..], &[0; 12], &[1; 4]].concat());
        let recording = Scenario::direct(&[broken, text(1, "user")], &[]).recording();
        for disabled in ["", "in-order"] {
            let mut input = input(&recording);
            input.options.fast_paths = FastPaths::without(disabled);
            Outcome::of(input, Default::default(), Default::default()).shows_only(
                "malformed-message",
                MME,
                Proven,
            );
        }
    }
}
