//! Takes headers off a frame, one layer at a time, until a transport header shows.

mod cursor;
mod exported;
mod fragments;
mod ip;
mod link;
mod mirror;
#[cfg(test)]
mod tests;
mod tunnel;

pub use cursor::{Layer, PacketCursor, Payload};
pub use fragments::Fragments;
pub use link::{is_bus, link_name};
