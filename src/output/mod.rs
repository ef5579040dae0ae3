//! The output layer.

pub mod inspect;
