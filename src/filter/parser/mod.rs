//! The grammar of filters. Types are checked as it goes, so that each mistake has a place.

mod comparison;
mod grammar;
mod tokens;

pub use grammar::parse;
