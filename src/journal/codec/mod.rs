//! The journal's bytes. Messages and patterns are laid out by hand, which is several times quicker
//! than serde's form; the rare records take that.

mod messages;
mod patterns;
mod stream;
#[cfg(test)]
mod tests;

pub use stream::{Decoder, Encoder};
