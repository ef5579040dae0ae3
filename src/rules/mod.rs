//! The rules, each in one file with its explanation and its tests: yields findings.

mod abatement;
mod announcement;
mod base;
mod load;
mod peer;
mod prelude;
mod reports;
mod trust;
mod unmatched;

use crate::findings::{Group, Hook, Rule};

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
    GROUPS.iter().flat_map(|group| group.rules).map(|&(rule, _)| rule)
}

pub fn hooks() -> impl Iterator<Item = (&'static Rule, &'static Hook)> {
    let rules = GROUPS.iter().flat_map(|group| group.rules);
    rules.flat_map(|&(rule, hooks)| hooks.iter().map(move |hook| (rule, hook)))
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
