//! Keeps the journal out of memory: in an unnamed temporary file, once it outgrows one block.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::{Entry, Record, Sighting};

const BLOCK_BYTES: usize = 256 << 10;

/// A journal that is being written.
#[derive(Default)]
pub struct Spool {
    journal: Journal,
    block: Vec<u8>,
    previous: Sighting,
}

/// A finished journal, which can be read any number of times.
#[derive(Default)]
pub struct Journal {
    file: Option<File>,
    /// The length of each block in the file.
    stored: Vec<usize>,
    /// The blocks after those.
    held: Vec<Vec<u8>>,
    /// Why blocks are held in memory, if the file failed.
    pub trouble: Option<String>,
}

impl Spool {
    #[inline]
    pub fn push(&mut self, mut record: Record) {
        let at = record.at;
        each_earlier(&mut record.entry, |earlier| {
            *earlier = shifted(*earlier, at, i64::wrapping_sub)
        });
        record.at = shifted(at, self.previous, i64::wrapping_sub);
        self.previous = at;
        // Writing plain data to a vector cannot fail.
        _ = postcard::serialize_with_flavor(&record, Append(&mut self.block));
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
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(block)?;
        self.stored.push(block.len());
        Ok(())
    }

    /// Gives every record in order, until `visit` fails.
    pub fn read<E: From<io::Error>>(
        &self,
        mut visit: impl FnMut(&Record) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut previous = Sighting::default();
        let mut read_block = |block: &[u8]| -> Result<(), E> {
            let mut rest = block;
            while !rest.is_empty() {
                let (mut record, after) =
                    postcard::take_from_bytes::<Record>(rest).map_err(io::Error::other)?;
                previous = shifted(record.at, previous, i64::wrapping_add);
                record.at = previous;
                each_earlier(&mut record.entry, |earlier| {
                    *earlier = shifted(*earlier, previous, i64::wrapping_add)
                });
                visit(&record)?;
                rest = after;
            }
            Ok(())
        };
        if let Some(mut file) = self.file.as_ref() {
            file.seek(SeekFrom::Start(0))?;
            let mut block = Vec::new();
            for &length in &self.stored {
                block.resize(length, 0);
                file.read_exact(&mut block)?;
                read_block(&block)?;
            }
        }
        self.held.iter().try_for_each(|block| read_block(block))
    }
}

/// Sightings are stored as differences, which are small.
#[inline]
fn shifted(sighting: Sighting, by: Sighting, shift: impl Fn(i64, i64) -> i64) -> Sighting {
    let (sighting, by): ([i64; 3], [i64; 3]) = (sighting.into(), by.into());
    [0, 1, 2].map(|part| shift(sighting[part], by[part])).into()
}

#[inline]
fn each_earlier(entry: &mut Entry, mut visit: impl FnMut(&mut Sighting)) {
    let (received, request) = match entry {
        Entry::Request { received, .. } => (received.as_mut(), None),
        Entry::Answer { received, request, .. } => (received.as_mut(), request.as_mut()),
        Entry::Overdue(request) | Entry::Unfinished(request) => (None, Some(request)),
        _ => (None, None),
    };
    received.map(&mut visit);
    request.map(|request| visit(&mut request.at));
}

/// Has postcard write to the end of a vector that it does not own.
struct Append<'a>(&'a mut Vec<u8>);

impl postcard::ser_flavors::Flavor for Append<'_> {
    type Output = ();

    #[inline(always)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.push(byte);
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(mut spool: Spool) -> Journal {
        let sighting = |n: i64| Sighting::from([n * 1_000_003, n / 2, n]);
        for n in 0..100_000 {
            spool.push(Record {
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
