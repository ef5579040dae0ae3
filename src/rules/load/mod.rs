//! Load reports (RFC 8583).

mod faulty;
mod host_load_stripped;
pub mod load_ignored;
mod load_in_request;
mod load_incomplete;
mod load_out_of_range;
mod peer_load_forwarded;

use super::Group;

pub const GROUP: Group = Group {
    title: "Load",
    rules: &[
        &load_incomplete::RULE,
        &load_out_of_range::RULE,
        &load_in_request::RULE,
        &peer_load_forwarded::RULE,
        &host_load_stripped::RULE,
        &load_ignored::RULE,
    ],
};
