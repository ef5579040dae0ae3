//! Frames as they happen, from an interface or from a capture that is being written to a pipe.

mod error;
mod interface;
#[allow(unsafe_code, reason = "calls libpcap")]
mod libpcap;
mod pipe;
mod saver;
mod source;

pub use error::TapError;
pub use interface::Interface;
pub use libpcap::{TapOptions, devices};
pub use pipe::Pipe;
pub use saver::{Rotation, Saver};
pub use source::{Drops, FrameSink, Poll, Tap};
