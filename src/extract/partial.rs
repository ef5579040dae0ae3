//! A run of stream bytes that waits for more, and the packets that it came from.

use std::ops::Range;

use smallvec::SmallVec;

use crate::capture::{FrameId, FrameTime};
use crate::net::StreamChunk;

pub(super) type Frames = SmallVec<[FrameId; 8]>;

/// A packet that brought the bytes from `start` up to `end`.
#[derive(Clone, Copy, Debug)]
struct Contribution {
    start: u64,
    end: u64,
    when: FrameTime,
    frame: FrameId,
}

#[derive(Debug, Default)]
pub(super) struct Partial {
    /// The stream offset of the first byte.
    offset: u64,
    buffer: Vec<u8>,
    /// Bytes at the front of `buffer` that are gone.
    consumed: usize,
    sources: Vec<Contribution>,
}

impl Partial {
    pub fn of(chunk: StreamChunk) -> Partial {
        let mut partial = Partial::default();
        partial.push(chunk);
        partial
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn end(&self) -> u64 {
        self.offset + self.bytes().len() as u64
    }

    pub fn bytes(&self) -> &[u8] {
        &self.buffer[self.consumed..]
    }

    pub fn held(&self) -> usize {
        self.buffer.capacity()
            + self.sources.capacity() * size_of::<Contribution>()
            + size_of::<Self>()
    }

    /// `chunk` follows what is there.
    pub fn push(&mut self, chunk: StreamChunk) {
        if self.bytes().is_empty() {
            self.offset = chunk.offset;
        }
        self.buffer.extend_from_slice(chunk.bytes);
        let (start, end, when) = (chunk.offset, chunk.end(), chunk.when);
        let frames = chunk.fragments.iter().chain([&chunk.frame]);
        self.sources.extend(frames.map(|&frame| Contribution { start, end, when, frame }));
    }

    /// `next` follows what is there.
    pub fn append(&mut self, next: &Partial) {
        self.buffer.extend_from_slice(next.bytes());
        self.sources.extend(next.sources_of(next.offset..next.end()));
    }

    /// Its first `count` bytes, of which there are that many.
    pub fn front(&self, count: usize) -> Partial {
        let sources = self.sources_of(self.offset..self.offset + count as u64).collect();
        Partial {
            offset: self.offset,
            buffer: self.bytes()[..count].to_vec(),
            consumed: 0,
            sources,
        }
    }

    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.bytes().len());
        self.offset += count as u64;
        self.consumed += count;
        // Moving the rest only once half is gone keeps many small steps linear.
        if self.consumed * 2 >= self.buffer.len() {
            self.buffer.drain(..std::mem::take(&mut self.consumed));
            self.sources.retain(|source| source.end > self.offset);
        }
    }

    /// The packet that completed the first `count` bytes, and the others that hold any of them.
    pub fn origin(&self, count: usize) -> (FrameTime, Frames) {
        let sources = || self.sources_of(self.offset..self.offset + count as u64);
        let times = sources().map(|source| source.when);
        let when = times.max_by_key(|when| (when.clock, when.frame)).unwrap_or_default();
        let mut frames: Frames = sources().map(|s| s.frame).filter(|&f| f != when.frame).collect();
        frames.sort_unstable();
        frames.dedup();
        (when, frames)
    }

    fn sources_of(&self, range: Range<u64>) -> impl Iterator<Item = Contribution> {
        let first = self.sources.partition_point(|source| source.end <= range.start);
        let inside =
            self.sources[first..].iter().take_while(move |source| source.start < range.end);
        inside.map(move |source| {
            let (start, end) = (source.start.max(range.start), source.end.min(range.end));
            Contribution { start, end, ..*source }
        })
    }
}
