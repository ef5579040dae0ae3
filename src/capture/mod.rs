//! Files, pipes, compression and merging: yields frames.

mod buffer;
mod clock;
mod decompress;
mod error;
mod file;
mod frame;
mod merge;
mod path;
mod pcap;
mod pcapng;
mod progress;
mod record;
mod reopening;
pub mod tap;
mod writer;

pub use clock::Clock;
pub use error::CaptureError;
pub use frame::{Frame, FrameId, FrameTime};
pub use merge::{Capture, CaptureSummary};
pub use path::CapturePath;
pub use progress::Progress;
pub use writer::PcapngWriter;

#[cfg(test)]
mod tests;
