//! A fault, with the node at fault and the messages that show it.

use serde::Serialize;

use super::{Rule, Severity};
use crate::journal::MessageRef;
use crate::topology::NodeId;

/// How sure a finding is, least first.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Confidence {
    /// It rests on statistics, an inferred name, or a hop outside the capture.
    Likely,
    /// The frames show it.
    Proven,
}

impl Confidence {
    /// `likely` or `proven`.
    pub fn name(self) -> &'static str {
        ["likely", "proven"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Evidence {
    pub at: MessageRef,
    /// The fault is in this message; others are there to compare it with.
    pub at_fault: bool,
}

/// All the times that one node broke one rule.
#[derive(Clone, Debug)]
pub struct Finding {
    pub rule: &'static Rule,
    pub severity: Severity,
    pub confidence: Confidence,
    pub node: NodeId,
    /// What the node did, as a sentence without its subject.
    pub message: String,
    pub source: &'static str,
    /// In how many episodes it was measured. The message is of the first.
    pub episodes: u32,
    /// The code of the AVP at fault.
    pub avp: Option<u32>,
    /// Of the messages at fault.
    pub count: u64,
    pub first: MessageRef,
    pub last: MessageRef,
    /// In order, and only the first few.
    pub evidence: Vec<Evidence>,
    /// All those at fault, where the policy lists them.
    pub listed: Vec<MessageRef>,
}
