//! What the user says about a capture.

use crate::diameter::overload::Dialect;
use crate::topology::GivenName;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub dialect: Dialect,
    pub names: Vec<GivenName>,
}
