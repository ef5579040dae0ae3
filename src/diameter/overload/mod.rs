//! Typed views of the overload and load AVPs. Every dialect decodes into these.

mod decode;
mod dialect;
mod shared;
mod values;
mod varying;

pub use dialect::{Dialect, DialectError, DialectOptions, Field};
pub use shared::SharedOverload;
pub use values::*;
pub use varying::VaryingFields;
