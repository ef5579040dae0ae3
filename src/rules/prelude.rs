//! What nearly every rule needs.

pub use super::{Check, Rule};
pub use crate::diameter::Name;
pub use crate::diameter::overload::{
    Algorithm, Field, Flaw, LoadType, Overload, Report, ReportType, Selection, feature,
};
pub use crate::findings::{Charge, Court, Lapses, Measured, Seen, Severity, Stateful, at_end};
pub use crate::journal::{RequestShape, Sighting};
pub use crate::measure::{Fates, Tally};
pub use crate::net::End;
pub use crate::state::{
    Author, Claim, Earlier, Hop, Level, Mark, OcsKey, Offer, Slot, Slots, Status,
};
pub use crate::time::Time;
pub use crate::topology::{NodeId, Scene};

/// A share of 1, for a finding's message.
pub fn percent(share: f64) -> String {
    format!("{:.0} %", share * 100.0)
}
