//! The user's say in what counts as a finding.

use super::thresholds::Thresholds;
use super::{Rule, Trust};
use crate::time::{TimeFormat, Window};

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub thresholds: Thresholds,
    /// For the times in what is said of incidents.
    pub time_format: TimeFormat,
    pub trust: Trust,
    pub ignored: Vec<&'static Rule>,
    pub window: Window,
    /// Each finding remembers all its messages, which takes memory for each.
    pub lists_messages: bool,
}
