//! Cuts one direction of a byte stream into messages. A message that lies whole in a chunk is
//! not copied.

use super::delimiter::{Delimiter, InputEnd, Step, SyncState};
use super::framed::Framed;
use super::partial::Partial;
use super::recovery::GapRecovery;
use crate::diameter::Header;
use crate::net::StreamChunk;
use crate::time::Time;

/// Bytes past a message's end that show whether it really ends there.
const LOOK_PAST_BYTES: u64 = 64;
const POOL_BUFFERS: usize = 32;
const POOL_BUFFER_BYTES: usize = 16 << 10;

/// Empty buffers, shared by all streams, which saves an allocation for each split message.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "the box is among the allocations that are saved")]
pub(super) struct BufferPool(Vec<Box<Partial>>);

/// What the framer is told of its connection.
pub(super) struct FramerContext<'a> {
    pub is_known: bool,
    pub is_expected: bool,
    pub pool: &'a mut BufferPool,
}

#[derive(Default)]
pub(super) struct Framer {
    delimiter: Delimiter,
    /// The end of what it was given in order; 0 before anything.
    position: u64,
    /// The end of a message that was cut or is too long. Nothing starts before it.
    resume: u64,
    partial: Option<Box<Partial>>,
    /// The partial message has been given as a cut message.
    is_delivered: bool,
    /// No message has been found since a hole, or since a start in mid-stream.
    is_resyncing: bool,
    recovery: Option<Box<GapRecovery>>,
    /// Bytes that were no part of any message.
    pub discarded: u32,
}

impl Framer {
    #[inline]
    pub fn held(&self) -> usize {
        self.partial.as_ref().map_or(0, |b| b.held())
            + self.recovery.as_ref().map_or(0, |s| s.held())
    }

    /// Whether a message must start at this offset, with nothing waiting before it.
    #[inline]
    pub fn expects(&self, offset: u64) -> bool {
        let is_clear = self.partial.is_none() && self.recovery.is_none() && !self.is_resyncing;
        is_clear
            && offset == self.position
            && offset >= self.resume
            && self.delimiter.is_between_messages()
    }

    /// Steps over a flawless message that it expects.
    #[inline]
    pub fn step_over(&mut self, length: usize) {
        self.delimiter.step_over(length);
        (self.position, self.is_delivered) = (self.position + length as u64, false);
    }

    /// If TLS starts, it returns all bytes from there on.
    #[inline]
    pub fn push(
        &mut self,
        mut chunk: StreamChunk,
        context: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Option<Partial> {
        let now = chunk.when.clock;
        if chunk.offset < self.position {
            self.recovery.get_or_insert_default().add(Partial::of(chunk), true, now, emit);
            return None;
        }
        if chunk.offset > self.position {
            self.jump(&chunk, context, emit);
        }
        self.position = chunk.end();
        if self.partial.is_some() {
            let Some(offset) = self.continue_partial(chunk, context, emit) else {
                return self.encrypted_partial(chunk);
            };
            chunk = chunk.part(offset..u64::MAX);
        } else if self.delimiter.sync == SyncState::Lost {
            self.delimiter.sync = SyncState::Aligned;
        }
        while !chunk.bytes.is_empty() {
            let step = self.step(chunk.offset, chunk.bytes, InputEnd::Open, context);
            let count = match step {
                Step::Encrypted => return Some(Partial::of(chunk)),
                Step::Wait | Step::Cut => {
                    self.partial.insert(context.pool.0.pop().unwrap_or_default()).push(chunk);
                    break;
                }
                step => self.advance(step, chunk.offset, chunk.bytes.len()),
            };
            if self.is_resyncing {
                self.keep(Partial::of(chunk.part(0..chunk.offset + count as u64)), now, emit);
            }
            if chunk.frame == chunk.when.frame {
                Framed::emit(step, chunk.bytes, chunk.when, chunk.fragments, emit);
            } else {
                let frames: super::partial::Frames =
                    chunk.fragments.iter().copied().chain([chunk.frame]).collect();
                Framed::emit(step, chunk.bytes, chunk.when, &frames, emit);
            }
            (chunk.offset, chunk.bytes) = (chunk.offset + count as u64, &chunk.bytes[count..]);
        }
        if self.recovery.as_mut().is_some_and(|recovery| recovery.expire(now)) {
            self.recovery = None;
        }
        None
    }

    /// The next bytes are missing: gives what there is of the message that they belong to.
    pub fn interrupt(&mut self, context: &mut FramerContext, emit: &mut impl FnMut(Framed)) {
        let Some(mut partial) = self.partial.take() else { return };
        let step = self.drain(&mut partial, u64::MAX, InputEnd::Cut, context, emit);
        if step == Step::Cut && !std::mem::replace(&mut self.is_delivered, true) {
            let (when, frames) = partial.origin(partial.bytes().len());
            Framed::emit(step, partial.bytes(), when, &frames, emit);
        }
        self.partial = Some(partial).filter(|partial| !partial.bytes().is_empty());
    }

    /// Gives what there is of an unfinished message, and frees all memory.
    pub fn flush(&mut self, context: &mut FramerContext, emit: &mut impl FnMut(Framed)) {
        if self.partial.is_some() {
            self.abandon(context, emit);
        }
        self.recovery = None;
    }

    /// Whether it stands inside a message.
    pub fn is_inside(&self) -> bool {
        self.partial.is_some()
            && matches!(self.delimiter.sync, SyncState::Boundary | SyncState::Found)
    }

    #[inline]
    fn step(
        &mut self,
        offset: u64,
        bytes: &[u8],
        input_end: InputEnd,
        context: &FramerContext,
    ) -> Step {
        if offset < self.resume {
            return Step::Skip(bytes.len().min((self.resume - offset) as usize));
        }
        self.delimiter.step(bytes, input_end, context.is_expected || context.is_known)
    }

    /// Takes note of a step, and returns how many of the available bytes it covers.
    #[inline]
    fn advance(&mut self, step: Step, offset: u64, available: usize) -> usize {
        self.is_delivered = false;
        match step {
            Step::Message(length) | Step::Unpadded(length) => {
                self.is_resyncing = false;
                length
            }
            Step::Oversize(length) => {
                self.resume = offset + length as u64;
                length.min(available)
            }
            Step::Fault(_, count) | Step::Skip(count) => {
                self.discarded = self.discarded.saturating_add(count as u32);
                count
            }
            Step::Cut | Step::Encrypted | Step::Wait => 0,
        }
    }

    /// At the first chunk, or past a hole.
    #[inline(never)]
    fn jump(
        &mut self,
        chunk: &StreamChunk,
        context: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) {
        if let Some(unfinished) = self.abandon(context, emit) {
            self.keep(*unfinished, chunk.when.clock, emit);
        }
        self.is_resyncing = !chunk.is_first;
        if chunk.is_first {
            self.delimiter.sync =
                if context.is_known { SyncState::Boundary } else { SyncState::Opening };
        }
    }

    fn abandon(
        &mut self,
        context: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Option<Box<Partial>> {
        self.interrupt(context, emit);
        let unfinished = self.partial.take();
        if let Some(partial) = unfinished.as_ref().filter(|_| self.is_delivered)
            && let Some(header) = Header::parse(partial.bytes())
            && header.length as usize <= crate::limits::MESSAGE_BYTES
        {
            self.resume = partial.offset() + u64::from(header.length);
        }
        (self.delimiter, self.is_delivered) = (Delimiter::default(), false);
        unfinished
    }

    fn keep(&mut self, leftover: Partial, now: Time, emit: &mut impl FnMut(Framed)) {
        self.recovery.get_or_insert_default().add(leftover, false, now, emit);
    }

    /// Copies no more of `chunk` than the partial message needs. Returns the offset from which
    /// the chunk is still to be read, or `None` at the start of TLS.
    #[inline(never)]
    fn continue_partial(
        &mut self,
        chunk: StreamChunk,
        context: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Option<u64> {
        let mut partial = self.partial.take()?;
        let claimed = Header::parse(partial.bytes()).map_or(0, |header| header.length.into());
        let enough = chunk.offset.max(partial.offset() + claimed) + LOOK_PAST_BYTES;
        for part in [chunk.part(0..enough), chunk.part(enough..u64::MAX)] {
            if part.bytes.is_empty() {
                break;
            }
            partial.push(part);
            let step = self.drain(&mut partial, chunk.offset, InputEnd::Open, context, emit);
            if step == Step::Encrypted {
                self.partial = Some(partial);
                return None;
            }
            if partial.offset() >= chunk.offset {
                let offset = partial.offset();
                partial.consume(usize::MAX);
                if context.pool.0.len() < POOL_BUFFERS && partial.held() <= POOL_BUFFER_BYTES {
                    context.pool.0.push(partial);
                }
                return Some(offset);
            }
        }
        self.partial = Some(partial);
        Some(chunk.end())
    }

    fn encrypted_partial(&mut self, chunk: StreamChunk) -> Option<Partial> {
        let mut partial = *self.partial.take()?;
        partial.push(chunk.part(partial.end()..u64::MAX));
        Some(partial)
    }

    /// Takes steps that start before `end`, and returns the one that could not be taken.
    fn drain(
        &mut self,
        partial: &mut Partial,
        end: u64,
        input_end: InputEnd,
        context: &FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Step {
        while partial.offset() < end && !partial.bytes().is_empty() {
            let step = self.step(partial.offset(), partial.bytes(), input_end, context);
            if matches!(step, Step::Wait | Step::Cut | Step::Encrypted) {
                return step;
            }
            let count = self.advance(step, partial.offset(), partial.bytes().len());
            let (when, frames) = partial.origin(count);
            if self.is_resyncing {
                self.keep(partial.front(count), when.clock, emit);
            }
            Framed::emit(step, partial.bytes(), when, &frames, emit);
            partial.consume(count);
        }
        Step::Wait
    }
}
