//! The fixed message header (RFC 6733 §3).

use nom::IResult;

use super::number::{be_u8, be_u24, be_u32};

pub const HEADER_BYTES: usize = 20;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    pub version: u8,
    pub flags: u8,
    /// Of the whole message, header included.
    pub length: u32,
    pub command: u32,
    pub application: u32,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
}

impl Header {
    pub const REQUEST: u8 = 0x80;
    pub const PROXIABLE: u8 = 0x40;
    pub const ERROR: u8 = 0x20;
    pub const RETRANSMITTED: u8 = 0x10;

    /// Reads the first 20 bytes, whatever they hold; `None` if there are fewer.
    #[inline(always)]
    pub fn parse(input: &[u8]) -> Option<Header> {
        header(input.first_chunk::<HEADER_BYTES>()?).ok().map(|(_, header)| header)
    }

    /// Whether these flags and this command, a header's second word, are like those in use.
    #[inline]
    pub fn is_usual_command(word: u32) -> bool {
        // Codes below 256 are RADIUS's (RFC 6733 §11.2.1).
        word >> 24 & 0x0f == 0
            && matches!(word & 0xff_ffff, 256..=0xffff | 0x80_0000..=0x80_ffff | 0xff_fffe..)
    }

    #[inline]
    pub fn is_usual_application(id: u32) -> bool {
        matches!(id, 0..=0xffff | 0x100_0000..=0x100_ffff | u32::MAX)
    }

    /// Whether `bytes` starts like a header in use, as far as its first three words are there.
    pub fn may_start(bytes: &[u8]) -> bool {
        let mut words = bytes.as_chunks().0.iter().map(|&word| u32::from_be_bytes(word));
        words.next().is_some_and(|word| word >> 24 == 1 && word & 0xff_ffff >= HEADER_BYTES as u32)
            && words.next().is_none_or(Header::is_usual_command)
            && words.next().is_none_or(Header::is_usual_application)
    }

    pub fn is_request(&self) -> bool {
        self.flags & Self::REQUEST != 0
    }

    pub fn is_error(&self) -> bool {
        self.flags & Self::ERROR != 0
    }

    pub fn is_retransmitted(&self) -> bool {
        self.flags & Self::RETRANSMITTED != 0
    }
}

#[inline(always)]
fn header(input: &[u8]) -> IResult<&[u8], Header, ()> {
    let (input, version) = be_u8(input)?;
    let (input, length) = be_u24(input)?;
    let (input, flags) = be_u8(input)?;
    let (input, command) = be_u24(input)?;
    let (input, application) = be_u32(input)?;
    let (input, hop_by_hop) = be_u32(input)?;
    let (input, end_to_end) = be_u32(input)?;
    Ok((input, Header { version, flags, length, command, application, hop_by_hop, end_to_end }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_each_field_from_literal_bytes() {
        let bytes = [1, 0, 1, 56, 0xd0, 0, 1, 60, 1, 0, 0, 35, 0, 0, 0, 7, 0, 0, 0x23, 0x29];
        let header = Header::parse(&bytes).unwrap();
        assert_eq!((header.version, header.length, header.command), (1, 312, 316));
        assert_eq!((header.application, header.hop_by_hop, header.end_to_end), (16777251, 7, 9001));
        assert!(header.is_request() && header.is_retransmitted() && !header.is_error());
        assert_eq!(Header::parse(&bytes[..19]), None);
    }
}
