//! How nodes announce support and choose an algorithm.

mod algorithm_not_offered;
mod algorithm_not_single;
mod features_changed_in_session;
mod features_missing_in_answer;
mod features_missing_in_request;
mod features_unsolicited;
mod features_without_loss;
mod selections;

use crate::findings::Group;

pub const GROUP: Group = Group {
    title: "Announcement",
    rules: &[
        (&features_missing_in_request::RULE, features_missing_in_request::HOOKS),
        (&features_without_loss::RULE, features_without_loss::HOOKS),
        (&features_missing_in_answer::RULE, features_missing_in_answer::HOOKS),
        (&features_unsolicited::RULE, features_unsolicited::HOOKS),
        (&algorithm_not_single::RULE, algorithm_not_single::HOOKS),
        (&algorithm_not_offered::RULE, algorithm_not_offered::HOOKS),
        (&features_changed_in_session::RULE, features_changed_in_session::HOOKS),
    ],
};
