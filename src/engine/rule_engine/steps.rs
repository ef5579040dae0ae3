//! What a judge does with each record, and as time passes.

use super::{Duty, context, weigh};
use crate::engine::rule_engine::RuleEngine;
use crate::journal::{Answer, Entry, MessageRef, PatternId, Record};
use crate::rules::{malformed_message, olr_timed_out, request_unanswered};
use crate::state::{EventKind, Hop, ReportUpdate, Table};
use crate::time::Time;
use crate::topology::NetworkView;

impl RuleEngine {
    /// For messages of these patterns.
    #[inline(always)]
    pub(in crate::engine) fn prefetch(&self, duty: Duty, request: PatternId, answer: PatternId) {
        self.replay.prefetch(answer);
        if duty != Duty::Messages {
            self.meter.prefetch(request, answer);
        }
        if duty != Duty::Traffic {
            self.load_meter.prefetch(request);
            self.requests.prefetch(request);
            self.answers.prefetch(answer);
        }
    }

    /// Takes in the next record. What it changed in the tables is then in the replay's events.
    pub fn apply(&mut self, network: &NetworkView<'_>, record: &Record) {
        let (at, duty) = (record.at, self.duty);
        match &record.entry {
            &Entry::Request { pattern, received } => {
                self.request(duty, network, at, pattern, received)
            }
            Entry::Answer(answer) => self.answer(duty, network, at, answer),
            _ => self.other(network, record),
        }
    }

    /// `duty` is its own. As a constant, it lets the compiler leave the other part out.
    #[inline(always)]
    pub(in crate::engine) fn request(
        &mut self,
        duty: Duty,
        network: &NetworkView<'_>,
        at: MessageRef,
        pattern: PatternId,
        received: Option<MessageRef>,
    ) {
        self.replay.apply_request(network, at, pattern);
        if duty != Duty::Traffic {
            self.load_meter.count(network, &self.replay, pattern, at);
        }
        self.take_changes(duty, network, at.time);
        if duty != Duty::Traffic {
            let verdicts = self.requests.get_or_make(pattern, |id| {
                let pattern = self.replay.request(id);
                self.memory.verdicts(
                    &Hop::of_request(network, pattern),
                    Some(pattern),
                    &self.policy.trust,
                )
            });
            let context = &mut context(network, &self.replay, &mut self.findings, &self.policy);
            self.memory.hear(verdicts, at, None, received, context);
        }
        self.follow_up(network, at.time);
    }

    #[inline(always)]
    pub(in crate::engine) fn answer(
        &mut self,
        duty: Duty,
        network: &NetworkView<'_>,
        at: MessageRef,
        answer: &Answer,
    ) {
        let &Answer { pattern, ref loads, received, request } = answer;
        self.replay.apply_answer(network, at, pattern, loads);
        if duty != Duty::Messages
            && let Some(asked) = request
            && !asked.late
        {
            self.meter.count_answered(network, &self.replay, &asked, pattern, at.time);
        }
        self.take_changes(duty, network, at.time);
        if duty != Duty::Traffic {
            let verdicts = self.answers.get_or_make(pattern, |id| {
                let hop = Hop::of_answer(network, self.replay.answer(id));
                self.memory.verdicts(&hop, None, &self.policy.trust)
            });
            let context = &mut context(network, &self.replay, &mut self.findings, &self.policy);
            self.memory.hear(verdicts, at, request.map(|asked| asked.at), received, context);
        }
        self.follow_up(network, at.time);
    }

    fn other(&mut self, network: &NetworkView<'_>, record: &Record) {
        self.replay.apply(network, record);
        if let Entry::ResetPatterns = record.entry {
            self.reconsider();
        }
        if self.duty != Duty::Messages {
            self.meter.note(network, &self.replay, &record.entry);
        }
        self.take_changes(self.duty, network, record.at.time);
        let context = &mut context(network, &self.replay, &mut self.findings, &self.policy);
        match &record.entry {
            _ if self.duty == Duty::Traffic => {}
            Entry::Overdue(asked) => {
                let request = self.replay.request(asked.pattern);
                if let Some(violation) = request_unanswered::check(network, request, asked) {
                    context.file(&violation, &[], asked.at);
                }
            }
            &Entry::Malformed(sender, fault) => {
                context.file(&malformed_message::violation(network, sender, fault), &[], record.at)
            }
            _ => {}
        }
        self.follow_up(network, record.at.time);
    }

    /// Passes on what the replay's last step, which brought it to `now`, did to the tables.
    #[inline(always)]
    fn take_changes(&mut self, duty: Duty, network: &NetworkView<'_>, now: Time) {
        if duty != Duty::Messages {
            self.meter.advance(network, &self.replay, now);
        }
        if duty != Duty::Traffic && !self.replay.events().is_empty() {
            self.load_meter.observe(network, self.replay.events());
        }
        if duty != Duty::Traffic && !self.replay.offers().is_empty() {
            self.check_offers(network);
        }
    }

    #[cold]
    #[inline(never)]
    fn check_offers(&mut self, network: &NetworkView<'_>) {
        let (replay, memory) = (&self.replay, &mut self.memory);
        let context = &mut context(network, replay, &mut self.findings, &self.policy);
        // Two machines under one name each have their own numbers.
        let has_one_author = |offer: &&ReportUpdate| {
            network.shared_identities.is_empty()
                || network
                    .topology
                    .name(offer.key.node)
                    .is_none_or(|name| !network.shared_identities.contains(&name))
        };
        for offer in replay.offers().iter().filter(has_one_author) {
            for violation in self.offer_checks.iter().filter_map(|check| check(network, offer)) {
                context.file(&violation, offer.held.map(|held| held.since).as_slice(), offer.at);
            }
            memory.realms.observe(offer, context);
            memory.unheard_end.note(offer);
        }
    }

    /// Lets time pass with no record.
    pub fn advance(&mut self, network: &NetworkView<'_>, now: Time) {
        self.replay.advance(now);
        self.take_changes(self.duty, network, now);
        self.follow_up(network, now);
    }

    /// Judges what the last step changed in the tables, and what has come due by `now`.
    #[inline(always)]
    pub(super) fn follow_up(&mut self, network: &NetworkView<'_>, now: Time) {
        let meter = &self.meter;
        let waiting = self.replay.events().len()
            | meter.finished_windows.len()
            | meter.finished_periods.len();
        if waiting != 0 || self.memory.strays.is_waiting() {
            self.settle(network, now);
        }
    }

    #[cold]
    #[inline(never)]
    fn settle(&mut self, network: &NetworkView<'_>, now: Time) {
        let context = &mut context(network, &self.replay, &mut self.findings, &self.policy);
        for event in self.replay.events().iter().filter(|_| self.duty != Duty::Traffic) {
            if let EventKind::Ocs(change) = &event.kind
                && change.key.table == Table::Reporting
            {
                olr_timed_out::observe(change, context);
                self.memory.flapping.observe(change, context);
            }
        }
        self.memory.strays.settle(now, context);
        if !self.meter.finished_windows.is_empty() || !self.meter.finished_periods.is_empty() {
            let (windows, periods) = (
                std::mem::take(&mut self.meter.finished_windows),
                std::mem::take(&mut self.meter.finished_periods),
            );
            weigh(windows.iter(), periods.iter(), context);
        }
    }
}
