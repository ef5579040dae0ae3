//! Where the user is.

mod input;
mod state;
mod travel;

pub use state::{Browser, Pane, Screen};
