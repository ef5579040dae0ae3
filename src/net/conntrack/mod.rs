//! The table of connections.

pub mod associations;
pub mod conn;
pub mod fast_path;
pub mod key;

pub mod reorder;
pub mod slots;
pub mod table;
#[cfg(test)]
mod tests;
