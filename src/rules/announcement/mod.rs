//! How nodes announce support and choose an algorithm.

mod algorithm_not_offered;
mod algorithm_not_single;
mod features_changed_in_session;
pub mod features_missing_in_answer;
pub mod features_missing_in_request;
mod features_unsolicited;
mod features_without_loss;
mod selections;

use super::Group;

pub const GROUP: Group = Group {
    title: "Announcement",
    rules: &[
        &features_missing_in_request::RULE,
        &features_without_loss::RULE,
        &features_missing_in_answer::RULE,
        &features_unsolicited::RULE,
        &algorithm_not_single::RULE,
        &algorithm_not_offered::RULE,
        &features_changed_in_session::RULE,
    ],
};
