//! Runs the rules about messages, reports and load. Each pattern is judged once.

use crate::diameter::overload::VaryingFields;
use crate::state::SentReports;
use std::sync::LazyLock;

use smallvec::SmallVec;

use crate::findings::{Hook, Observed, RuleContext, RuleState, Seen, Trust, Violation};
use crate::journal::{Answer, Entry, MessageRef, PerPattern, Record, RequestPattern};
use crate::measure::LoadMeter;
use crate::rules;
use crate::state::{EventKind, Hop, ReportUpdate, Table};
use crate::time::Time;

/// All that the rules make of one pattern.
#[derive(Clone, Default)]
struct PatternVerdicts {
    violations: Box<[Violation]>,
    /// Each stateful rule that takes an interest, and the index of what it prepared.
    prepared: SmallVec<[(u32, u32); 2]>,
}

#[derive(Clone)]
pub struct MessageRules {
    pub load: LoadMeter,
    sent: SentReports,
    states: RuleStates,
    requests: PerPattern<PatternVerdicts>,
    answers: PerPattern<PatternVerdicts>,
}

#[derive(Clone)]
struct RuleStates {
    all: Vec<Box<dyn RuleState>>,
    /// No rule wants to be told the time before this.
    due: Time,
}

/// Apart, since there may be a report and a change in every answer.
static UNPATTERNED_HOOKS: LazyLock<Vec<&Hook>> = LazyLock::new(|| {
    let hooks = rules::hooks().map(|(_, hook)| hook);
    hooks
        .filter(|hook| matches!(hook, Hook::Report(_) | Hook::Change(_) | Hook::Record(_)))
        .collect()
});

impl Default for MessageRules {
    fn default() -> MessageRules {
        let state = |(_, hook)| if let &Hook::Stateful(new) = hook { Some(new()) } else { None };
        let states = RuleStates { all: rules::hooks().filter_map(state).collect(), due: Time::MAX };
        let (load, sent, requests, answers) = Default::default();
        MessageRules { load, sent, states, requests, answers }
    }
}

impl MessageRules {
    /// Takes in the record that the context's replay has just taken.
    #[inline(always)]
    pub fn apply(&mut self, record: &Record, context: &mut RuleContext<'_>) {
        let (network, replay, trust) = (context.network, context.replay, &context.policy.trust);
        let at = record.at;
        if let Entry::Request { pattern, .. } = record.entry {
            self.load.count(network, replay, pattern, context.batch(at));
        }
        self.advance(at.time, context);
        match record.entry {
            Entry::Request { pattern, received } => {
                let verdicts = self.requests.get_or_make(pattern, |id| {
                    let request = replay.request(id);
                    self.states.judge(&Hop::of_request(network, request), Some(request), trust)
                });
                self.states.on_message(
                    verdicts,
                    &Seen { at, request: None, varying: VaryingFields::default() },
                    received,
                    context,
                );
            }
            Entry::Answer(ref answer @ Answer { pattern, received, request, varying, .. }) => {
                let verdicts = self.answers.get_or_make(pattern, |id| {
                    self.states.judge(&Hop::of_answer(network, replay.answer(id)), None, trust)
                });
                let request = request
                    .zip(answer.asked(at.time))
                    .map(|(request, time)| MessageRef { time, ..request.at });
                let seen = Seen { at, request, varying };
                self.states.on_message(verdicts, &seen, received, context);
            }
            Entry::ResetPatterns => self.reset_patterns(),
            Entry::DefineRequest(_) | Entry::DefineAnswer(_) => {}
            _ => {
                for hook in UNPATTERNED_HOOKS.iter() {
                    if let Hook::Record(check) = hook {
                        check(record, context);
                    }
                }
                self.states.observe(Observed::Record(record), context);
            }
        }
    }

    /// Judges what the replay's last step, which brought it to `now`, did to the tables.
    #[inline]
    pub fn advance(&mut self, now: Time, context: &mut RuleContext<'_>) {
        if !context.replay.events().is_empty() || !context.replay.updates().is_empty() {
            self.judge_tables(context);
        }
        if now >= self.states.due {
            self.states.due = Time::MAX;
            self.states.observe(Observed::Time(now), context);
        }
    }

    fn judge_tables(&mut self, context: &mut RuleContext<'_>) {
        let (network, replay) = (context.network, context.replay);
        self.load.observe(network, replay.events());
        // Two machines under one name each have their own numbers.
        let has_one_author = |update: &&ReportUpdate| {
            let name = || network.topology.name(update.key.node);
            let shared = network.shared_identities;
            shared.is_empty() || name().is_none_or(|name| !shared.contains(&name))
        };
        for update in replay.updates().iter().filter(has_one_author) {
            if let Some(held) = self.sent.observe(
                &replay.tables.ocs,
                update,
                network.topology.node(update.sender.peer()).id,
            ) {
                for hook in UNPATTERNED_HOOKS.iter() {
                    if let Hook::Report(check) = hook
                        && let Some(violation) = check(network, update, &held)
                    {
                        context.file(&violation, &[held.since], update.at);
                    }
                }
            }
            self.states.observe(Observed::Report(update), context);
        }
        for event in replay.events() {
            if let EventKind::Ocs(change) = &event.kind
                && change.key.table == Table::Reporting
            {
                for hook in UNPATTERNED_HOOKS.iter() {
                    if let Hook::Change(check) = hook {
                        check(change, context);
                    }
                }
                self.states.observe(Observed::Change(change), context);
            }
        }
    }

    /// Files what the load splits show so far.
    pub fn judge_splits(&self, context: &mut RuleContext<'_>) {
        for (key, split) in self.load.distribution.splits.iter() {
            for (_, hook) in rules::hooks() {
                if let Hook::Split(check) = hook {
                    context.file_measured(check(context.network, key, split));
                }
            }
        }
    }

    /// Drops all that was worked out from patterns or the topology.
    pub fn reset_patterns(&mut self) {
        self.load.reset_patterns();
        self.states.all.iter_mut().for_each(|state| state.reset_patterns());
        self.requests.clear();
        self.answers.clear();
    }

    /// How often a limit kept a stream of messages from being followed.
    pub fn refused(&self) -> u64 {
        let rules = self.states.all.iter().map(|state| state.refused());
        rules.sum::<u64>() + self.sent.refused() + self.load.distribution.splits.refused
    }
}

impl RuleStates {
    fn judge(
        &mut self,
        hop: &Hop<'_>,
        request: Option<&RequestPattern>,
        trust: &Trust,
    ) -> PatternVerdicts {
        let is_whole = hop.overload.damage.is_none();
        let violations = rules::hooks().filter_map(|(_, hook)| match hook {
            Hook::Hop(check) if is_whole => check(hop),
            Hook::Trust(check) if is_whole && !trust.is_empty() => check(hop, trust),
            Hook::Damaged(check) if !is_whole => check(hop),
            _ => None,
        });
        let states = (0..).zip(&mut self.all).filter(|_| is_whole);
        let prepared =
            states.filter_map(|(rule, state)| Some((rule, state.prepare(hop, request)?)));
        PatternVerdicts { violations: violations.collect(), prepared: prepared.collect() }
    }

    #[inline]
    fn on_message(
        &mut self,
        verdicts: &PatternVerdicts,
        seen: &Seen,
        received: Option<MessageRef>,
        context: &mut RuleContext<'_>,
    ) {
        for violation in &verdicts.violations {
            let related: SmallVec<[_; 2]> = seen.request.into_iter().chain(received).collect();
            context.file(violation, &related, seen.at);
        }
        for &(rule, index) in &verdicts.prepared {
            let due = self.all[rule as usize].observe(Observed::Message(index, seen), context);
            self.due = self.due.min(due);
        }
    }

    fn observe(&mut self, observed: Observed<'_>, context: &mut RuleContext<'_>) {
        for state in &mut self.all {
            self.due = self.due.min(state.observe(observed, context));
        }
    }
}
