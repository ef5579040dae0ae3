//! Makes a new capture from what was read of another: its messages, and packets that show its gaps
//! and transport signals again. No byte of the original packets is in it, so it serves for messages
//! that were anonymised or decrypted.

mod link;
mod packets;
mod rebuilder;

pub use rebuilder::Rebuilder;
