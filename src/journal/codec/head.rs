//! The eight bytes that every record has.

use crate::journal::{MessageRef, PatternId};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Request,
    /// A request with a received copy.
    Relayed,
    Answer,
    /// Its tail starts with a byte that says more.
    Other,
}

/// From the low end: a message's pattern, the form, and how many frames and nanoseconds the record
/// comes after the last message.
#[derive(Clone, Copy)]
pub struct RecordHeader(u64);

const FORM_AT: u32 = 16;
const FRAMES_AT: u32 = 18;
const TIME_AT: u32 = 32;

impl RecordHeader {
    /// Of a record that says in its tail where it is.
    pub const APART: RecordHeader = RecordHeader((Form::Other as u64) << FORM_AT);

    /// `None` unless `at` is of the message after `previous`, and close to it.
    #[inline(always)]
    pub fn new(
        form: Form,
        pattern: u16,
        at: MessageRef,
        previous: MessageRef,
    ) -> Option<RecordHeader> {
        let [time, frames, messages] = at.since(previous);
        let excess = time >> (u64::BITS - TIME_AT) | frames >> (TIME_AT - FRAMES_AT) | messages ^ 1;
        let head = time << TIME_AT | frames << FRAMES_AT | (form as u64) << FORM_AT;
        (excess == 0).then_some(RecordHeader(head | u64::from(pattern)))
    }

    #[inline(always)]
    pub fn read(bytes: [u8; 8]) -> RecordHeader {
        RecordHeader(u64::from_le_bytes(bytes))
    }

    #[inline(always)]
    pub fn bytes(self) -> [u8; 8] {
        self.0.to_le_bytes()
    }

    #[inline(always)]
    pub fn form(self) -> Form {
        match self.0 >> FORM_AT & 3 {
            0 => Form::Request,
            1 => Form::Relayed,
            2 => Form::Answer,
            _ => Form::Other,
        }
    }

    #[inline(always)]
    pub fn pattern(self) -> PatternId {
        (self.0 as u16).into()
    }

    #[inline(always)]
    pub fn at(self, previous: MessageRef) -> MessageRef {
        previous.moved([self.0 >> TIME_AT, (self.0 as u32 >> FRAMES_AT).into(), 1])
    }
}

/// Time, frames and messages. They wrap, so that a step back is a very long one.
impl MessageRef {
    #[inline(always)]
    pub(super) fn since(self, earlier: MessageRef) -> [u64; 3] {
        let (own, earlier): ([i64; 3], [i64; 3]) = (self.into(), earlier.into());
        std::array::from_fn(|index| own[index].wrapping_sub(earlier[index]) as u64)
    }

    #[inline(always)]
    pub(super) fn moved(self, by: [u64; 3]) -> MessageRef {
        let own: [i64; 3] = self.into();
        std::array::from_fn(|index| own[index].wrapping_add(by[index] as i64)).into()
    }
}
