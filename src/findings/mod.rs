//! What a rule is made of, and what it yields.

mod accumulator;
mod finding;
mod omissions;
mod stateful;
mod statistics;
mod trust;

pub use accumulator::{Findings, Measured, RuleContext, Violation, at_endpoint};
pub use finding::{Confidence, Evidence, Finding, Severity};
pub use omissions::Omissions;
pub use stateful::{Seen, Stateful};
pub use statistics::{
    is_rare, rate_too_high, share_too_high, too_few, too_many, too_many_arrivals,
};
pub use trust::Trust;
