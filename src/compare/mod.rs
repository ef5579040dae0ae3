//! What changed between two captures, or between two periods of one.

mod chance;
mod change;
mod document;
mod network;
mod side;
mod traffic;
mod verdicts;

pub use document::Comparison;
pub use side::Side;
