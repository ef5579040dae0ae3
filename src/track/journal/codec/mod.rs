//! The journal's bytes. Messages and shapes take a few whole words, which are several times
//! quicker to write and read than serde's form; the rare records take that.

mod messages;
mod shapes;
#[cfg(test)]
mod tests;

use std::io;
use std::mem::ManuallyDrop;

use foldhash::HashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Entry, Reader, Record, ShapeId, Sighting};
use crate::diameter::Content;

/// A record's first byte. That of a message or a shape begins a word, whose second byte is the
/// record's length in bytes and whose upper half is a message's shape.
const ANY: u8 = 0;
const REQUEST: u8 = 1;
const ANSWER: u8 = 2;
const REQUEST_SHAPE: u8 = 3;
const ANSWER_SHAPE: u8 = 4;
/// No record itself: it comes before the first shape that has it.
const CONTENT: u8 = 5;

#[derive(Default)]
pub struct Encoder {
    /// Whole records.
    pub(super) bytes: Vec<u8>,
    previous: Sighting,
    /// The place of each content that was stored since shapes were last forgotten, by its serial.
    stored: HashMap<u64, u32>,
}

impl Encoder {
    /// For any record but a shape's definition.
    #[inline(never)]
    pub fn write(&mut self, record: &Record) {
        if let Entry::Forget = record.entry {
            self.stored.clear();
        }
        self.append(ANY, record);
        self.previous = record.at;
    }

    fn append(&mut self, form: u8, value: &impl Serialize) {
        self.bytes.push(form);
        // Writing plain data to a vector cannot fail.
        _ = postcard::to_io(value, &mut self.bytes);
    }
}

#[derive(Default)]
pub struct Decoder {
    previous: Sighting,
    contents: Vec<Content>,
}

impl Decoder {
    /// Gives each record in `bytes`, which follow those that it has read.
    #[inline(always)]
    pub fn read<E: From<io::Error>>(
        &mut self,
        mut bytes: &[u8],
        reader: &mut impl Reader<E>,
    ) -> Result<(), E> {
        let damaged = || io::Error::other("the temporary file is damaged");
        let mut unscouted = usize::MAX;
        // With a call for each form, the compiler makes a `visit` for each. A short message owns
        // no memory, and the call to drop it would cost as much as reading it.
        while let Some(&form) = bytes.first() {
            if bytes.len() <= unscouted {
                unscouted = scout(bytes, reader);
            }
            match form {
                REQUEST => reader
                    .visit(&ManuallyDrop::new(self.request(&mut bytes).ok_or_else(damaged)?))?,
                ANSWER => reader
                    .visit(&ManuallyDrop::new(self.answer(&mut bytes).ok_or_else(damaged)?))?,
                _ => {
                    let (record, rest) = self.rare(bytes).ok_or_else(damaged)?;
                    (self.previous, bytes) = (record.at, rest);
                    reader.visit(&record)?;
                }
            }
        }
        Ok(())
    }

    /// Moves all that `encoder` has written to `records`.
    pub fn take_all(&mut self, encoder: &mut Encoder, records: &mut Vec<Record>) {
        let read = self.read(&encoder.bytes, &mut |record: &Record| {
            records.push(record.clone());
            io::Result::Ok(())
        });
        debug_assert!(read.is_ok(), "bytes that never left memory read back");
        encoder.bytes.clear();
    }

    #[inline(never)]
    fn rare<'a>(&mut self, mut bytes: &'a [u8]) -> Option<(Record, &'a [u8])> {
        while bytes.first() == Some(&CONTENT) {
            let (serial, overload) = take(&mut bytes)?;
            self.contents.push(Content::restored(serial, overload));
        }
        let record: Record = match *bytes.first()? {
            REQUEST_SHAPE => self.request_shape(&mut bytes)?,
            ANSWER_SHAPE => self.answer_shape(&mut bytes)?,
            _ => take(&mut bytes)?,
        };
        if let Entry::Forget = record.entry {
            self.contents.clear();
        }
        Some((record, bytes))
    }
}

#[inline(always)]
fn head(form: u8, length: usize, shape: ShapeId) -> u64 {
    u64::from(shape) << 32 | (length as u64) << 8 | u64::from(form)
}

/// Tells `reader` the shapes of the next few records, and says how many bytes lie beyond those.
#[inline(always)]
fn scout<E>(mut bytes: &[u8], reader: &impl Reader<E>) -> usize {
    const RECORDS: usize = 32;
    for _ in 0..RECORDS {
        let Some(&head) = bytes.first_chunk::<8>() else { break };
        let [form @ REQUEST..=ANSWER_SHAPE, length, ..] = head else { break };
        let shape = (u64::from_le_bytes(head) >> 32) as ShapeId;
        let [request, answer] = [REQUEST, ANSWER].map(|kind| shape * ShapeId::from(form == kind));
        reader.expect(request, answer);
        bytes = bytes.get(length.into()..).unwrap_or_default();
    }
    bytes.len()
}

/// The value after a form's byte.
fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(bytes.get(1..)?).ok()?;
    *bytes = rest;
    Some(value)
}

#[inline(always)]
fn words<const N: usize>(bytes: &mut &[u8]) -> Option<[u64; N]> {
    let (taken, rest) = bytes.split_at_checked(N * 8)?;
    *bytes = rest;
    Some(std::array::from_fn(|index| u64::from_le_bytes(taken.as_chunks().0[index])))
}
