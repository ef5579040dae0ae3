//! The short way through a file: the ordinary packets that are in its buffer already.

use super::file::Format;
use super::record::PacketRecord;
use super::{Frame, FrameId, FrameTime, clock};
use crate::time::{Time, Timestamp};

/// All that a step from one such packet to the next needs. It is small enough for registers.
pub struct Walk<'a> {
    pub format: &'a Format,
    /// Added to every timestamp.
    pub offset: Time,
    /// The bytes after the last packet that was given, and that packet's number and timestamp.
    pub rest: &'a [u8],
    pub frame: FrameId,
    pub timestamp: Timestamp,
    /// The latest timestamp so far, and the latest that may come.
    pub latest: Timestamp,
    pub last: Timestamp,
    /// How far the capture's clock is ahead of `latest`. It may wrap.
    pub lead: i64,
}

/// Calls `account` when it is dropped, to bring the file and the clocks up to date.
pub struct AtHand<'a, F: FnMut(&Walk<'_>)> {
    pub walk: Walk<'a>,
    pub account: F,
}

impl<'a, F: FnMut(&Walk<'_>)> Iterator for AtHand<'a, F> {
    type Item = Frame<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Frame<'a>> {
        let walk = &mut self.walk;
        let PacketRecord { timestamp, link, data, wire_length, size } =
            walk.format.at_hand(walk.rest)?;
        let timestamp = Timestamp(timestamp?.0.checked_add(walk.offset.0)?);
        if !clock::is_usual(walk.latest, timestamp) || timestamp > walk.last {
            return None;
        }
        let (record, rest) = walk.rest.split_at_checked(size)?;
        let data = record.get(data)?;
        (walk.rest, walk.frame) = (rest, FrameId(walk.frame.0 + 1));
        (walk.timestamp, walk.latest) = (timestamp, walk.latest.max(timestamp));
        let clock = Time(walk.latest.0.wrapping_add(walk.lead));
        let when = FrameTime { frame: walk.frame, timestamp, clock };
        Some(Frame { when, link, data, wire_length, secrets: &[] })
    }
}

impl<F: FnMut(&Walk<'_>)> Drop for AtHand<'_, F> {
    #[inline(always)]
    fn drop(&mut self) {
        (self.account)(&self.walk);
    }
}
