//! Load reports (RFC 8583).

mod faulty;
mod host_load_stripped;
mod load_ignored;
mod load_in_request;
mod load_incomplete;
mod load_out_of_range;
mod load_wrong_type;
mod peer_load_forwarded;

use crate::findings::Group;

pub const GROUP: Group = Group {
    title: "Load",
    rules: &[
        (&load_incomplete::RULE, load_incomplete::HOOKS),
        (&load_out_of_range::RULE, load_out_of_range::HOOKS),
        (&load_wrong_type::RULE, load_wrong_type::HOOKS),
        (&load_in_request::RULE, load_in_request::HOOKS),
        (&peer_load_forwarded::RULE, peer_load_forwarded::HOOKS),
        (&host_load_stripped::RULE, host_load_stripped::HOOKS),
        (&load_ignored::RULE, load_ignored::HOOKS),
    ],
};
