//! Writes and reads a run of records, each of which starts with a byte that gives its form.

use std::io;

use super::messages;
use super::patterns::{PatternReader, PatternWriter};
use crate::journal::pattern::{AnswerPattern, RequestPattern};
use crate::journal::record::{Answer, Entry, MessageRef, PatternId, Record};

const REQUEST: u8 = 0;
const ANSWER: u8 = 1;
const REQUEST_PATTERN: u8 = 2;
const ANSWER_PATTERN: u8 = 3;
/// Any record but a pattern's definition, in serde's form.
const ANY: u8 = 4;

#[derive(Default)]
pub struct Encoder {
    bytes: Vec<u8>,
    /// The last message, which the short forms count from.
    previous: MessageRef,
    patterns: PatternWriter,
}

impl Encoder {
    #[inline]
    pub fn request(&mut self, at: MessageRef, pattern: PatternId, received: Option<MessageRef>) {
        let previous = std::mem::replace(&mut self.previous, at);
        if !self.try_short(REQUEST, |bytes| {
            messages::write_request(bytes, previous, at, pattern, received)
        }) {
            self.write(&Record { at, entry: Entry::Request { pattern, received } });
        }
    }

    #[inline]
    pub fn answer(&mut self, at: MessageRef, answer: &Answer) {
        let previous = std::mem::replace(&mut self.previous, at);
        if !self.try_short(ANSWER, |bytes| messages::write_answer(bytes, previous, at, answer)) {
            self.write(&Record { at, entry: Entry::Answer(answer.clone()) });
        }
    }

    #[inline]
    fn try_short(&mut self, form: u8, write: impl FnOnce(&mut Vec<u8>) -> Option<()>) -> bool {
        let start = self.bytes.len();
        self.bytes.push(form);
        let fits = write(&mut self.bytes).is_some();
        if !fits {
            self.bytes.truncate(start);
        }
        fits
    }

    pub fn define_request(&mut self, at: MessageRef, pattern: &RequestPattern) {
        self.bytes.push(REQUEST_PATTERN);
        self.patterns.request(&mut self.bytes, at, pattern);
    }

    pub fn define_answer(&mut self, at: MessageRef, pattern: &AnswerPattern) {
        self.bytes.push(ANSWER_PATTERN);
        self.patterns.answer(&mut self.bytes, at, pattern);
    }

    /// For any record but a pattern's definition.
    pub fn write(&mut self, record: &Record) {
        match record.entry {
            Entry::Request { .. } | Entry::Answer(_) => self.previous = record.at,
            Entry::ResetPatterns => self.patterns = PatternWriter::default(),
            _ => {}
        }
        self.bytes.push(ANY);
        // Writing plain data to a vector cannot fail.
        _ = postcard::to_io(record, &mut self.bytes);
    }

    /// The bytes that wait to be taken.
    pub fn waiting(&self) -> usize {
        self.bytes.len()
    }

    /// Takes all that has been written.
    pub fn take_block(&mut self) -> Vec<u8> {
        let next = Vec::with_capacity(self.bytes.capacity());
        std::mem::replace(&mut self.bytes, next)
    }
}

#[derive(Default)]
pub struct Decoder {
    previous: MessageRef,
    patterns: PatternReader,
}

impl Decoder {
    /// Gives each record of the block that follows those that it has read.
    #[inline]
    pub fn read<E: From<io::Error>>(
        &mut self,
        mut block: &[u8],
        visit: &mut impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<(), E> {
        while let Some(&form) = block.split_off_first() {
            let record = match form {
                REQUEST => messages::read_request(&mut block, &mut self.previous),
                ANSWER => messages::read_answer(&mut block, &mut self.previous),
                _ => self.other(form, &mut block),
            };
            visit(
                record.as_ref().ok_or_else(|| io::Error::other("the temporary file is damaged"))?,
            )?;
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

    fn other(&mut self, form: u8, bytes: &mut &[u8]) -> Option<Record> {
        let record: Record = match form {
            REQUEST_PATTERN => self.patterns.request(bytes)?,
            ANSWER_PATTERN => self.patterns.answer(bytes)?,
            _ => messages::take_serialized(bytes)?,
        };
        match record.entry {
            Entry::Request { .. } | Entry::Answer(_) => self.previous = record.at,
            Entry::ResetPatterns => self.patterns = PatternReader::default(),
            _ => {}
        }
        Some(record)
    }
}
