//! Tests of the real program.

#[path = "../support/mod.rs"]
mod support;

mod commands;
mod imperfect;
mod program;
