//! A window on a byte stream that grows to fit the largest record.

use std::io::{self, Read};

use super::error::Cause;

pub(super) type Stream = Box<dyn Read + Send>;

pub(super) struct Buffer {
    stream: Stream,
    bytes: Vec<u8>,
    start: usize,
    end: usize,
    /// Met while looking ahead, and kept until reading gets that far.
    deferred: Option<io::Error>,
}

impl Buffer {
    pub fn new(stream: Stream, capacity: usize) -> Buffer {
        Buffer { stream, bytes: vec![0; capacity], start: 0, end: 0, deferred: None }
    }

    #[inline]
    pub fn unread(&self) -> &[u8] {
        &self.bytes[self.start..self.end]
    }

    #[inline]
    pub fn consume(&mut self, count: usize) {
        self.start = self.end.min(self.start + count);
    }

    /// Whether `count` bytes could be had. It waits for no more than that.
    #[inline]
    pub fn fill(&mut self, count: usize) -> io::Result<bool> {
        if self.end - self.start >= count { Ok(true) } else { self.read_until(count) }
    }

    #[inline]
    pub fn require(&mut self, count: usize) -> Result<&[u8], Cause> {
        if self.fill(count)? { Ok(&self.unread()[..count]) } else { Err(Cause::CutShort) }
    }

    /// Whether the stream ends just here.
    #[inline]
    pub fn at_end(&mut self) -> io::Result<bool> {
        Ok(!self.fill(1)?)
    }

    /// Like `fill`, but an error waits until the bytes before it have been read.
    pub fn fill_ahead(&mut self, count: usize) {
        self.deferred = self.fill(count).err().or(self.deferred.take());
    }

    pub fn skip(&mut self, mut count: usize) -> Result<(), Cause> {
        while count > 0 {
            self.require(1)?;
            let step = count.min(self.unread().len());
            self.consume(step);
            count -= step;
        }
        Ok(())
    }

    fn read_until(&mut self, count: usize) -> io::Result<bool> {
        if let Some(error) = self.deferred.take() {
            return Err(error);
        }
        self.bytes.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < count {
            // It grows with the bytes that come, not with the length that a record claims.
            if self.end == self.bytes.len() {
                self.bytes.resize(count.min(self.end * 2 + 1), 0);
            }
            match self.stream.read(&mut self.bytes[self.end..]) {
                Ok(0) => return Ok(false),
                Ok(read) => self.end += read,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(true)
    }
}

/// The unread bytes, and then the rest of the stream.
impl Read for Buffer {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.fill(1)?;
        let read = self.unread().read(out)?;
        self.consume(read);
        Ok(read)
    }
}
