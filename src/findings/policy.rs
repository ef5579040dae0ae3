//! The user's say in what counts as a finding.

use super::{Rule, Trust};
use crate::time::Window;

#[derive(Clone, Debug, Default)]
pub struct Policy {
    pub trust: Trust,
    pub ignored: Vec<&'static Rule>,
    pub window: Window,
}
