use schemars::JsonSchema;
use serde::Serialize;

use super::Context;
use crate::findings::Requirement;
use crate::findings::{self, Confidence, Severity};

/// All the times that one node broke one rule.
#[derive(Clone, Debug, PartialEq, Serialize, JsonSchema)]
#[non_exhaustive]
pub struct Finding {
    /// The rule's id, as `diascope explain` takes it.
    pub rule: &'static str,
    /// How much it matters.
    pub severity: Severity,
    /// How sure it is.
    pub confidence: Confidence,
    /// The node at fault: its identity in lower case, or else its address.
    pub node: String,
    /// How many messages are at fault.
    pub count: u64,
    /// Wireshark's number for the packet that completed the first of them.
    pub first_frame: u64,
    /// The same for the last.
    pub last_frame: u64,
    /// The first few packets at fault, and those to compare them with.
    pub frames: Vec<u64>,
    /// The file of `first_frame`, where there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The file of each of `frames`, where there are several.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frame_files: Option<Vec<String>>,
    /// Of the first message at fault, in seconds since the capture's first packet.
    pub first_time: f64,
    /// The same for the last.
    pub last_time: f64,
    /// What the node did, as a sentence.
    pub message: String,
    /// The section that states the rule.
    pub source: &'static str,
    /// How that section states it.
    pub requirement: Requirement,
}

impl Finding {
    pub(crate) fn new(context: &Context<'_>, finding: &findings::Finding) -> Finding {
        let node = context.network.label(finding.node);
        let mut frames: Vec<_> =
            finding.evidence.iter().map(|evidence| evidence.at.frame).collect();
        frames.sort_unstable();
        frames.dedup();
        Finding {
            rule: finding.rule.id,
            severity: finding.severity,
            confidence: finding.confidence,
            count: finding.count,
            first_frame: finding.first.frame.number(),
            last_frame: finding.last.frame.number(),
            frames: frames.iter().map(|frame| frame.number()).collect(),
            file: context.file(finding.first.frame),
            frame_files: frames.iter().map(|&frame| context.file(frame)).collect(),
            first_time: finding.first.time.as_seconds(),
            last_time: finding.last.time.as_seconds(),
            message: format!("{node} {}", finding.message),
            source: finding.source,
            requirement: finding.rule.requirement,
            node,
        }
    }
}
