//! What users are told about a rule.

use serde::Serialize;

/// How much a finding matters, least first.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Worth knowing.
    Note,
    /// Overload control is weakened, or a base rule is broken.
    Warning,
    /// Overload control is plainly broken.
    Error,
}

impl Severity {
    /// `note`, `warning` or `error`.
    pub fn name(self) -> &'static str {
        ["note", "warning", "error"][self as usize]
    }
}

/// The key word (RFC 2119) with which a rule's source states it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, schemars::JsonSchema)]
#[non_exhaustive]
pub enum Requirement {
    /// MUST or MUST NOT.
    #[serde(rename = "MUST")]
    Must,
    /// SHOULD or SHOULD NOT.
    #[serde(rename = "SHOULD")]
    Should,
    /// The source explains it, but uses neither word.
    #[serde(rename = "neither")]
    Neither,
}

impl Requirement {
    /// `MUST`, `SHOULD` or `neither MUST nor SHOULD`.
    pub fn name(self) -> &'static str {
        ["MUST", "SHOULD", "neither MUST nor SHOULD"][self as usize]
    }
}

pub struct Rule {
    /// Stable: scripts and configurations use it.
    pub id: &'static str,
    pub severity: Severity,
    pub blames: &'static str,
    pub source: &'static str,
    pub requirement: Requirement,
    /// What happened, why that matters, and what to change.
    pub what: &'static str,
    pub why: &'static str,
    pub remedy: &'static str,
}

impl std::fmt::Debug for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.id)
    }
}
