//! Cuts one direction of a byte stream into messages. A message that lies whole in a piece is
//! not copied.

use super::FramingFault;
use super::delimiter::{Delimiter, InputEnd, Step, SyncState};
use super::partial::Partial;
use super::recovery::GapRecovery;
use crate::capture::{FrameId, FrameTime};
use crate::diameter::Header;
use crate::net::StreamChunk;
use crate::time::Time;

/// Bytes past a message's end that show whether it really ends there.
const GLANCE_BYTES: u64 = 64;
const SPARE_BACKLOGS: usize = 32;
const SPARE_BYTES: usize = 16 << 10;

pub(super) enum Framed<'a> {
    /// With the packet that completed it, and the others that hold it.
    Message(&'a [u8], FrameTime, &'a [FrameId]),
    Fault(FramingFault, FrameTime),
    Oversize(FrameTime),
}

impl<'a> Framed<'a> {
    /// Emits what a step found at the start of `bytes`.
    #[inline(always)]
    pub fn emit(
        step: Step,
        bytes: &'a [u8],
        when: FrameTime,
        frames: &'a [FrameId],
        emit: &mut impl FnMut(Framed),
    ) {
        match step {
            Step::Message(length) => emit(Framed::Message(&bytes[..length], when, frames)),
            Step::Unpadded(length) => {
                emit(Framed::Message(&bytes[..length], when, frames));
                emit(Framed::Fault(FramingFault::Length(length as u32), when));
            }
            Step::Cut => emit(Framed::Message(bytes, when, frames)),
            Step::Fault(fault, _) => emit(Framed::Fault(fault, when)),
            Step::Oversize(_) => emit(Framed::Oversize(when)),
            Step::Skip(_) | Step::Encrypted | Step::Wait => {}
        }
    }
}

/// Empty backlogs, shared by all streams, which saves an allocation for each split message.
#[derive(Default)]
#[expect(clippy::vec_box, reason = "the box is among the allocations that are saved")]
pub(super) struct BufferPool(Vec<Box<Partial>>);

/// What the framer is told of its connection.
pub(super) struct FramerContext<'a> {
    pub is_known: bool,
    pub is_expected: bool,
    pub spares: &'a mut BufferPool,
}

#[derive(Default)]
pub(super) struct Framer {
    cutter: Delimiter,
    /// The end of what it was given in order; 0 before anything.
    position: u64,
    /// The end of a message that was cut or is too long. Nothing starts before it.
    resume: u64,
    backlog: Option<Box<Partial>>,
    /// The backlog has been given as a cut message.
    is_shown: bool,
    /// No message has been found since a hole, or since a start in mid-stream.
    is_adrift: bool,
    salvage: Option<Box<GapRecovery>>,
    /// Bytes that were no part of any message.
    pub discarded: u32,
}

impl Framer {
    #[inline]
    pub fn held(&self) -> usize {
        self.backlog.as_ref().map_or(0, |b| b.held())
            + self.salvage.as_ref().map_or(0, |s| s.held())
    }

    /// Whether a message must start at this offset, with nothing waiting before it.
    #[inline(always)]
    pub fn expects(&self, offset: u64) -> bool {
        let is_clear = self.backlog.is_none() && self.salvage.is_none() && !self.is_adrift;
        is_clear
            && offset == self.position
            && offset >= self.resume
            && self.cutter.is_between_messages()
    }

    /// Steps over a flawless message that it expects.
    #[inline(always)]
    pub fn step_over(&mut self, length: usize) {
        self.cutter.step_over(length);
        (self.position, self.is_shown) = (self.position + length as u64, false);
    }

    /// If TLS starts, it returns all bytes from there on.
    #[inline]
    pub fn push(
        &mut self,
        mut piece: StreamChunk,
        setting: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Option<Partial> {
        let now = piece.when.clock;
        if piece.offset < self.position {
            self.salvage.get_or_insert_default().add(Partial::of(piece), true, now, emit);
            return None;
        }
        if piece.offset > self.position {
            self.jump(&piece, setting, emit);
        }
        self.position = piece.end();
        if self.backlog.is_some() {
            let Some(offset) = self.continue_backlog(piece, setting, emit) else {
                return self.encrypted_backlog(piece);
            };
            piece = piece.part(offset..u64::MAX);
        } else if self.cutter.footing == SyncState::Lost {
            self.cutter.footing = SyncState::Aligned;
        }
        while !piece.bytes.is_empty() {
            let step = self.step(piece.offset, piece.bytes, InputEnd::Open, setting);
            let count = match step {
                Step::Encrypted => return Some(Partial::of(piece)),
                Step::Wait | Step::Cut => {
                    self.backlog.insert(setting.spares.0.pop().unwrap_or_default()).push(piece);
                    break;
                }
                step => self.advance(step, piece.offset, piece.bytes.len()),
            };
            if self.is_adrift {
                self.keep(Partial::of(piece.part(0..piece.offset + count as u64)), now, emit);
            }
            if piece.frame == piece.when.frame {
                Framed::emit(step, piece.bytes, piece.when, piece.fragments, emit);
            } else {
                let frames: super::partial::Frames =
                    piece.fragments.iter().copied().chain([piece.frame]).collect();
                Framed::emit(step, piece.bytes, piece.when, &frames, emit);
            }
            (piece.offset, piece.bytes) = (piece.offset + count as u64, &piece.bytes[count..]);
        }
        if self.salvage.as_mut().is_some_and(|salvage| salvage.expire(now)) {
            self.salvage = None;
        }
        None
    }

    /// The next bytes are missing: gives what there is of the message that they belong to.
    pub fn interrupt(&mut self, setting: &mut FramerContext, emit: &mut impl FnMut(Framed)) {
        let Some(mut backlog) = self.backlog.take() else { return };
        let step = self.drain(&mut backlog, u64::MAX, InputEnd::Cut, setting, emit);
        if step == Step::Cut && !std::mem::replace(&mut self.is_shown, true) {
            let (when, frames) = backlog.origin(backlog.bytes().len());
            Framed::emit(step, backlog.bytes(), when, &frames, emit);
        }
        self.backlog = Some(backlog).filter(|backlog| !backlog.bytes().is_empty());
    }

    /// Gives what there is of an unfinished message, and frees all memory.
    pub fn flush(&mut self, setting: &mut FramerContext, emit: &mut impl FnMut(Framed)) {
        if self.backlog.is_some() {
            self.abandon(setting, emit);
        }
        self.salvage = None;
    }

    /// Whether it stands inside a message.
    pub fn is_inside(&self) -> bool {
        self.backlog.is_some()
            && matches!(self.cutter.footing, SyncState::Boundary | SyncState::Found)
    }

    #[inline]
    fn step(
        &mut self,
        offset: u64,
        bytes: &[u8],
        ending: InputEnd,
        setting: &FramerContext,
    ) -> Step {
        if offset < self.resume {
            return Step::Skip(bytes.len().min((self.resume - offset) as usize));
        }
        self.cutter.step(bytes, ending, setting.is_expected || setting.is_known)
    }

    /// Takes note of a step, and returns how many of the bytes at hand it covers.
    #[inline]
    fn advance(&mut self, step: Step, offset: u64, available: usize) -> usize {
        self.is_shown = false;
        match step {
            Step::Message(length) | Step::Unpadded(length) => {
                self.is_adrift = false;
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

    /// At the first piece, or past a hole.
    #[inline(never)]
    fn jump(
        &mut self,
        piece: &StreamChunk,
        setting: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) {
        if let Some(unfinished) = self.abandon(setting, emit) {
            self.keep(*unfinished, piece.when.clock, emit);
        }
        self.is_adrift = !piece.is_first;
        if piece.is_first {
            self.cutter.footing =
                if setting.is_known { SyncState::Boundary } else { SyncState::Opening };
        }
    }

    fn abandon(
        &mut self,
        setting: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Option<Box<Partial>> {
        self.interrupt(setting, emit);
        let unfinished = self.backlog.take();
        if let Some(backlog) = unfinished.as_ref().filter(|_| self.is_shown)
            && let Some(header) = Header::parse(backlog.bytes())
            && header.length as usize <= crate::limits::MESSAGE_BYTES
        {
            self.resume = backlog.offset() + u64::from(header.length);
        }
        (self.cutter, self.is_shown) = (Delimiter::default(), false);
        unfinished
    }

    fn keep(&mut self, scrap: Partial, now: Time, emit: &mut impl FnMut(Framed)) {
        self.salvage.get_or_insert_default().add(scrap, false, now, emit);
    }

    /// Copies no more of `piece` than the backlog needs. Returns the offset from which the piece
    /// is still to be read, or `None` at the start of TLS.
    #[inline(never)]
    fn continue_backlog(
        &mut self,
        piece: StreamChunk,
        setting: &mut FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Option<u64> {
        let mut backlog = self.backlog.take()?;
        let claimed = Header::parse(backlog.bytes()).map_or(0, |header| header.length.into());
        let enough = piece.offset.max(backlog.offset() + claimed) + GLANCE_BYTES;
        for part in [piece.part(0..enough), piece.part(enough..u64::MAX)] {
            if part.bytes.is_empty() {
                break;
            }
            backlog.push(part);
            let step = self.drain(&mut backlog, piece.offset, InputEnd::Open, setting, emit);
            if step == Step::Encrypted {
                self.backlog = Some(backlog);
                return None;
            }
            if backlog.offset() >= piece.offset {
                let offset = backlog.offset();
                backlog.consume(usize::MAX);
                if setting.spares.0.len() < SPARE_BACKLOGS && backlog.held() <= SPARE_BYTES {
                    setting.spares.0.push(backlog);
                }
                return Some(offset);
            }
        }
        self.backlog = Some(backlog);
        Some(piece.end())
    }

    fn encrypted_backlog(&mut self, piece: StreamChunk) -> Option<Partial> {
        let mut backlog = *self.backlog.take()?;
        backlog.push(piece.part(backlog.end()..u64::MAX));
        Some(backlog)
    }

    /// Takes steps that start before `end`, and returns the one that could not be taken.
    fn drain(
        &mut self,
        backlog: &mut Partial,
        end: u64,
        ending: InputEnd,
        setting: &FramerContext,
        emit: &mut impl FnMut(Framed),
    ) -> Step {
        while backlog.offset() < end && !backlog.bytes().is_empty() {
            let step = self.step(backlog.offset(), backlog.bytes(), ending, setting);
            if matches!(step, Step::Wait | Step::Cut | Step::Encrypted) {
                return step;
            }
            let count = self.advance(step, backlog.offset(), backlog.bytes().len());
            let (when, frames) = backlog.origin(count);
            if self.is_adrift {
                self.keep(backlog.front(count), when.clock, emit);
            }
            Framed::emit(step, backlog.bytes(), when, &frames, emit);
            backlog.consume(count);
        }
        Step::Wait
    }
}
