//! What overload reports hold, and how they follow one another.

mod faulty;
mod olr_duplicate_type;
pub mod olr_end_not_heard;
pub mod olr_flapping;
mod olr_in_request;
mod olr_incomplete;
mod olr_out_of_range;
pub mod olr_stale_repeat;
mod olr_stripped;
pub mod olr_timed_out;
pub mod olr_without_request;
mod olr_wrong_input;
pub mod realm_olr_conflict;
mod sequence_not_advanced;
mod sequence_regressed;

use super::Group;

pub const GROUP: Group = Group {
    title: "Reports",
    rules: &[
        &olr_incomplete::RULE,
        &olr_out_of_range::RULE,
        &olr_wrong_input::RULE,
        &olr_in_request::RULE,
        &olr_without_request::RULE,
        &olr_duplicate_type::RULE,
        &sequence_not_advanced::RULE,
        &sequence_regressed::RULE,
        &olr_stale_repeat::RULE,
        &realm_olr_conflict::RULE,
        &olr_end_not_heard::RULE,
        &olr_timed_out::RULE,
        &olr_flapping::RULE,
        &olr_stripped::RULE,
    ],
};
