//! What pcap and pcapng have in common.

use std::ops::Range;

use pcap_parser::Linktype;

use crate::time::Timestamp;

/// A packet at the front of a file's buffer.
#[derive(Clone, Debug)]
pub(super) struct PacketRecord {
    /// Simple packet blocks have none.
    pub timestamp: Option<Timestamp>,
    pub link: Linktype,
    pub data: Range<usize>,
    pub wire_length: u32,
    /// With its header and trailer.
    pub size: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum ByteOrder {
    #[default]
    Little,
    Big,
}

impl ByteOrder {
    pub fn u16(self, bytes: &[u8], at: usize) -> u16 {
        let field = u16::from_le_bytes(field(bytes, at));
        if self == ByteOrder::Big { field.swap_bytes() } else { field }
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> u32 {
        let field = u32::from_le_bytes(field(bytes, at));
        if self == ByteOrder::Big { field.swap_bytes() } else { field }
    }

    pub fn bytes(self, field: u32) -> [u8; 4] {
        if self == ByteOrder::Big { field.to_be_bytes() } else { field.to_le_bytes() }
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> i64 {
        let field = i64::from_le_bytes(field(bytes, at));
        if self == ByteOrder::Big { field.swap_bytes() } else { field }
    }
}

/// Zeros if `bytes` ends before it.
#[inline]
fn field<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    bytes.get(at..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
}
