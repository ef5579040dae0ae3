//! What the analysis needs of a message that its kind leaves out, since it changes too often.

use std::num::NonZeroU64;

use super::Avp;
use crate::diameter::AvpHeader;
use crate::diameter::overload::{Dialect, Field};

/// Nothing, the hash of a Session-Id, or an answer's first few Load-Values. No message needs both.
///
/// The lowest bit marks a hash. Otherwise the next two count the values, which fill the top 48.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VaryingFields(u64);

impl VaryingFields {
    pub const NONE: VaryingFields = VaryingFields(0);
    const MOST_LOADS: u32 = 3;

    #[inline(always)]
    pub(super) fn of_session(hash: NonZeroU64) -> VaryingFields {
        VaryingFields(hash.get() | 1)
    }

    #[inline(always)]
    pub fn session(self) -> Option<NonZeroU64> {
        NonZeroU64::new(self.0).filter(|_| self.0 & 1 != 0)
    }

    /// How many values it has, and a word with the first in its low 16 bits.
    #[inline(always)]
    pub fn loads(self) -> (u32, u64) {
        if self.0 & 1 == 0 { (self.0 as u32 >> 1 & 3, self.0 >> 16) } else { (0, 0) }
    }

    /// `None` if it is full.
    #[inline(always)]
    pub(super) fn and_load(self, value: u16) -> Option<VaryingFields> {
        let count = self.0 as u32 >> 1 & 3;
        (count < Self::MOST_LOADS)
            .then(|| VaryingFields((self.0 + 2) | u64::from(value) << 16 << (16 * count)))
    }
}

/// The codes of a Load that is laid out in the order of RFC 8583 §7.1.
#[derive(Clone, Copy)]
pub(super) struct UsualLoad {
    pub code: u32,
    kind: u32,
    value: u32,
}

impl UsualLoad {
    /// Where the two bytes of the value that can be other than zero start and end.
    pub const VALUE: [usize; 2] = [34, 36];

    pub fn new(dialect: &Dialect) -> Option<UsualLoad> {
        let code = |field| dialect.code(field);
        Some(UsualLoad {
            code: code(Field::Load)?,
            kind: code(Field::LoadType)?,
            value: code(Field::LoadValue)?,
        })
    }

    /// Of an AVP with no vendor or padding, if it has a type, then a value in range, then at most one
    /// member that is not a value. The decoder is sure to read the same from that.
    #[inline(always)]
    pub fn value(&self, avp: &[u8]) -> Option<u16> {
        let (start, rest) = avp.split_first_chunk::<36>()?;
        let word = |index: usize| u32::from_be_bytes(start.as_chunks().0[index]);
        // Any flag will do but the vendor bit.
        let is_member = |at, code, length| word(at) == code && word(at + 1) & 0x80ff_ffff == length;
        let is_usual = word(0) == self.code
            && is_member(2, self.kind, 12)
            && is_member(5, self.value, 16)
            && word(7) == 0;
        let is_last = |&header| {
            let AvpHeader { code, flags, length } = AvpHeader::read(header);
            let fills = length >= 8 && rest.len().wrapping_sub(length) < 4;
            code != self.value && flags & Avp::VENDOR == 0 && fills
        };
        (is_usual && rest.first_chunk().is_none_or(is_last)).then(|| word(8).try_into().ok())?
    }
}
