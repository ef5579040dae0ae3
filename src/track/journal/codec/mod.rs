//! The journal's bytes. Messages and shapes take a few whole words, which are several times
//! quicker to write and read than serde's form; the rare records take that.

mod messages;
mod shapes;
#[cfg(test)]
mod tests;

use std::io;

use foldhash::HashMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Entry, Record, Sighting};
use crate::diameter::Content;

/// A record's first byte.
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
        visit: &mut impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<(), E> {
        let damaged = || io::Error::other("the temporary file is damaged");
        // With a call for each form, the compiler makes a `visit` for each.
        while let Some(&form) = bytes.first() {
            match form {
                REQUEST => visit(&self.request(&mut bytes).ok_or_else(damaged)?)?,
                ANSWER => visit(&self.answer(&mut bytes).ok_or_else(damaged)?)?,
                _ => {
                    let (record, rest) = self.rare(bytes).ok_or_else(damaged)?;
                    (self.previous, bytes) = (record.at, rest);
                    visit(&record)?;
                }
            }
        }
        Ok(())
    }

    /// Moves all that `encoder` has written to `records`.
    pub fn take_all(&mut self, encoder: &mut Encoder, records: &mut Vec<Record>) {
        let read = self.read(&encoder.bytes, &mut |record| {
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
