//! The journal's bytes. Each record has a head of one word, and most have a tail. A block holds all
//! its heads first, so that a reader can look ahead with no parsing. Messages and patterns are laid
//! out by hand, which is several times quicker than serde's form; the rare records take that.

mod head;
mod messages;
mod patterns;
#[cfg(test)]
mod tests;

use std::io;

use foldhash::HashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Entry, MessageRef, Record};
use crate::diameter::overload::SharedOverload;
use head::{Form, RecordHeader};

/// The first byte of a tail of [`Form::Other`].
const ANY: u8 = 0;
const REQUEST_PATTERN: u8 = 1;
const ANSWER_PATTERN: u8 = 2;
/// These two are no records. One comes before the first pattern that has it, and the other says
/// what the next head counts from.
const OVERLOAD: u8 = 3;
const JUMP: u8 = 4;

/// Zeros after a block's tails, so that any message's tail can be read as this many bytes.
const PADDING: usize = 32;

#[derive(Default)]
pub struct Encoder {
    heads: Vec<[u8; 8]>,
    tails: Vec<u8>,
    /// What the next head counts from.
    previous: MessageRef,
    /// The place of each content that was stored since patterns were last forgotten, by its serial.
    stored: HashMap<u64, u32>,
}

impl Encoder {
    /// For any record but a pattern's definition.
    #[cold]
    #[inline(never)]
    pub fn write(&mut self, record: &Record) {
        if let Entry::ResetPatterns = record.entry {
            self.stored.clear();
        }
        self.append(ANY, record);
    }

    /// The bytes that wait to be taken.
    #[inline(always)]
    pub fn waiting(&self) -> usize {
        self.heads.len() * 8 + self.tails.len()
    }

    /// Takes all that has been written.
    pub fn take_block(&mut self) -> Vec<u8> {
        let count = (self.heads.len() as u64).to_le_bytes();
        let block = [&count, self.heads.as_flattened(), &self.tails, &[0; PADDING]].concat();
        self.heads.clear();
        self.tails.clear();
        block
    }

    #[inline(always)]
    fn head(&mut self, form: Form, pattern: u16, at: MessageRef) {
        let head = RecordHeader::new(form, pattern, at, self.previous);
        let head = head.unwrap_or_else(|| self.jump(form, pattern, at));
        self.heads.push(head.bytes());
    }

    #[cold]
    #[inline(never)]
    fn jump(&mut self, form: Form, pattern: u16, at: MessageRef) -> RecordHeader {
        self.previous = at.moved([0, 0, u64::MAX]);
        self.append(JUMP, &{ self.previous });
        RecordHeader::new(form, pattern, at, self.previous).unwrap_or(RecordHeader::APART)
    }

    fn append(&mut self, form: u8, value: &impl Serialize) {
        self.heads.push(RecordHeader::APART.bytes());
        self.tails.push(form);
        // Writing plain data to a vector cannot fail.
        _ = postcard::to_io(value, &mut self.tails);
    }
}

#[derive(Default)]
pub struct Decoder {
    previous: MessageRef,
    overloads: Vec<SharedOverload>,
}

impl Decoder {
    /// Gives each record of the block that follows those that it has read.
    #[inline(always)]
    pub fn read<E: From<io::Error>>(
        &mut self,
        block: &[u8],
        visit: &mut impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<(), E> {
        let (heads, mut tails) = split(block).ok_or_else(damaged)?;
        let mut previous = self.previous;
        for &head in heads {
            let (head, tail) = (RecordHeader::read(head), tails.first_chunk().ok_or_else(damaged)?);
            let at = head.at(previous);
            match head.form() {
                Form::Request | Form::Relayed => {
                    let (received, length) = messages::request(head, at, tail);
                    (previous, tails) = (at, &tails[length..]);
                    visit(&Record {
                        at,
                        entry: Entry::Request { pattern: head.pattern(), received },
                    })?;
                }
                Form::Answer => {
                    let length = messages::answer_length(tail);
                    (previous, tails) = (at, tails.get(length..).ok_or_else(damaged)?);
                    visit(&Record { at, entry: Entry::Answer(messages::answer(head, at, tail)) })?;
                }
                Form::Other => {
                    self.previous = previous;
                    tails = self.read_other(head, tails, visit)?;
                    previous = self.previous;
                }
            }
        }
        self.previous = previous;
        Ok(())
    }

    /// Moves all that `encoder` has written to `records`.
    pub fn take_all(&mut self, encoder: &mut Encoder, records: &mut Vec<Record>) {
        if encoder.waiting() == 0 {
            return;
        }
        let read = self.read(&encoder.take_block(), &mut |record: &Record| {
            records.push(record.clone());
            io::Result::Ok(())
        });
        debug_assert!(read.is_ok(), "bytes that never left memory read back");
    }

    /// Gives the tails after its own.
    #[cold]
    #[inline(never)]
    fn read_other<'a, E: From<io::Error>>(
        &mut self,
        head: RecordHeader,
        mut tails: &'a [u8],
        visit: &mut impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<&'a [u8], E> {
        if let Some(record) = self.other(head.at(self.previous), &mut tails).ok_or_else(damaged)? {
            visit(&record)?;
        }
        Ok(tails)
    }

    /// `None` for damage, and `Some(None)` for what is no record.
    fn other(&mut self, at: MessageRef, tails: &mut &[u8]) -> Option<Option<Record>> {
        let record = match *tails.split_off_first()? {
            REQUEST_PATTERN => Record { at, entry: self.request_pattern(tails)? },
            ANSWER_PATTERN => Record { at, entry: self.answer_pattern(tails)? },
            OVERLOAD => {
                let (serial, overload) = take(tails)?;
                self.overloads.push(SharedOverload::restored(serial, overload));
                return Some(None);
            }
            JUMP => {
                self.previous = take(tails)?;
                return Some(None);
            }
            _ => take(tails)?,
        };
        if let Entry::ResetPatterns = record.entry {
            self.overloads.clear();
        }
        Some(Some(record))
    }
}

/// A block's heads and tails.
fn split(block: &[u8]) -> Option<(&[[u8; 8]], &[u8])> {
    let (&count, rest) = block.split_first_chunk()?;
    let length = usize::try_from(u64::from_le_bytes(count)).ok()?.checked_mul(8)?;
    rest.split_at_checked(length).map(|(heads, tails)| (heads.as_chunks().0, tails))
}

#[cold]
#[inline(never)]
fn damaged() -> io::Error {
    io::Error::other("the temporary file is damaged")
}

fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(bytes).ok()?;
    *bytes = rest;
    Some(value)
}
