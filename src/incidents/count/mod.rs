//! What is kept of the traffic and the connections while the journal is replayed.

mod connection_log;
mod facets;
mod history;
mod meter;
mod outcome;
mod tally;

pub use connection_log::{Logged, Refusal, What};
pub use facets::{Facet, Measure};
pub use history::{Count, History, Span, Stretch};
pub use meter::{IncidentMeter, Link, Service};
pub use outcome::{Fate, Outcome, Outcomes};
pub use tally::{LEVELS, Mark, Tally, level};
