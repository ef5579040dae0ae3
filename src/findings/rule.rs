//! What users are told about a rule.

use serde::Serialize;

/// How much a finding matters, least first.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, schemars::JsonSchema,
)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Legal, but worth knowing.
    Note,
    /// A SHOULD is broken, or the mechanism is defeated.
    Warning,
    /// A MUST is broken.
    Error,
}

impl Severity {
    /// `note`, `warning` or `error`.
    pub fn name(self) -> &'static str {
        ["note", "warning", "error"][self as usize]
    }
}

pub struct Rule {
    /// Stable: scripts and configurations use it.
    pub id: &'static str,
    pub severity: Severity,
    pub blames: &'static str,
    pub source: &'static str,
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
