//! The second pass: replays the journal, and runs every rule beside it.

use crate::incidents::{self, Incident, IncidentMeter};
use crate::measure::{AbatementMeter, Totals};
use crate::time::{Clock, Time};
use std::ops::RangeInclusive;
use std::{io, thread};

use super::FirstPass;
use super::message_rules::MessageRules;
use super::traffic_rules::TrafficRules;
use crate::findings::{Finding, Findings, Hook, Policy, RuleContext};
use crate::journal::Record;
use crate::state::Replay;
use crate::topology::NetworkView;
use crate::{rules, threads};

#[derive(Clone)]
pub struct RuleEngine {
    pub replay: Replay,
    pub messages: MessageRules,
    pub traffic: TrafficRules,
    pub totals: Totals,
    pub incidents: IncidentMeter,
    findings: Findings,
    policy: Policy,
}

impl RuleEngine {
    pub fn new(policy: Policy) -> RuleEngine {
        let traffic = TrafficRules { abatement: AbatementMeter::new(policy.lists_messages) };
        let (replay, messages, totals, incidents, findings) = Default::default();
        RuleEngine { replay, messages, traffic, totals, incidents, findings, policy }
    }

    /// Judges a whole capture. No rule is in both halves, so each half can have a thread and a
    /// replay of its own.
    pub fn of(first_pass: &FirstPass, policy: Policy) -> io::Result<RuleEngine> {
        let (network, journal, end) =
            (&first_pass.network(), &first_pass.journal, first_pass.end());
        let mut engine = RuleEngine::new(policy.clone());
        if !first_pass.fast_paths.threads {
            journal.for_each(|record| engine.apply(network, record))?;
            engine.finish(network, end);
            return Ok(engine);
        }
        let judge_traffic = || {
            let mut half = RuleEngine::new(policy);
            journal.for_each(
                #[inline(always)]
                |record| {
                    half.replay.apply(network, record);
                    let (_, traffic, mut context) = half.parts(network);
                    traffic.apply(record, &mut context);
                },
            )?;
            half.replay.advance(end);
            let (_, traffic, mut context) = half.parts(network);
            traffic.finish(end, &mut context);
            io::Result::Ok((half.traffic, half.findings))
        };
        thread::scope(|scope| {
            let other_half = scope.spawn(judge_traffic);
            journal.for_each(|record| {
                engine.replay.apply(network, record);
                engine.count(network, record);
                let (messages, _, mut context) = engine.parts(network);
                messages.apply(record, &mut context);
            })?;
            engine.finish(network, end);
            let (traffic, findings) = threads::join(other_half)?;
            engine.traffic = traffic;
            engine.findings.absorb(findings);
            Ok(engine)
        })
    }

    fn parts<'a>(
        &'a mut self,
        network: &'a NetworkView<'a>,
    ) -> (&'a mut MessageRules, &'a mut TrafficRules, RuleContext<'a>) {
        let RuleEngine { replay, messages, traffic, findings, policy, .. } = self;
        (messages, traffic, RuleContext { network, replay, findings, policy })
    }

    /// Takes in the next record. What it changed in the tables is then in the replay's events.
    pub fn apply(&mut self, network: &NetworkView<'_>, record: &Record) {
        self.replay.apply(network, record);
        self.count(network, record);
        let (messages, traffic, mut context) = self.parts(network);
        messages.apply(record, &mut context);
        traffic.apply(record, &mut context);
    }

    #[inline]
    fn count(&mut self, network: &NetworkView<'_>, record: &Record) {
        let period = &self.window(network);
        if let Some(transaction) = self.replay.transaction(record) {
            self.totals.count(record.at.time, transaction, period);
        }
        self.incidents.count(network, &self.replay, record, &self.policy.thresholds, period);
    }

    /// Lets time pass with no record.
    pub fn advance(&mut self, network: &NetworkView<'_>, now: Time) {
        self.replay.advance(now);
        let (messages, traffic, mut context) = self.parts(network);
        messages.advance(now, &mut context);
        traffic.advance(now, &mut context);
    }

    /// Settles all that still waits, for a capture that ends at `end`.
    pub fn finish(&mut self, network: &NetworkView<'_>, end: Time) {
        self.replay.advance(end);
        let (messages, traffic, mut context) = self.parts(network);
        messages.advance(Time::MAX, &mut context);
        traffic.finish(end, &mut context);
    }

    /// Drops all that was worked out from the topology, for when that has changed.
    pub fn reconsider(&mut self) {
        self.replay.reset_updates();
        self.incidents.reset_patterns();
        self.messages.reset_patterns();
        self.traffic.abatement.reset_patterns();
    }

    /// The findings so far, worst first.
    pub fn findings(&self, network: &NetworkView<'_>) -> Vec<Finding> {
        let (RuleEngine { replay, policy, .. }, mut so_far) = (self, self.findings.clone());
        let context = &mut RuleContext { network, replay, findings: &mut so_far, policy };
        self.traffic.judge_open(context);
        self.messages.judge_splits(context);
        let mut findings = so_far.into_findings(network);
        for (rule, hook) in rules::hooks() {
            let excused = match hook {
                Hook::Excuses(excused) => excused(network, &replay.tables),
                Hook::FollowsFrom(cause) => {
                    let causes = findings.iter().filter(|finding| finding.rule.id == cause.id);
                    causes.map(|finding| finding.node).collect()
                }
                _ => continue,
            };
            findings
                .retain(|finding| finding.rule.id != rule.id || !excused.contains(&finding.node));
        }
        findings.retain(|finding| !policy.ignored.iter().any(|rule| rule.id == finding.rule.id));
        findings
    }

    /// The incidents up to `now`, the most harmful first.
    pub fn incidents(&self, network: &NetworkView<'_>, now: Time) -> Vec<Incident> {
        incidents::find(network, &self.incidents, &self.policy, now, || {
            self.traffic.abatement.episodes()
        })
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    pub fn clock(&self, network: &NetworkView<'_>) -> Clock {
        Clock { start: network.start, format: self.policy.time_format }
    }

    /// The part of the capture that findings are of.
    pub fn window(&self, network: &NetworkView<'_>) -> RangeInclusive<Time> {
        self.policy.window.on_clock(network.start)
    }

    /// How often a limit kept something out of the tables, the episodes and the findings.
    pub fn refused(&self) -> [u64; 3] {
        let tables = &self.replay.tables;
        let entries = tables.ocs.slots.refused + tables.loads.refused + self.messages.refused();
        [entries, self.traffic.abatement.refused(), self.findings.refused]
    }
}
