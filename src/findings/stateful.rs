//! Rules that compare a message with those before and after it.

use super::RuleContext;
use crate::journal::{MessageRef, RequestPattern};
use crate::state::Hop;

/// One message.
pub struct Seen {
    pub at: MessageRef,
    /// The request that it answers.
    pub request: Option<MessageRef>,
}

pub trait Stateful {
    /// What the rule needs to know of a pattern.
    type Prepared: Clone;

    /// Called once for each pattern that could be read whole; `None` if the rule has no interest
    /// in it. `request` is given if it is a request's.
    fn prepare(
        &mut self,
        hop: &Hop<'_>,
        request: Option<&RequestPattern>,
    ) -> Option<Self::Prepared>;

    /// Called for each message of that pattern.
    fn observe(&mut self, prepare: &Self::Prepared, seen: &Seen, context: &mut RuleContext<'_>);
}
