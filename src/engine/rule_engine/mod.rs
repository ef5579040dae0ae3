//! Runs every rule over the journal.

mod steps;

use super::verdicts::{Brief, Memory};
use crate::findings::{Charge, Court, Docket, Finding, Trust};
use crate::journal::PerShape;
use crate::measure::{LoadMeter, Meter, Rejections, Watch};
use crate::rules::{
    self, Check, Rule, abatement_excessive, load_ignored, olr_stale_repeat, olr_timed_out,
    overload_without_doic, request_unanswered, throttle_without_error,
};
use crate::state::{Offer, Replay, Table};
use crate::time::{Time, Window};
use crate::topology::Scene;

/// The user's say in what counts as a finding.
#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub trust: Trust,
    pub ignored: Vec<&'static Rule>,
    pub window: Window,
}

type OfferCheck = fn(&Scene<'_>, &Offer) -> Option<Charge>;

#[derive(Clone)]
pub struct Judge {
    pub replay: Replay,
    pub meter: Meter,
    pub load_meter: LoadMeter,
    policy: Policy,
    docket: Docket,
    memory: Memory,
    requests: PerShape<Brief>,
    answers: PerShape<Brief>,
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

impl Judge {
    pub fn new(policy: Policy) -> Judge {
        Judge {
            duty: Duty::All,
            replay: Replay::default(),
            meter: Meter::default(),
            load_meter: LoadMeter::default(),
            policy,
            docket: Docket::default(),
            memory: Memory::new(),
            requests: PerShape::default(),
            answers: PerShape::default(),
            offer_checks: rules::all()
                .filter_map(
                    |rule| if let Check::Offer(check) = rule.check { Some(check) } else { None },
                )
                .collect(),
        }
    }

    pub(super) fn with_duty(policy: Policy, duty: Duty) -> Judge {
        Judge { duty, ..Judge::new(policy) }
    }

    /// What a judge of traffic has found, in a form that another thread can take.
    pub(super) fn into_traffic(self) -> (Meter, Docket) {
        (self.meter, self.docket)
    }

    pub(super) fn adopt_traffic(&mut self, (meter, docket): (Meter, Docket)) {
        (self.meter, self.duty) = (meter, Duty::All);
        self.docket.absorb(docket);
    }

    /// Settles all that still waits, for a capture that ends at `end`.
    pub fn finish(&mut self, scene: &Scene<'_>, end: Time) {
        self.advance(scene, end);
        self.replay.advance(end);
        self.meter.finish(scene, &self.replay, end);
        self.follow_up(scene, Time::MAX);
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
    pub fn findings(&self, scene: &Scene<'_>) -> Vec<Finding> {
        let mut docket = self.docket.clone();
        let court = &mut court(scene, &self.replay, &mut docket, &self.policy);
        // An open watch counts a bucket's requests before its time, which misleads at first.
        let is_ripe = |watch: &&Watch| watch.while_asked(|_| true).seconds >= 0.5;
        weigh(self.meter.open_watches().filter(is_ripe), self.meter.open_spells(), court);
        for (key, split) in self.load_meter.balance.splits.iter().filter(|_| !scene.skewed) {
            load_ignored::check(scene, key, split)
                .into_iter()
                .for_each(|measured| court.file_measured(measured));
        }
        let mut findings = docket.into_findings(scene);
        let excused = overload_without_doic::excused(scene, &self.replay);
        findings.retain(|finding| {
            finding.rule.id != overload_without_doic::RULE.id || !excused.contains(&finding.node)
        });
        drop_consequences(&mut findings);
        findings
            .retain(|finding| !self.policy.ignored.iter().any(|rule| rule.id == finding.rule.id));
        findings
    }

    /// The part of the capture that findings are of.
    pub fn window(&self, scene: &Scene<'_>) -> std::ops::RangeInclusive<Time> {
        self.policy.window.on_clock(scene.start)
    }

    /// How often a limit kept something out of the tables, the episodes and the findings.
    pub fn refused(&self) -> [u64; 3] {
        let tables = &self.replay.tables;
        let rules = self.memory.refused() + self.load_meter.balance.splits.refused;
        [
            tables.ocs.slots.refused + tables.loads.refused + rules,
            self.meter.refused(),
            self.docket.refused,
        ]
    }
}

#[inline]
fn court<'a>(
    scene: &'a Scene<'a>,
    replay: &'a Replay,
    docket: &'a mut Docket,
    policy: &'a Policy,
) -> Court<'a> {
    Court { scene, tables: &replay.tables, docket, window: &policy.window }
}

/// Runs the rules that count traffic, none of which can bear clocks that disagree.
fn weigh<'a>(
    watches: impl Iterator<Item = &'a Watch>,
    spells: impl Iterator<Item = &'a Rejections>,
    court: &mut Court<'_>,
) {
    if court.scene.skewed {
        return;
    }
    for watch in watches {
        for rule in rules::all() {
            let measured = match (&rule.check, watch.key.table) {
                (Check::Watch(check), Table::Reacting)
                | (Check::Refused(check), Table::Refused)
                    if watch.binding =>
                {
                    check(court.scene, watch)
                }
                _ => None,
            };
            measured.into_iter().for_each(|measured| court.file_measured(measured));
        }
    }
    let scene = court.scene;
    spells
        .filter_map(|spell| abatement_excessive::check(scene, spell))
        .for_each(|measured| court.file_measured(measured));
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
