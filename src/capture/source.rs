//! Bytes that can be read again, from any place: a file, or a part of an archive.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::buffer::Stream;
use super::decompress::{Codec, read_magic};

/// Decoders that are kept for one archive, in case a later read starts beyond where they stand.
const IDLE_DECODERS: usize = 4;

#[derive(Clone)]
pub(super) enum Source {
    File(PathBuf),
    Memory(Arc<[u8]>),
    Part(Arc<Source>, Range<u64>),
    /// With the decoders that may be used again, if it is read in parts.
    Compressed(Arc<Source>, Codec, Option<Idle>),
}

/// Each with its position. With these, a compressed archive whose files are in order is
/// decompressed once for all of them.
#[derive(Clone, Default)]
pub(super) struct Idle(Arc<Mutex<Vec<(u64, Stream)>>>);

impl Idle {
    fn lock(&self) -> MutexGuard<'_, Vec<(u64, Stream)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The one that is nearest before `offset`.
    fn take(&self, offset: u64) -> Option<(u64, Stream)> {
        let mut idle = self.lock();
        let before = (0..idle.len()).filter(|&index| idle[index].0 <= offset);
        before.max_by_key(|&index| idle[index].0).map(|index| idle.remove(index))
    }
}

impl Source {
    /// The stream holds no handle between reads, so that any number can be merged.
    pub fn open_at(&self, offset: u64) -> io::Result<Stream> {
        Ok(match self {
            Source::File(path) => Box::new(ReopeningFile { path: path.clone(), position: offset }),
            Source::Memory(bytes) => {
                let mut cursor = Cursor::new(Arc::clone(bytes));
                cursor.set_position(offset);
                Box::new(cursor)
            }
            Source::Part(whole, range) => {
                let start = range.start.saturating_add(offset).min(range.end);
                Box::new(whole.open_at(start)?.take(range.end - start))
            }
            Source::Compressed(source, codec, idle) => {
                let (position, decoder) = match idle.as_ref().and_then(|idle| idle.take(offset)) {
                    Some(used) => used,
                    None => (0, codec.decoder(source.open_at(0)?)),
                };
                let mut lent = LentDecoder { decoder: Some(decoder), position, home: idle.clone() };
                io::copy(&mut lent.by_ref().take(offset - position), &mut io::sink())?;
                Box::new(lent)
            }
        })
    }

    pub fn part(&self, start: u64, length: u64) -> Source {
        Source::Part(Arc::new(self.clone()), start..start.saturating_add(length))
    }

    /// Its plain bytes, to be read in parts, and how many there are if that is known.
    pub fn unpacked(self, length: u64) -> io::Result<(Source, Option<u64>)> {
        Ok(match (Codec::of(&read_magic(&mut self.open_at(0)?)?), self) {
            (Some(codec), source) => {
                (Source::Compressed(Arc::new(source), codec, Some(Idle::default())), None)
            }
            (None, Source::Compressed(source, codec, _)) => {
                (Source::Compressed(source, codec, Some(Idle::default())), Some(length))
            }
            (None, source) => (source, Some(length)),
        })
    }
}

struct ReopeningFile {
    path: PathBuf,
    position: u64,
}

impl Read for ReopeningFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        let read = file.read(out)?;
        self.position += read as u64;
        Ok(read)
    }
}

struct LentDecoder {
    decoder: Option<Stream>,
    position: u64,
    home: Option<Idle>,
}

impl Read for LentDecoder {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.decoder.as_mut().map_or(Ok(0), |decoder| decoder.read(out));
        // One that has met damage is of no use to the next reader.
        let read = read.inspect_err(|_| self.home = None)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Drop for LentDecoder {
    fn drop(&mut self) {
        if let (Some(home), Some(decoder)) = (&self.home, self.decoder.take()) {
            let mut idle = home.lock();
            idle.insert(0, (self.position, decoder));
            idle.truncate(IDLE_DECODERS);
        }
    }
}
