//! A run of stream bytes that waits for more, and the packets that it came from.

use std::ops::Range;

use smallvec::SmallVec;

use crate::capture::{FrameId, Stamp};
use crate::net::Piece;

pub(super) type Frames = SmallVec<[FrameId; 8]>;

/// A packet that brought the bytes from `start` up to `end`.
#[derive(Clone, Copy, Debug)]
struct Source {
    start: u64,
    end: u64,
    stamp: Stamp,
    frame: FrameId,
}

#[derive(Debug, Default)]
pub(super) struct Backlog {
    /// The stream offset of the first byte.
    offset: u64,
    buffer: Vec<u8>,
    /// Bytes at the front of `buffer` that are gone.
    consumed: usize,
    sources: Vec<Source>,
}

impl Backlog {
    pub fn of(piece: Piece) -> Backlog {
        let mut backlog = Backlog::default();
        backlog.push(piece);
        backlog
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
        self.buffer.capacity() + self.sources.capacity() * size_of::<Source>() + size_of::<Self>()
    }

    /// `piece` follows what is there.
    pub fn push(&mut self, piece: Piece) {
        if self.bytes().is_empty() {
            self.offset = piece.offset;
        }
        self.buffer.extend_from_slice(piece.bytes);
        let (start, end, stamp) = (piece.offset, piece.end(), piece.stamp);
        let frames = piece.fragments.iter().chain([&piece.frame]);
        self.sources.extend(frames.map(|&frame| Source { start, end, stamp, frame }));
    }

    /// `next` follows what is there.
    pub fn append(&mut self, next: &Backlog) {
        self.buffer.extend_from_slice(next.bytes());
        self.sources.extend(next.sources_of(next.offset..next.end()));
    }

    /// Its first `count` bytes, of which there are that many.
    pub fn front(&self, count: usize) -> Backlog {
        let sources = self.sources_of(self.offset..self.offset + count as u64).collect();
        Backlog {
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
    pub fn origin(&self, count: usize) -> (Stamp, Frames) {
        let sources = || self.sources_of(self.offset..self.offset + count as u64);
        let stamps = sources().map(|source| source.stamp);
        let stamp = stamps.max_by_key(|stamp| (stamp.clock, stamp.frame)).unwrap_or_default();
        let mut frames: Frames = sources().map(|s| s.frame).filter(|&f| f != stamp.frame).collect();
        frames.sort_unstable();
        frames.dedup();
        (stamp, frames)
    }

    fn sources_of(&self, range: Range<u64>) -> impl Iterator<Item = Source> {
        let first = self.sources.partition_point(|source| source.end <= range.start);
        let inside =
            self.sources[first..].iter().take_while(move |source| source.start < range.end);
        inside.map(move |source| {
            let (start, end) = (source.start.max(range.start), source.end.min(range.end));
            Source { start, end, ..*source }
        })
    }
}
