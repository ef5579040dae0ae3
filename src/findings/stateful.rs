//! Rules that compare a message with those before and after it.

use super::Court;
use crate::journal::{RequestShape, Sighting};
use crate::state::Hop;

/// One message.
pub struct Seen {
    pub at: Sighting,
    /// The request that it answers.
    pub request: Option<Sighting>,
}

pub trait Stateful {
    /// What the rule needs to know of a shape.
    type Cue: Clone;

    /// Called once for each shape that could be read whole; `None` if the rule has no interest
    /// in it. `request` is given if it is a request's.
    fn cue(&mut self, hop: &Hop<'_>, request: Option<&RequestShape>) -> Option<Self::Cue>;

    /// Called for each message of that shape.
    fn observe(&mut self, cue: &Self::Cue, seen: &Seen, court: &mut Court<'_>);
}
