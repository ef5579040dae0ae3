//! The user's trust policy, and topology hiding.

mod olr_from_untrusted;
mod report_leaked;
mod topology_leak;

use crate::findings::Group;

pub const GROUP: Group = Group {
    title: "Trust",
    rules: &[
        (&olr_from_untrusted::RULE, olr_from_untrusted::HOOKS),
        (&report_leaked::RULE, report_leaked::HOOKS),
        (&topology_leak::RULE, topology_leak::HOOKS),
    ],
};
