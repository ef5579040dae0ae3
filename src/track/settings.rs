//! What the user says about a capture.

use crate::diameter::overload::Dialect;
use crate::time::Time;
use crate::topology::GivenName;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub dialect: Dialect,
    pub names: Vec<GivenName>,
    /// How long a node surely waits for an answer, where that is not [`DEFAULT_ANSWER_TIMEOUT`].
    pub answer_timeout: Option<Time>,
    /// The results are to be printed as text, in which no two nodes share a label.
    pub is_for_text: bool,
}

pub const DEFAULT_ANSWER_TIMEOUT: Time = Time::seconds(2);
