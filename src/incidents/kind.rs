//! The kinds of incident.

use serde::Serialize;

/// How service suffered.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum IncidentKind {
    /// A node's own time is far above its usual.
    Slow,
    /// Requests vanish at a node.
    Silent,
    /// A node's share of errors jumps, or is most of what it answers.
    Rejecting,
    /// A node answers 3002 or 3003, and no outage explains it.
    Unroutable,
    /// A node went away, or cannot be connected to.
    Down,
    /// The capabilities exchange fails.
    Refused,
    /// A link comes up and goes down again and again.
    Flapping,
    /// Requests return to a node that they have passed.
    Loop,
    /// Retransmissions or SCTP path failures add delay between two nodes.
    Path,
}

impl IncidentKind {
    pub(crate) const ALL: [IncidentKind; 9] = [
        Self::Slow,
        Self::Silent,
        Self::Rejecting,
        Self::Unroutable,
        Self::Down,
        Self::Refused,
        Self::Flapping,
        Self::Loop,
        Self::Path,
    ];

    /// As in JSON, and as `diascope explain` takes it.
    pub fn name(self) -> &'static str {
        ["slow", "silent", "rejecting", "unroutable", "down", "refused", "flapping", "loop", "path"]
            [self as usize]
    }

    pub(crate) fn named(name: &str) -> Option<IncidentKind> {
        Self::ALL.into_iter().find(|kind| kind.name().eq_ignore_ascii_case(name))
    }

    /// Either of its two nodes may be the one to mend.
    pub(crate) fn is_between_two(self) -> bool {
        matches!(self, Self::Refused | Self::Flapping | Self::Loop | Self::Path)
    }
}

/// What users are told about a kind.
#[derive(Serialize)]
pub struct Explanation {
    pub kind: IncidentKind,
    /// Which node it names.
    pub node: &'static str,
    pub what: &'static str,
    /// How it is told from the kinds that look like it.
    pub told_apart: &'static str,
    /// What to look at next.
    pub next: &'static str,
}
