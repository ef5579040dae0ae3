//! Names and types of commands, applications and AVPs.

mod names;

pub use names::{application_name, command_abbreviation, command_name, result_name};
