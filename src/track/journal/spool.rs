//! Keeps the journal out of memory: in an unnamed temporary file, once it outgrows one block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Mutex, PoisonError};

use super::Record;
use super::codec::{Decoder, Encoder};

const BLOCK_BYTES: usize = 256 << 10;

/// A journal that is being written.
#[derive(Default)]
pub struct Spool {
    journal: Journal,
    block: Vec<u8>,
    encoder: Encoder,
}

/// A finished journal, which can be read any number of times.
#[derive(Default)]
pub struct Journal {
    /// Several threads may read it at once.
    file: Option<Mutex<File>>,
    /// The length of each block in the file.
    stored: Vec<usize>,
    /// The blocks after those.
    held: Vec<Vec<u8>>,
    /// Why blocks are held in memory, if the file failed.
    pub trouble: Option<String>,
}

impl Spool {
    #[inline]
    pub fn push(&mut self, record: &Record) {
        self.encoder.write(record, &mut self.block);
        if self.block.len() >= BLOCK_BYTES {
            self.store();
        }
    }

    #[cold]
    fn store(&mut self) {
        let journal = &mut self.journal;
        if journal.trouble.is_none() {
            journal.trouble = journal.write(&self.block).err().map(|error| error.to_string());
        }
        if journal.trouble.is_some() {
            journal.held.push(self.block.clone());
        }
        self.block.clear();
    }

    pub fn finish(mut self) -> Journal {
        self.journal.held.push(self.block);
        self.journal
    }
}

impl Journal {
    fn write(&mut self, block: &[u8]) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?.into()),
        };
        file.get_mut().unwrap_or_else(PoisonError::into_inner).write_all(block)?;
        self.stored.push(block.len());
        Ok(())
    }

    /// Gives every record in order, until `visit` fails.
    pub fn read<E: From<io::Error>>(
        &self,
        mut visit: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut decoder = Decoder::default();
        let mut read_block = |block: &[u8]| -> Result<(), E> {
            let mut rest = block;
            while !rest.is_empty() {
                let damaged = || io::Error::other("the temporary file is damaged");
                visit(&decoder.read(&mut rest).ok_or_else(damaged)?)?;
            }
            Ok(())
        };
        if let Some(file) = &self.file {
            let (mut block, mut offset) = (Vec::new(), 0);
            for &length in &self.stored {
                block.resize(length, 0);
                let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(offset))?;
                file.read_exact(&mut block)?;
                drop(file);
                offset += length as u64;
                read_block(&block)?;
            }
        }
        self.held.iter().try_for_each(|block| read_block(block))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::track::journal::{Entry, Sighting};

    fn round_trip(mut spool: Spool) -> Journal {
        let sighting = |n: i64| Sighting::from([n * 1_000_003, n / 2, n]);
        for n in 0..100_000 {
            spool.push(&Record {
                at: sighting(n),
                entry: Entry::Request { shape: n as u32, received: Some(sighting(n / 3)) },
            });
        }
        let journal = spool.finish();
        for _ in 0..2 {
            let mut n = 0;
            let visit = |record: &Record| {
                let Entry::Request { shape, received } = record.entry else { panic!("{record:?}") };
                assert_eq!(
                    (record.at, shape, received),
                    (sighting(n), n as u32, Some(sighting(n / 3)))
                );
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
        let journal = round_trip(Spool::default());
        assert!(journal.stored.len() > 1 && journal.held.len() == 1);
    }

    #[test]
    fn without_a_usable_disk_nothing_is_lost() {
        let journal = Journal { trouble: Some("disk full".into()), ..Journal::default() };
        assert!(round_trip(Spool { journal, ..Spool::default() }).stored.is_empty());
    }
}
