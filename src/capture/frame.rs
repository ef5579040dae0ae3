//! One captured packet, and where and when it was seen.

use pcap_parser::Linktype;

use crate::time::{Time, Timestamp};
use serde::{Deserialize, Serialize};

/// Wireshark's number for a packet, with the index of its file among the inputs.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct FrameId(pub u64);

impl FrameId {
    const NUMBER_BITS: u32 = 44;

    pub fn new(file: usize, number: u64) -> FrameId {
        FrameId((file as u64) << Self::NUMBER_BITS | number)
    }

    pub fn file(self) -> usize {
        (self.0 >> Self::NUMBER_BITS) as usize
    }

    /// Counts from 1 in each file.
    pub fn number(self) -> u64 {
        self.0 & ((1 << Self::NUMBER_BITS) - 1)
    }
}

/// Where and when a packet was seen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FrameTime {
    pub frame: FrameId,
    /// As recorded, plus its file's `--offset`.
    pub timestamp: Timestamp,
    /// Time since the first packet. It never steps back from one frame to the next, and passes
    /// over a lone absurd timestamp.
    pub clock: Time,
}

impl FrameTime {
    /// The timestamp of time zero.
    pub fn origin(self) -> Timestamp {
        self.timestamp + (Time::ZERO - self.clock)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Frame<'a> {
    pub when: FrameTime,
    pub link: Linktype,
    pub data: &'a [u8],
    /// Length on the wire: more than `data` holds where the snap length cut the packet.
    pub wire_length: u32,
    /// TLS key log lines that the file embeds ahead of this packet; mostly none.
    pub secrets: &'a [u8],
}
