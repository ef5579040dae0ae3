//! Rules that remember something from one message to the next.

use super::RuleContext;
use crate::diameter::overload::VaryingFields;
use crate::journal::{MessageRef, Record, RequestPattern};
use crate::state::{Hop, OcsChange, ReportUpdate};
use crate::time::Time;

/// One message. The rest of it is in its pattern.
pub struct Seen {
    pub at: MessageRef,
    /// The request that it answers.
    pub request: Option<MessageRef>,
    pub varying: VaryingFields,
}

/// A rule writes only the methods that it needs.
pub trait Stateful: Clone + Default + 'static {
    /// What the rule needs to know of a pattern.
    type Prepared: Clone;

    /// Called once for each pattern that could be read whole; `None` if the rule has no interest
    /// in it. `request` is given if it is a request's.
    fn prepare(
        &mut self,
        _: &Hop<'_>,
        _request: Option<&RequestPattern>,
    ) -> Option<Self::Prepared> {
        None
    }

    /// Called for each message of that pattern.
    fn on_message(&mut self, _: &Self::Prepared, _: &Seen, _: &mut RuleContext<'_>) {}

    /// A journal record that is no application message.
    fn on_record(&mut self, _: &Record, _: &mut RuleContext<'_>) {}

    /// A report as its author sent it.
    fn on_report(&mut self, _: &ReportUpdate, _: &mut RuleContext<'_>) {}

    /// A change to an entry of a reporting node.
    fn on_change(&mut self, _: &OcsChange, _: &mut RuleContext<'_>) {}

    /// When [`Stateful::on_time`] is next wanted.
    fn due(&self) -> Time {
        Time::MAX
    }

    fn on_time(&mut self, _now: Time, _: &mut RuleContext<'_>) {}

    /// How often a limit kept it from following something.
    fn refused(&self) -> u64 {
        0
    }
}

/// Any [`Stateful`] rule with what it has prepared, which is known by its index. `observe` gives the
/// time at which the rule is next due.
pub trait RuleState {
    fn prepare(&mut self, hop: &Hop<'_>, request: Option<&RequestPattern>) -> Option<u32>;
    fn reset_patterns(&mut self);
    fn observe(&mut self, observed: Observed<'_>, context: &mut RuleContext<'_>) -> Time;
    fn refused(&self) -> u64;
    fn boxed_clone(&self) -> Box<dyn RuleState>;
}

#[derive(Clone, Copy)]
pub enum Observed<'a> {
    Message(u32, &'a Seen),
    Record(&'a Record),
    Report(&'a ReportUpdate),
    Change(&'a OcsChange),
    Time(Time),
}

/// For [`Hook::Stateful`](super::Hook::Stateful).
pub fn state<R: Stateful>() -> Box<dyn RuleState> {
    Box::new((R::default(), Vec::new()))
}

impl<R: Stateful> RuleState for (R, Vec<R::Prepared>) {
    fn prepare(&mut self, hop: &Hop<'_>, request: Option<&RequestPattern>) -> Option<u32> {
        self.1.push(self.0.prepare(hop, request)?);
        Some(self.1.len() as u32 - 1)
    }

    fn reset_patterns(&mut self) {
        self.1.clear();
    }

    fn observe(&mut self, observed: Observed<'_>, context: &mut RuleContext<'_>) -> Time {
        let (rule, prepared) = self;
        match observed {
            Observed::Message(index, seen) => {
                rule.on_message(&prepared[index as usize], seen, context)
            }
            Observed::Record(record) => rule.on_record(record, context),
            Observed::Report(update) => rule.on_report(update, context),
            Observed::Change(change) => rule.on_change(change, context),
            Observed::Time(now) => rule.on_time(now, context),
        }
        rule.due()
    }

    fn refused(&self) -> u64 {
        self.0.refused()
    }

    fn boxed_clone(&self) -> Box<dyn RuleState> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn RuleState> {
    fn clone(&self) -> Self {
        self.boxed_clone()
    }
}
