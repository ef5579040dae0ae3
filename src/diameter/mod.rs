//! Framing, AVPs, the dictionary and typed overload views: yields messages that borrow their bytes.

mod avp;
mod class;
pub mod codes;
mod content;
pub mod dictionary;
mod digest;
mod fingerprint;
mod header;
mod message;
mod names;
pub mod overload;
mod particular;
pub mod pipeline;
mod result;
mod scanner;
pub mod sketch;
mod source;
pub mod stream;

pub use avp::{Avp, AvpError, AvpHeader, Avps};
pub use class::RequestClass;
pub use content::{Content, ContentCache};
pub use digest::{Digest, Digester, LOWEST_PRIORITY};
pub use header::{HEADER_BYTES, Header};
pub use message::Message;
pub use names::{Name, Names};
pub use particular::Particular;
pub use result::ResultCode;
pub use scanner::{Kind, Print, Scan, Scanner};
pub use source::{Reading, Source};
