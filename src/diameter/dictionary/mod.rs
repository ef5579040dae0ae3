//! Names and types of commands, applications and AVPs.

mod builtin;
mod definition;
mod meaning;
mod names;
mod secrets;
mod table;
mod value;

/// 3GPP's vendor number.
pub use super::codes::THREE_GPP;
pub use definition::{DataType, Definition, Labels};
pub use meaning::tbcd;
pub use names::{application_name, command_abbreviation, command_name, result_name, vendor_name};
pub use table::Dictionary;
pub use value::{Hex, Value};
