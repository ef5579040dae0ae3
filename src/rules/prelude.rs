//! What nearly every rule needs.

pub use super::docket::{Charge, Court, Measured, at_end};
pub use super::lapses::Lapses;
pub use super::stateful::{Seen, Stateful};
pub use super::{Check, Rule, Severity};
pub use crate::diameter::Name;
pub use crate::diameter::overload::{
    Algorithm, Field, Flaw, LoadType, Overload, Report, ReportType, Selection, feature,
};
pub use crate::net::End;
pub use crate::time::Time;
pub use crate::track::hop::{Claim, Earlier, Hop, Mark};
pub use crate::track::journal::RequestShape;
pub use crate::track::tables::{Level, OcsKey, Offer, Slot, Slots, Status};
pub use crate::track::traffic::{Fates, Tally};
pub use crate::track::{Author, NodeId, Scene, Sighting};

/// A share of 1, for a finding's message.
pub fn percent(share: f64) -> String {
    format!("{:.0} %", share * 100.0)
}
