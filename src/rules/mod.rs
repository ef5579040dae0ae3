//! The rules, each in one file with its explanation and its tests: yields findings.

mod abatement;
mod announcement;
mod base;
mod load;
mod peer;
mod prelude;
mod reports;
mod trust;

use crate::findings::{Measured, Trust, Violation};
use crate::measure::AbatementWindow;
use crate::state::{Hop, ReportUpdate};
use crate::topology::NetworkView;
pub use abatement::{abatement_excessive, throttle_without_error};
pub use announcement::{features_missing_in_answer, features_missing_in_request};
pub use base::{malformed_message, overload_without_doic, request_unanswered};
pub use load::load_ignored;
pub use peer::{peer_olr_missing, peer_support_missing};
pub use reports::{
    olr_end_not_heard, olr_flapping, olr_stale_repeat, olr_timed_out, olr_without_request,
    realm_olr_conflict,
};

pub struct Rule {
    /// Stable: scripts and configurations use it.
    pub id: &'static str,
    pub severity: crate::findings::Severity,
    pub blames: &'static str,
    pub source: &'static str,
    /// What happened, why that matters, and what to change.
    pub what: &'static str,
    pub why: &'static str,
    pub remedy: &'static str,
    pub check: Check,
}

impl std::fmt::Debug for Rule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.id)
    }
}

/// What a rule looks at.
pub enum Check {
    /// One message on one hop.
    Hop(fn(&Hop<'_>) -> Option<Violation>),
    /// The same, under the user's trust policy.
    Trust(fn(&Hop<'_>, &Trust) -> Option<Violation>),
    /// A report, beside its author's entry.
    Offer(fn(&NetworkView<'_>, &ReportUpdate) -> Option<Violation>),
    /// The traffic under one reacting entry.
    Watch(fn(&NetworkView<'_>, &AbatementWindow) -> Option<Measured>),
    /// The traffic under a peer report that its receiver must ignore.
    Refused(fn(&NetworkView<'_>, &AbatementWindow) -> Option<Measured>),
    /// Something else; the [`RuleEngine`] calls it by name.
    Stateful,
}

pub struct Group {
    pub title: &'static str,
    pub rules: &'static [&'static Rule],
}

pub const GROUPS: [Group; 7] = [
    base::GROUP,
    announcement::GROUP,
    reports::GROUP,
    peer::GROUP,
    load::GROUP,
    abatement::GROUP,
    trust::GROUP,
];

pub fn all() -> impl Iterator<Item = &'static Rule> {
    GROUPS.iter().flat_map(|group| group.rules).copied()
}

/// The rule with this id, or else a message that offers the nearest.
pub fn find(id: &str) -> Result<&'static Rule, String> {
    all().find(|rule| rule.id.eq_ignore_ascii_case(id)).ok_or_else(|| {
        let likeness = |rule: &&Rule| strsim::jaro_winkler(rule.id, id);
        match all()
            .max_by(|a, b| likeness(a).total_cmp(&likeness(b)))
            .filter(|rule| likeness(rule) > 0.75)
        {
            Some(nearest) => format!("no rule is named {id:?}; did you mean {}?", nearest.id),
            None => format!("no rule is named {id:?}; `diascope explain` lists them"),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rule_has_its_own_id_and_a_whole_explanation() {
        for rule in all() {
            assert_eq!(all().filter(|other| other.id == rule.id).count(), 1, "{rule:?}");
            assert!(rule.source.contains('§'), "{rule:?}");
            assert!(
                [rule.what, rule.why, rule.remedy].iter().all(|text| text.ends_with('.')),
                "{rule:?}"
            );
        }
    }

    #[test]
    fn a_misspelt_rule_gets_the_nearest() {
        assert_eq!(
            find("olr-timedout").unwrap_err(),
            "no rule is named \"olr-timedout\"; did you mean olr-timed-out?"
        );
    }
}
