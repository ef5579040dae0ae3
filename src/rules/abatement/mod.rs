//! Whether the traffic obeyed. These rest on statistics.

mod abatement_ended_abruptly;
pub mod abatement_excessive;
mod abatement_ignored;
mod abatement_lingering;
mod foreign_peer_olr_obeyed;
mod priority_inverted;
mod rate_exceeded;
mod shared;
pub mod throttle_without_error;
mod throttle_wrong_code;

use super::Group;

pub const GROUP: Group = Group {
    title: "Abatement",
    rules: &[
        &abatement_ignored::RULE,
        &rate_exceeded::RULE,
        &abatement_excessive::RULE,
        &abatement_lingering::RULE,
        &abatement_ended_abruptly::RULE,
        &throttle_without_error::RULE,
        &throttle_wrong_code::RULE,
        &priority_inverted::RULE,
        &foreign_peer_olr_obeyed::RULE,
    ],
};
