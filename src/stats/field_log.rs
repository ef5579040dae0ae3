//! What the filter and the key's fields say of each message, in an unnamed temporary file that is
//! read back beside the journal.

use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Seek, Write};
use std::rc::Rc;

use foldhash::quality::FixedState;

use crate::extract::MessageId;
use crate::filter::Context;
use crate::inspect::{Columns, SessionOwners};
use crate::limits;

/// No printed value holds a control character.
const SEPARATOR: char = '\t';

/// Of one message.
#[derive(Clone, Debug)]
pub(super) struct Fields {
    pub is_chosen: bool,
    values: Rc<str>,
}

impl Fields {
    pub fn get(&self, column: usize) -> Option<&str> {
        self.values.split(SEPARATOR).nth(column).filter(|value| !value.is_empty())
    }
}

pub struct FieldLogWriter<'a> {
    file: BufWriter<File>,
    columns: &'a Columns,
    owners: SessionOwners,
    line: String,
}

impl<'a> FieldLogWriter<'a> {
    pub fn new(columns: &'a Columns) -> io::Result<FieldLogWriter<'a>> {
        let file = BufWriter::with_capacity(64 << 10, tempfile::tempfile()?);
        Ok(FieldLogWriter { file, columns, owners: SessionOwners::default(), line: String::new() })
    }

    /// Takes every message in turn. One that is not chosen may still give its transaction a key.
    pub fn push(&mut self, context: &Context<'_>, is_chosen: bool) -> io::Result<()> {
        let line = &mut self.line;
        line.clear();
        for (column, field) in self.columns.fields().enumerate() {
            let start = line.len();
            if field.is_subscriber() {
                line.extend(self.owners.of(&context.captured.message, context.dictionary));
            } else {
                self.columns.write_all(column, context, line);
            }
            if line.len() - start > limits::STATS_KEY_BYTES {
                let hash = format!("…{:016x}", FixedState::default().hash_one(&line[start..]));
                let cut = line.floor_char_boundary(start + limits::STATS_KEY_BYTES - hash.len());
                line.replace_range(cut.., &hash);
            }
            line.push(SEPARATOR);
        }
        self.file.write_all(&((line.len() as u32) << 1 | u32::from(is_chosen)).to_le_bytes())?;
        self.file.write_all(line.as_bytes())
    }

    pub fn finish(self) -> io::Result<FieldLog> {
        self.file.into_inner().map(FieldLog).map_err(io::IntoInnerError::into_error)
    }
}

pub struct FieldLog(File);

impl FieldLog {
    pub(super) fn reader(&self) -> io::Result<FieldLogReader<'_>> {
        let mut file = BufReader::with_capacity(64 << 10, &self.0);
        file.rewind()?;
        Ok(FieldLogReader { file, next: 0, line: Vec::new() })
    }
}

pub(super) struct FieldLogReader<'a> {
    file: BufReader<&'a File>,
    next: u64,
    line: Vec<u8>,
}

impl FieldLogReader<'_> {
    /// Messages must be asked for in order.
    pub fn of(&mut self, message: MessageId) -> io::Result<Fields> {
        let mut word = [0; 4];
        while self.next <= message.0 {
            if self.file.fill_buf()?.is_empty() {
                return Err(io::Error::other("the capture changed while it was read"));
            }
            self.file.read_exact(&mut word)?;
            self.line.resize(u32::from_le_bytes(word) as usize >> 1, 0);
            self.file.read_exact(&mut self.line)?;
            self.next += 1;
        }
        let values = str::from_utf8(&self.line).map_err(io::Error::other)?.into();
        Ok(Fields { is_chosen: word[0] & 1 != 0, values })
    }
}
