//! The `templates` fast path: a message that repeats an earlier one is hashed, and not decoded.

mod keyed_hasher;
mod matcher;
#[cfg(test)]
mod tests;

pub use matcher::{Hashed, TemplateId, TemplateMatch, TemplateMatcher, is_analysed};
