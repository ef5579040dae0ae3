//! Decodes headers, AVPs and overload reports as views of their bytes, and names them. No I/O.

mod avp;
mod class;
pub mod codes;
pub mod dictionary;
mod error_detail;
mod header;
mod identity;
mod message;
mod number;
pub mod overload;
mod result;

pub use avp::{Avp, AvpError, AvpHeader, Avps};
pub use class::{
    DEFAULT_PRIORITY, LOWEST_PRIORITY, RX_REQUEST_TYPE, RequestClass, SL_REQUEST_TYPE,
};
pub use error_detail::{ErrorDetail, FailedAvp};
pub use header::{HEADER_BYTES, Header};
pub use identity::{Identities, Identity, Quota};
pub use message::Message;
pub use overload::SharedOverload;
pub use result::ResultCode;
