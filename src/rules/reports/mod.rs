//! What overload reports hold, and how they follow one another.

mod faulty;
mod olr_duplicate_type;
mod olr_end_not_heard;
mod olr_flapping;
mod olr_in_request;
mod olr_incomplete;
mod olr_missing;
mod olr_out_of_range;
mod olr_stale_repeat;
mod olr_stripped;
mod olr_timed_out;
mod olr_too_late;
mod olr_without_request;
mod olr_wrong_input;
mod realm_olr_conflict;
mod sequence_not_advanced;
mod sequence_regressed;

use crate::findings::Group;

pub const GROUP: Group = Group {
    title: "Reports",
    rules: &[
        (&olr_incomplete::RULE, olr_incomplete::HOOKS),
        (&olr_out_of_range::RULE, olr_out_of_range::HOOKS),
        (&olr_wrong_input::RULE, olr_wrong_input::HOOKS),
        (&olr_in_request::RULE, olr_in_request::HOOKS),
        (&olr_without_request::RULE, olr_without_request::HOOKS),
        (&olr_duplicate_type::RULE, olr_duplicate_type::HOOKS),
        (&sequence_not_advanced::RULE, sequence_not_advanced::HOOKS),
        (&sequence_regressed::RULE, sequence_regressed::HOOKS),
        (&olr_stale_repeat::RULE, olr_stale_repeat::HOOKS),
        (&realm_olr_conflict::RULE, realm_olr_conflict::HOOKS),
        (&olr_end_not_heard::RULE, olr_end_not_heard::HOOKS),
        (&olr_missing::RULE, olr_missing::HOOKS),
        (&olr_too_late::RULE, olr_too_late::HOOKS),
        (&olr_timed_out::RULE, olr_timed_out::HOOKS),
        (&olr_flapping::RULE, olr_flapping::HOOKS),
        (&olr_stripped::RULE, olr_stripped::HOOKS),
    ],
};
