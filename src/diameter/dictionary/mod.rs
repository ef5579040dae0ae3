//! Names and types of commands, applications and AVPs.
