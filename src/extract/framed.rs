//! What framing yields.

use super::FramingFault;
use super::delimiter::Step;
use super::masked::is_filler;
use crate::capture::{FrameId, FrameTime};
use crate::diameter::HEADER_BYTES;

pub(super) enum Framed<'a> {
    /// With the packet that completed it, and the others that hold it.
    Message(&'a [u8], FrameTime, &'a [FrameId]),
    Fault(FramingFault, FrameTime),
    /// Bytes that were overwritten in the capture stand where a message should start.
    Filler(FrameTime),
    Oversize(FrameTime),
}

impl<'a> Framed<'a> {
    /// Emits what a step found at the start of `bytes`.
    #[inline]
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
            Step::Fault(FramingFault::Version(_), _)
                if is_filler(bytes) && bytes.len() >= HEADER_BYTES =>
            {
                emit(Framed::Filler(when))
            }
            Step::Fault(fault, _) => emit(Framed::Fault(fault, when)),
            Step::Oversize(_) => emit(Framed::Oversize(when)),
            Step::Skip(_) | Step::Encrypted | Step::Wait => {}
        }
    }
}
