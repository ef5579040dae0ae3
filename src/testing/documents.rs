//! Gives a scripted capture's report, for tests of what users are told.

use super::Examine;
pub use crate::output::document::{Incident, Report};
use crate::support::wire::Recording;

pub fn report_of(recording: &Recording) -> Report {
    Report::new(&recording.outcome().analysis.results())
}
