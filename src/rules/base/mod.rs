//! Messages and AVPs that are wrongly made, or go unanswered.

mod anomalies;
mod avp_bad_length;
mod avp_mandatory_bit;
mod avp_vendor_bit;
pub mod malformed_message;
pub mod overload_without_doic;
pub mod request_unanswered;

use super::Group;

pub const GROUP: Group = Group {
    title: "Base",
    rules: &[
        &malformed_message::RULE,
        &request_unanswered::RULE,
        &overload_without_doic::RULE,
        &avp_vendor_bit::RULE,
        &avp_bad_length::RULE,
        &avp_mandatory_bit::RULE,
    ],
};
