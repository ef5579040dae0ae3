//! Incidents: stretches of time in which service suffered, each with the node where that began.
//!
//! `count/` keeps a bounded history of every node and link while the journal is replayed. The rest
//! is a function of that history, so it has hindsight and can run at any moment: each file in
//! `kinds/` finds its troubles, `causes` joins effects to their cause, and `assemble` tells the story.

mod assemble;
mod causes;
mod count;
mod doic;
mod effects;
mod incident;
mod kind;
mod kinds;
mod peer_words;
mod peering;
mod shared;
mod spells;
mod stories;
mod suffering;
mod survey;
#[cfg(test)]
mod tests;
mod triggers;
mod trouble;

pub use assemble::find;
pub use count::IncidentMeter;
pub use incident::{Incident, Mention, Party};
pub use kind::{Explanation, IncidentKind};
pub use kinds::explanation;
pub use peer_words::story;
pub use peering::Peering;
pub use shared::failed_avp_text;
pub use stories::peerings;
pub use suffering::Suffering;
