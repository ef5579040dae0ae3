//! The lists that can be sorted and searched: their columns, their order and their selection.

mod listing;
mod peers;
mod sessions;

pub use listing::{Listing, Rows};
pub use peers::PeerRows;
pub use sessions::SessionRows;
