//! What the user says about a capture.

use crate::diameter::overload::Dialect;
use crate::time::Window;
use crate::topology::GivenName;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub dialect: Dialect,
    pub names: Vec<GivenName>,
    /// Traffic and findings are counted only here; the tables always see everything.
    pub window: Window,
}
