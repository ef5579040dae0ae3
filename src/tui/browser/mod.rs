//! Where the user is.

mod input;
mod lists;
mod state;
mod travel;

pub use state::{Browser, Pane, Screen};
