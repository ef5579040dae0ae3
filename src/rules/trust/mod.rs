//! The user's trust policy, and topology hiding.

mod olr_from_untrusted;
mod report_leaked;
mod topology_leak;

use super::Group;

pub const GROUP: Group = Group {
    title: "Trust",
    rules: &[&olr_from_untrusted::RULE, &report_leaked::RULE, &topology_leak::RULE],
};
