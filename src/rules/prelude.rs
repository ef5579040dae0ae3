//! What nearly every rule needs.

pub use crate::diameter::Identity;
pub use crate::diameter::overload::{
    Algorithm, AvpAnomaly, Field, LoadType, Overload, Report, ReportType, Selection, feature,
};
pub use crate::findings::{
    Hook, Measured, Omissions, Requirement, Rule, RuleContext, Seen, Severity, Stateful, Violation,
    at_endpoint, state,
};
pub use crate::journal::{MessageRef, RequestPattern};
pub use crate::measure::{Dispositions, Tally};
pub use crate::net::EndpointId;
pub use crate::state::{
    Attribution, Author, Hop, Level, OcsKey, Provenance, ReportUpdate, SentReport, Slot, Slots,
    SourceMatch, Status,
};
pub use crate::time::Time;
pub use crate::topology::{NetworkView, NodeId};

/// A share of 1, for a finding's message.
pub fn percent(share: f64) -> String {
    format!("{:.0} %", share * 100.0)
}
