//! Counts bytes as they are read.

use std::io::{self, Read};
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
    pub fn of(total: u64) -> Progress {
        Progress { consumed: Arc::default(), total: Some(total) }
    }

    /// Of several readers, the one that is furthest counts.
    pub fn reach(&self, position: u64) {
        self.consumed.fetch_max(position, Ordering::Relaxed);
    }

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
