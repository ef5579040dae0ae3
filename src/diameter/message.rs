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

    /// `false` if no AVP at any depth has this code. Every AVP starts on a multiple of four, and
    /// comparing all such words is many times quicker than a walk.
    #[inline]
    pub fn may_have(&self, code: u32) -> bool {
        let wanted = code.to_be();
        // With no early exit, the compiler compares several words at once.
        let words = self.bytes.as_chunks().0.iter();
        words.fold(0, |found, &word| found | u32::from(u32::from_ne_bytes(word) == wanted)) != 0
    }

    /// The first top-level AVP with this code and no vendor.
    pub fn find(&self, code: u32) -> Option<Avp<'a>> {
        self.avps().flatten().find(|avp| avp.code == code && avp.vendor == 0)
    }
}
