//! Messages and AVPs that are wrongly made, or go unanswered.

mod anomalies;
mod answer_mismatch;
mod answer_without_result;
mod avp_bad_length;
mod avp_mandatory_bit;
mod avp_vendor_bit;
mod end_to_end_changed;
mod error_bit_wrong;
mod malformed_message;
mod overload_without_doic;
mod request_unanswered;

use crate::findings::Group;

pub const GROUP: Group = Group {
    title: "Base",
    rules: &[
        (&malformed_message::RULE, malformed_message::HOOKS),
        (&request_unanswered::RULE, request_unanswered::HOOKS),
        (&answer_mismatch::RULE, answer_mismatch::HOOKS),
        (&answer_without_result::RULE, answer_without_result::HOOKS),
        (&error_bit_wrong::RULE, error_bit_wrong::HOOKS),
        (&end_to_end_changed::RULE, end_to_end_changed::HOOKS),
        (&overload_without_doic::RULE, overload_without_doic::HOOKS),
        (&avp_vendor_bit::RULE, avp_vendor_bit::HOOKS),
        (&avp_bad_length::RULE, avp_bad_length::HOOKS),
        (&avp_mandatory_bit::RULE, avp_mandatory_bit::HOOKS),
    ],
};
