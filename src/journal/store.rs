//! Keeps the journal out of memory: in an unnamed temporary file, once it outgrows one block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use super::Record;
use super::codec::{Decoder, Encoder};
use crate::capture::Progress;

const BLOCK_BYTES: usize = 64 << 10;

/// Once it has its last block, it can be read any number of times.
#[derive(Default)]
pub struct Journal {
    /// Several threads may read it at once.
    file: Option<Mutex<File>>,
    /// The length of each block in the file.
    stored: Vec<usize>,
    /// The blocks after those.
    held: Vec<Vec<u8>>,
    /// Of the first reading of the file.
    pub progress: Progress,
    /// Why blocks are held in memory, if the file failed.
    pub trouble: Option<String>,
}

impl Journal {
    #[inline(always)]
    pub fn take_if_full(&mut self, encoder: &mut Encoder) {
        if encoder.waiting() >= BLOCK_BYTES {
            self.store(encoder);
        }
    }

    pub fn take_last(&mut self, encoder: &mut Encoder) {
        self.held.push(std::mem::take(encoder).take_block());
        self.progress = Progress::of(self.stored.iter().sum::<usize>() as u64);
    }

    #[cold]
    #[inline(never)]
    fn store(&mut self, encoder: &mut Encoder) {
        let block = encoder.take_block();
        if self.trouble.is_none() {
            self.trouble = self.write(&block).err().map(|error| error.to_string());
        }
        if self.trouble.is_some() {
            self.held.push(block);
        }
    }

    fn write(&mut self, block: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?.into()),
        };
        file.get_mut().unwrap_or_else(PoisonError::into_inner).write_all(block)?;
        self.stored.push(block.len());
        Ok(())
    }

    /// Gives every record in order.
    pub fn for_each(&self, mut visit: impl FnMut(&Record)) -> io::Result<()> {
        self.read(
            #[inline(always)]
            |record| {
                visit(record);
                Ok(())
            },
        )
    }

    /// The same, until `visit` fails.
    pub fn read<E: From<io::Error>>(
        &self,
        mut visit: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut decoder, mut buffer, mut offset) = (Decoder::default(), Vec::new(), 0);
        for index in 0..self.stored.len() + self.held.len() {
            let block = match self.stored.get(index).zip(self.file.as_ref()) {
                Some((&length, file)) => {
                    buffer.resize(length, 0);
                    let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                    file.seek(SeekFrom::Start(offset))?;
                    file.read_exact(&mut buffer)?;
                    offset += length as u64;
                    self.progress.reach(offset);
                    &buffer
                }
                None => &self.held[index - self.stored.len()],
            };
            decoder.read(block, &mut visit)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::journal::{Entry, MessageRef};

    fn round_trip(mut journal: Journal) -> Journal {
        let mut encoder = Encoder::default();
        let at = |n: i64| MessageRef::from([n * 1_000_003, n / 2, n]);
        for n in 0..100_000 {
            encoder.request(at(n), n as u32, Some(at(n / 3)));
            journal.take_if_full(&mut encoder);
        }
        journal.take_last(&mut encoder);
        for _ in 0..2 {
            let mut n = 0;
            let visit = |record: &Record| {
                let Entry::Request { pattern, received } = record.entry else {
                    panic!("{record:?}")
                };
                assert_eq!((record.at, pattern, received), (at(n), n as u32, Some(at(n / 3))));
                n += 1;
                io::Result::Ok(())
            };
            journal.read(visit).unwrap();
            assert_eq!(n, 100_000);
        }
        journal
    }

    #[test]
    fn a_long_journal_goes_to_disk_and_reads_back_whole() {
        let journal = round_trip(Journal::default());
        assert!(journal.stored.len() > 1 && journal.held.len() == 1);
    }

    #[test]
    fn without_a_usable_disk_nothing_is_lost() {
        let journal = Journal { trouble: Some("disk full".into()), ..Journal::default() };
        assert!(round_trip(journal).stored.is_empty());
    }
}
