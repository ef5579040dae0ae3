//! Files, pipes, compression and merging: yields frames.

mod frame;

pub use frame::{Frame, FrameId, Stamp};
