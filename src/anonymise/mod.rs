//! Rewrites messages so that they name no subscriber. Every length stays, so that they decode and
//! are judged as before. No I/O.

mod cipher;
mod message;
mod policy;
mod pseudonyms;
#[cfg(test)]
mod tests;
mod text;

pub use message::Anonymiser;
pub use pseudonyms::Pseudonyms;
