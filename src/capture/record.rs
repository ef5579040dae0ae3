//! What pcap and pcapng have in common.

use std::ops::Range;

use pcap_parser::Linktype;

use crate::time::Timestamp;

/// A packet at the front of a file's buffer.
#[derive(Clone, Debug)]
pub(super) struct Record {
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
    /// The field at `at`, least significant byte first; zeros if `bytes` ends before it.
    #[inline]
    fn field<const N: usize>(self, bytes: &[u8], at: usize) -> [u8; N] {
        let mut field = *bytes.get(at..).and_then(<[u8]>::first_chunk).unwrap_or(&[0; N]);
        if self == ByteOrder::Big {
            field.reverse();
        }
        field
    }

    pub fn u16(self, bytes: &[u8], at: usize) -> u16 {
        u16::from_le_bytes(self.field(bytes, at))
    }

    #[inline]
    pub fn u32(self, bytes: &[u8], at: usize) -> u32 {
        u32::from_le_bytes(self.field(bytes, at))
    }

    pub fn i64(self, bytes: &[u8], at: usize) -> i64 {
        i64::from_le_bytes(self.field(bytes, at))
    }
}
