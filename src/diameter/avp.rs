//! AVPs as views of their bytes (RFC 6733 §4). Nothing here allocates or can panic.

use nom::bytes::complete::take;
use nom::combinator::cond;

use nom::{IResult, Parser};

use super::number::{be_u8, be_u24, be_u32};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avp<'a> {
    pub code: u32,
    pub flags: u8,
    /// 0 where the V bit is clear.
    pub vendor: u32,
    /// Without padding.
    pub data: &'a [u8],
    /// Of the AVP's header, from the start of the message.
    pub offset: usize,
}

impl<'a> Avp<'a> {
    pub const VENDOR: u8 = 0x80;
    pub const MANDATORY: u8 = 0x40;
    pub const PROTECTED: u8 = 0x20;

    pub fn header_length(&self) -> usize {
        Avp::length_of_header(self.flags)
    }

    #[inline]
    pub fn length_of_header(flags: u8) -> usize {
        if flags & Avp::VENDOR == 0 { 8 } else { 12 }
    }

    /// Reads the data as a group.
    #[inline]
    pub fn members(&self) -> Avps<'a> {
        Avps::new(self.data, self.offset + self.header_length())
    }

    /// Reads 4 or 8 bytes, since senders mix the two sizes up.
    #[inline]
    pub fn unsigned(&self) -> Option<u64> {
        match *self.data {
            [a, b, c, d] => Some(u32::from_be_bytes([a, b, c, d]).into()),
            _ => self.data.try_into().ok().map(u64::from_be_bytes),
        }
    }
}

/// The first eight bytes of what may be an AVP, for loops that read no further.
#[derive(Clone, Copy, Default)]
pub struct AvpHeader {
    pub code: u32,
    pub flags: u8,
    pub length: usize,
}

impl AvpHeader {
    #[inline]
    pub fn read(bytes: [u8; 8]) -> AvpHeader {
        avp_header(&bytes).map(|(_, header)| header).unwrap_or_default()
    }

    /// No AVP code in use starts with a 1, but a message does.
    #[inline]
    pub fn may_be_message(code: u32) -> bool {
        code >> 24 == 1
    }
}

/// An AVP whose length is under that of its header, or runs past its message or group.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("AVP {code} at byte {offset} claims {claimed} bytes where {available} remain")]
pub struct AvpError {
    /// 0 if too few bytes remain for an AVP header.
    pub code: u32,
    pub offset: usize,
    pub claimed: usize,
    pub available: usize,
}

#[inline(always)]
fn avp_header(input: &[u8]) -> IResult<&[u8], AvpHeader, ()> {
    let (input, code) = be_u32(input)?;
    let (input, flags) = be_u8(input)?;
    let (input, length) = be_u24(input)?;
    Ok((input, AvpHeader { code, flags, length: length as usize }))
}

#[inline(always)]
fn avp(input: &[u8], offset: usize) -> IResult<&[u8], Avp<'_>, ()> {
    let (input, AvpHeader { code, flags, length }) = avp_header(input)?;
    let (input, vendor) = cond(flags & Avp::VENDOR != 0, be_u32).parse(input)?;
    let data_length =
        length.checked_sub(Avp::length_of_header(flags)).ok_or(nom::Err::Error(()))?;
    let (input, data) = take(data_length)(input)?;
    // Many senders leave the last member's padding out of a group's length.
    let (input, _padding) = take(input.len().min(length.wrapping_neg() % 4))(input)?;
    Ok((input, Avp { code, flags, vendor: vendor.unwrap_or(0), data, offset }))
}

/// The AVPs of a message or a group. After a bad length it goes on from the first place where
/// the AVPs line up with the end again, if there is one.
#[derive(Clone, Debug)]
pub struct Avps<'a> {
    rest: &'a [u8],
    /// Offset in the message of the byte after the last.
    end: usize,
    recover: bool,
}

impl<'a> Avps<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8], offset: usize) -> Avps<'a> {
        Avps { rest: bytes, end: offset + bytes.len(), recover: true }
    }

    /// Stops at the first bad length: right where the true end was not captured.
    pub fn without_recovery(self) -> Avps<'a> {
        Avps { recover: false, ..self }
    }

    #[cold]
    fn fail(&mut self) -> AvpError {
        let header = avp_header(self.rest);
        let (code, claimed) = header.map_or((0, 8), |(_, header)| (header.code, header.length));
        let available = self.rest.len();
        self.rest = if self.recover { sound_tail(self.rest) } else { &[] };
        AvpError { code, offset: self.end - available, claimed, available }
    }
}

/// The longest tail, past the first AVP's header, that is nothing but plausible AVPs.
fn sound_tail(bytes: &[u8]) -> &[u8] {
    const RESERVED_FLAGS: u8 = 0x1f;
    // Shared by all starting points, which keeps crafted input linear.
    let mut steps = bytes.len();
    for start in (8..bytes.len()).step_by(4) {
        let mut rest = &bytes[start..];
        while let Ok((after, found)) = avp(rest, 0) {
            if found.code == 0 || found.flags & RESERVED_FLAGS != 0 || steps == 0 {
                break;
            }
            if after.is_empty() {
                return &bytes[start..];
            }
            (rest, steps) = (after, steps - 1);
        }
    }
    &[]
}

impl<'a> Iterator for Avps<'a> {
    type Item = Result<Avp<'a>, AvpError>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.rest.is_empty() {
            return None;
        }
        Some(match avp(self.rest, self.end - self.rest.len()) {
            Ok((rest, avp)) => {
                self.rest = rest;
                Ok(avp)
            }
            Err(_) => Err(self.fail()),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOST: [u8; 12] = [0, 0, 1, 8, 0x40, 0, 0, 11, b'a', b'b', b'c', 0];
    const VENDOR: [u8; 16] = [0, 0, 2, 0x6d, 0xc0, 0, 0, 16, 0, 0, 0x28, 0xaf, 0, 0, 0, 5];

    #[test]
    fn reads_plain_and_vendor_avps() {
        let bytes = [&HOST[..], &VENDOR].concat();
        let avps: Vec<_> = Avps::new(&bytes, 20).map(Result::unwrap).collect();
        assert_eq!(avps[0], Avp { code: 264, flags: 0x40, vendor: 0, data: b"abc", offset: 20 });
        assert_eq!((avps[1].code, avps[1].vendor, avps[1].offset), (621, 10415, 32));
        assert_eq!(avps[1].unsigned(), Some(5));
    }

    #[test]
    fn the_last_padding_may_be_missing() {
        assert_eq!(
            Avps::new(&HOST[..11], 0).map(|avp| avp.unwrap().data).collect::<Vec<_>>(),
            [b"abc"]
        );
    }

    #[test]
    fn one_bad_length_keeps_the_avps_on_both_sides() {
        for claimed in [3, 200] {
            let mut bytes = [&HOST[..], &HOST, &VENDOR].concat();
            bytes[19] = claimed;
            let read: Vec<_> = Avps::new(&bytes, 20).map(|avp| avp.map(|avp| avp.code)).collect();
            let error = AvpError { code: 264, offset: 32, claimed: claimed.into(), available: 28 };
            assert_eq!(read, [Ok(264), Err(error), Ok(621)]);
        }
    }
}
