//! What a rule is made of, and what it yields.

mod accumulator;
mod finding;
mod hook;
mod omissions;
mod policy;
mod rule;
mod stateful;
mod statistics;
mod thresholds;
mod trust;
mod violation;

pub use accumulator::{Findings, RuleContext};
pub use finding::{Confidence, Evidence, Finding};
pub use hook::{Group, Hook};
pub use omissions::Omissions;
pub use policy::Policy;
pub use rule::{Requirement, Rule, Severity};
pub use stateful::{Observed, RuleState, Seen, Stateful, state};
pub use statistics::{
    is_rare, rate_too_high, share_too_high, too_few, too_many, too_many_arrivals,
};
pub use thresholds::Thresholds;
pub use trust::Trust;
pub use violation::{Measured, Violation, at_endpoint};
