//! Files, pipes, compression and merging: yields frames.

mod archive;
mod buffer;
mod clock;
mod decompress;
mod erf;
mod error;
pub mod exported;
mod file;
mod fingerprint;
mod frame;
mod listing;
mod merge;
mod path;
mod pcap;
mod pcapng;
mod progress;
mod record;
mod source;
mod summary;
pub mod tap;
mod text;
mod writer;

pub use clock::Clock;
pub use error::CaptureError;
pub use fingerprint::Fingerprint;
pub use frame::{Frame, FrameId, FrameTime};
pub use merge::Capture;
pub use path::CapturePath;
pub use progress::Progress;
pub use summary::{CaptureSummary, ClockSkew};
pub use text::Ascii;
pub use writer::PcapngWriter;

#[cfg(test)]
mod tests;
