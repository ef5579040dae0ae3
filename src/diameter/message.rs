//! A message as a view of its bytes.

use super::{Avp, Avps, HEADER_BYTES, Header};

#[derive(Clone, Copy, Debug)]
pub struct Message<'a> {
    pub header: Header,
    /// From the header on; fewer than the header's length if the message was cut short.
    pub bytes: &'a [u8],
}

impl<'a> Message<'a> {
    /// `None` if `bytes` cannot hold a header.
    #[inline]
    pub fn parse(bytes: &'a [u8]) -> Option<Message<'a>> {
        Some(Message { header: Header::parse(bytes)?, bytes })
    }

    /// The snap length or a lost packet cut it short.
    pub fn is_truncated(&self) -> bool {
        self.bytes.len() < self.header.length as usize
    }

    #[inline]
    pub fn avps(&self) -> Avps<'a> {
        let body = self.bytes.get(HEADER_BYTES..).unwrap_or_default();
        let avps = Avps::new(body, HEADER_BYTES);
        if self.is_truncated() { avps.without_recovery() } else { avps }
    }

    /// `false` if no AVP at any depth has this vendor and code. Every AVP starts on a multiple of
    /// four, and comparing all such words is many times quicker than a walk.
    #[inline]
    pub fn may_have(&self, vendor: u32, code: u32) -> bool {
        let (words, code) = (self.bytes.as_chunks::<4>().0, code.to_be_bytes());
        let has_vendor = |at: usize| match words[at..] {
            [_, [flags, ..], own, ..] if flags & Avp::VENDOR != 0 => own == vendor.to_be_bytes(),
            _ => vendor == 0,
        };
        // With no early exit, the compiler compares several words at once.
        let is_code = |&word: &[u8; 4]| u32::from_ne_bytes(word) == u32::from_ne_bytes(code);
        words.iter().fold(0, |found, word| found | u32::from(is_code(word))) != 0
            && words.iter().enumerate().any(|(at, word)| is_code(word) && has_vendor(at))
    }

    /// The first top-level AVP with this code and no vendor.
    pub fn find(&self, code: u32) -> Option<Avp<'a>> {
        self.avps().flatten().find(|avp| avp.code == code && avp.vendor == 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::message::{self, bytes, group, text};

    #[test]
    fn an_avp_is_looked_for_at_any_depth_and_by_its_vendor() {
        let nested = group(900, [text(1, "odd"), group(901, [text(623, "x").vendor(10415)])]);
        let sent = message::Message::request(272, 4, 1, "a.example").with(nested);
        let sent = sent.with(bytes(902, &[])).encode();
        let may_have = |(vendor, code)| Message::parse(&sent).unwrap().may_have(vendor, code);
        assert_eq!([(10415, 623), (0, 901), (0, 902)].map(may_have), [true; 3]);
        assert_eq!([(0, 623), (10415, 901), (0, 903)].map(may_have), [false; 3]);
    }
}
