//! The terminal browser. A [`Publisher`] on the analysing thread makes snapshots, and a
//! [`Browser`] on another draws the latest, so neither ever waits for the other.

mod browser;

mod keys;
mod lists;
mod prompt;
mod screens;
mod store;
mod terminal;
#[cfg(test)]
mod tests;
mod typed;

pub use browser::Browser;
pub use store::{Phase, Publisher};
pub use terminal::{is_available, run};
