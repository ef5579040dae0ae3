//! Connection tracking: finds each packet's connection, and keeps the timers and the memory of all.

mod associations;
mod conn;
mod dispatch;
mod exported;
mod fast_path;
mod hold;
mod key;
mod reorder;
mod sctp;
mod slots;
mod table;
mod tcp;
#[cfg(test)]
mod tests;

pub use reorder::ReorderBuffer;
pub use table::ConnTable;
