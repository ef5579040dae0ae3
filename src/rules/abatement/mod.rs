//! Whether the traffic obeyed. These rest on statistics.

mod abatement_ended_abruptly;
mod abatement_excessive;
mod abatement_ignored;
mod abatement_lingering;
mod foreign_peer_olr_obeyed;
mod priority_inverted;
mod rate_exceeded;
mod shared;
pub mod throttle_without_error;
mod throttle_wrong_code;

use crate::findings::Group;

pub const GROUP: Group = Group {
    title: "Abatement",
    rules: &[
        (&abatement_ignored::RULE, abatement_ignored::HOOKS),
        (&rate_exceeded::RULE, rate_exceeded::HOOKS),
        (&abatement_excessive::RULE, abatement_excessive::HOOKS),
        (&abatement_lingering::RULE, abatement_lingering::HOOKS),
        (&abatement_ended_abruptly::RULE, abatement_ended_abruptly::HOOKS),
        (&throttle_without_error::RULE, throttle_without_error::HOOKS),
        (&throttle_wrong_code::RULE, throttle_wrong_code::HOOKS),
        (&priority_inverted::RULE, priority_inverted::HOOKS),
        (&foreign_peer_olr_obeyed::RULE, foreign_peer_olr_obeyed::HOOKS),
    ],
};
