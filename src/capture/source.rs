//! Raw bytes from files and pipes, counted as they are read.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::buffer::Stream;

/// How far reading has come, for any thread to look at.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    consumed: Arc<AtomicU64>,
    pub(super) total: Option<u64>,
}

impl Progress {
    /// Bytes read so far, as stored: before decompression.
    pub fn consumed(&self) -> u64 {
        self.consumed.load(Ordering::Relaxed)
    }

    /// The size of all inputs, unless one is a pipe.
    pub fn total(&self) -> Option<u64> {
        self.total
    }

    pub(super) fn count(&self, stream: Stream) -> Stream {
        Box::new(Counted { stream, consumed: Arc::clone(&self.consumed) })
    }
}

struct Counted {
    stream: Stream,
    consumed: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.stream.read(out)?;
        self.consumed.fetch_add(read as u64, Ordering::Relaxed);
        Ok(read)
    }
}

/// A file that holds no handle between reads, so that any number can be merged.
pub(super) struct Reopened {
    pub path: PathBuf,
    pub position: u64,
}

impl Read for Reopened {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        let read = file.read(out)?;
        self.position += read as u64;
        Ok(read)
    }
}
