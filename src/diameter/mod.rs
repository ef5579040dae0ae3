//! Framing, AVPs, the dictionary and typed overload views: yields messages that borrow their bytes.

mod avp;
pub mod codes;
pub mod dictionary;
mod header;
mod message;
pub mod stream;

pub use avp::{Avp, AvpError, Avps};
pub use header::{HEADER_BYTES, Header};
pub use message::Message;
