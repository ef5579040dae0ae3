//! Runs every rule over the journal.

mod steps;

use super::verdicts::{PatternVerdicts, RuleStates};
use crate::findings::{Finding, Findings, RuleContext, Trust, Violation};
use crate::journal::PerPattern;
use crate::measure::{AbatementMeter, AbatementWindow, LoadMeter, Rejections};
use crate::rules::{
    self, Check, Rule, abatement_excessive, load_ignored, olr_stale_repeat, olr_timed_out,
    overload_without_doic, request_unanswered, throttle_without_error,
};
use crate::state::{Replay, ReportUpdate, Table};
use crate::time::{Time, Window};
use crate::topology::NetworkView;

/// The user's say in what counts as a finding.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub trust: Trust,
    pub ignored: Vec<&'static Rule>,
    pub window: Window,
}

type OfferCheck = fn(&NetworkView<'_>, &ReportUpdate) -> Option<Violation>;

#[derive(Clone)]
pub struct RuleEngine {
    pub replay: Replay,
    pub meter: AbatementMeter,
    pub load_meter: LoadMeter,
    policy: Policy,
    findings: Findings,
    memory: RuleStates,
    requests: PerPattern<PatternVerdicts>,
    answers: PerPattern<PatternVerdicts>,
    offer_checks: Vec<OfferCheck>,
    duty: Duty,
}

/// Two judges can share a journal between them, since no rule is in both parts.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Duty {
    All,
    Messages,
    Traffic,
}

impl Duty {
    pub const EACH: [Duty; 3] = [Duty::All, Duty::Messages, Duty::Traffic];
}

impl RuleEngine {
    pub fn new(policy: Policy) -> RuleEngine {
        RuleEngine {
            duty: Duty::All,
            replay: Replay::default(),
            meter: AbatementMeter::default(),
            load_meter: LoadMeter::default(),
            policy,
            findings: Findings::default(),
            memory: RuleStates::new(),
            requests: PerPattern::default(),
            answers: PerPattern::default(),
            offer_checks: rules::all()
                .filter_map(
                    |rule| if let Check::Offer(check) = rule.check { Some(check) } else { None },
                )
                .collect(),
        }
    }

    pub(super) fn with_duty(policy: Policy, duty: Duty) -> RuleEngine {
        RuleEngine { duty, ..RuleEngine::new(policy) }
    }

    /// What a judge of traffic has found, in a form that another thread can take.
    pub(super) fn into_traffic(self) -> (AbatementMeter, Findings) {
        (self.meter, self.findings)
    }

    pub(super) fn adopt_traffic(&mut self, (meter, findings): (AbatementMeter, Findings)) {
        (self.meter, self.duty) = (meter, Duty::All);
        self.findings.absorb(findings);
    }

    /// Settles all that still waits, for a capture that ends at `end`.
    pub fn finish(&mut self, network: &NetworkView<'_>, end: Time) {
        self.advance(network, end);
        self.replay.advance(end);
        self.meter.finish(network, &self.replay, end);
        self.follow_up(network, Time::MAX);
    }

    /// Drops all that was worked out from the topology, for when that has changed.
    pub fn reconsider(&mut self) {
        self.replay.reconsider();
        self.meter.reconsider();
        self.load_meter.reconsider();
        self.requests.clear();
        self.answers.clear();
    }

    /// The findings so far, worst first.
    pub fn findings(&self, network: &NetworkView<'_>) -> Vec<Finding> {
        let mut findings = self.findings.clone();
        let context = &mut context(network, &self.replay, &mut findings, &self.policy);
        // An open watch counts a bucket's requests before its time, which misleads at first.
        let is_ripe = |window: &&AbatementWindow| window.while_asked(|_| true).seconds >= 0.5;
        weigh(self.meter.open_windows().filter(is_ripe), self.meter.open_periods(), context);
        for (key, split) in self.load_meter.balance.splits.iter().filter(|_| !network.skewed) {
            load_ignored::check(network, key, split)
                .into_iter()
                .for_each(|measured| context.file_measured(measured));
        }
        let mut findings = findings.into_findings(network);
        let excused = overload_without_doic::excused(network, &self.replay);
        findings.retain(|finding| {
            finding.rule.id != overload_without_doic::RULE.id || !excused.contains(&finding.node)
        });
        drop_consequences(&mut findings);
        findings
            .retain(|finding| !self.policy.ignored.iter().any(|rule| rule.id == finding.rule.id));
        findings
    }

    /// The part of the capture that findings are of.
    pub fn window(&self, network: &NetworkView<'_>) -> std::ops::RangeInclusive<Time> {
        self.policy.window.on_clock(network.start)
    }

    /// How often a limit kept something out of the tables, the episodes and the findings.
    pub fn refused(&self) -> [u64; 3] {
        let tables = &self.replay.tables;
        let rules = self.memory.refused() + self.load_meter.balance.splits.refused;
        [
            tables.ocs.slots.refused + tables.loads.refused + rules,
            self.meter.refused(),
            self.findings.refused,
        ]
    }
}

#[inline]
fn context<'a>(
    network: &'a NetworkView<'a>,
    replay: &'a Replay,
    findings: &'a mut Findings,
    policy: &'a Policy,
) -> RuleContext<'a> {
    RuleContext { network, tables: &replay.tables, findings, window: &policy.window }
}

/// Runs the rules that count traffic, none of which can bear clocks that disagree.
fn weigh<'a>(
    windows: impl Iterator<Item = &'a AbatementWindow>,
    periods: impl Iterator<Item = &'a Rejections>,
    context: &mut RuleContext<'_>,
) {
    if context.network.skewed {
        return;
    }
    for window in windows {
        for rule in rules::all() {
            let measured = match (&rule.check, window.key.table) {
                (Check::Watch(check), Table::Reacting)
                | (Check::Refused(check), Table::Refused)
                    if window.binding =>
                {
                    check(context.network, window)
                }
                _ => None,
            };
            measured.into_iter().for_each(|measured| context.file_measured(measured));
        }
    }
    let network = context.network;
    periods
        .filter_map(|period| abatement_excessive::check(network, period))
        .for_each(|measured| context.file_measured(measured));
}

/// One cause gives one finding, so a note that only follows from a node's fault is left out.
fn drop_consequences(findings: &mut Vec<Finding>) {
    let pairs = [
        (olr_stale_repeat::RULE.id, olr_timed_out::RULE.id),
        (throttle_without_error::RULE.id, request_unanswered::RULE.id),
    ];
    for (cause, consequence) in pairs {
        let nodes: Vec<_> = findings
            .iter()
            .filter(|finding| finding.rule.id == cause)
            .map(|finding| finding.node)
            .collect();
        findings.retain(|finding| finding.rule.id != consequence || !nodes.contains(&finding.node));
    }
}
