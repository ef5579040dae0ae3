//! What both passes come to.

use super::RuleEngine;
use crate::extract::ReadSummary;
use crate::findings::Finding;
use crate::incidents::Incident;
use crate::topology::NetworkView;
use crate::track::Tracker;

/// All that a report is made from, be the capture a file or a tap.
#[derive(Clone, Copy)]
pub struct Results<'a> {
    pub network: NetworkView<'a>,
    pub tracker: &'a Tracker,
    pub engine: &'a RuleEngine,
    pub findings: &'a [Finding],
    /// The most harmful first.
    pub incidents: &'a [Incident],
    pub summary: &'a ReadSummary,
}
