//! What reassembly hands to the protocol above it, and what it asks in return.

use super::packet::Packet;
use std::net::SocketAddr;
use std::ops::Range;

use super::Recorder;
use super::{Closure, FailedAttempt, Signal, Transport};
use crate::capture::{FrameId, FrameTime};

/// One of a connection's two endpoints, in the order of [`ConnInfo::addresses`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Side(pub(super) bool);

impl Side {
    pub const BOTH: [Side; 2] = [Side(false), Side(true)];

    #[inline]
    pub fn index(self) -> usize {
        self.0.into()
    }

    #[inline]
    pub fn peer(self) -> Side {
        Side(!self.0)
    }

    /// This side's member of a pair, then its peer's.
    #[inline]
    pub fn order<T>(self, pair: &[T; 2]) -> [&T; 2] {
        [&pair[self.index()], &pair[self.peer().index()]]
    }

    #[inline]
    pub(super) fn order_mut<T>(self, [first, second]: &mut [T; 2]) -> [&mut T; 2] {
        let (own, peer) = if self.0 { (second, first) } else { (first, second) };
        [own, peer]
    }
}

/// A connection of any protocol.
#[derive(Clone, Debug)]
pub struct ConnInfo {
    pub transport: Transport,
    /// The first address seen for each endpoint.
    pub addresses: [SocketAddr; 2],
    /// The other addresses of multihomed endpoints, in the order seen.
    pub other_addresses: Vec<(Side, SocketAddr)>,
    pub from_start: bool,
    pub tunnel: u32,
    pub recorder: Recorder,
}

impl ConnInfo {
    pub(super) fn has(&self, side: Side, address: SocketAddr) -> bool {
        self.addresses[side.index()] == address || self.other_addresses.contains(&(side, address))
    }
}

/// Bytes of one TCP segment. Each byte of a stream is given once.
#[derive(Clone, Copy, Debug)]
pub struct StreamChunk<'a> {
    /// In the stream, from an arbitrary origin. It jumps ahead over a hole that was given up,
    /// and back for bytes that turn up after all.
    pub offset: u64,
    pub bytes: &'a [u8],
    /// These are the first bytes after the handshake.
    pub is_first: bool,
    /// Of the packet that let it through: its own, or the one that filled a hole before it.
    pub when: FrameTime,
    /// The packet that holds it, and that packet's other IP fragments.
    pub frame: FrameId,
    pub fragments: &'a [FrameId],
}

impl<'a> StreamChunk<'a> {
    pub(super) fn of(packet: &Packet<'a>, offset: u64) -> StreamChunk<'a> {
        let Packet { payload: bytes, when, fragments, .. } = *packet;
        StreamChunk { offset, bytes, is_first: false, when, frame: when.frame, fragments }
    }

    #[inline]
    pub fn end(&self) -> u64 {
        self.offset + self.bytes.len() as u64
    }

    /// What it has of these offsets.
    #[inline]
    pub fn part(&self, range: Range<u64>) -> StreamChunk<'a> {
        let index = |offset: u64| (offset.clamp(self.offset, self.end()) - self.offset) as usize;
        let (start, end) = (index(range.start), index(range.end.max(range.start)));
        let (offset, is_first) = (self.offset + start as u64, self.is_first && start == 0);
        StreamChunk { offset, bytes: &self.bytes[start..end], is_first, ..*self }
    }
}

/// An SCTP user message, or an exported PDU.
#[derive(Clone, Copy, Debug)]
pub struct UserMessage<'a> {
    pub bytes: &'a [u8],
    /// Its end is missing.
    pub is_cut: bool,
    /// The payload protocol identifier.
    pub protocol: u32,
    /// Its source, then its destination; `None` where the link has only one of each.
    pub addresses: Option<&'a [SocketAddr; 2]>,
    pub when: FrameTime,
    pub earlier_frames: &'a [FrameId],
}

impl UserMessage<'_> {
    /// Diameter's payload protocol identifier (RFC 6733 §2.1.1).
    pub const DIAMETER: u32 = 46;
}

/// Where some bytes stand that came in one packet.
#[derive(Clone, Copy, Debug)]
pub enum Place {
    /// At this offset, next after those that were last given.
    Stream(u64),
    /// A user message with this payload protocol identifier, which is taken whole or not at all.
    Message(u32),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Interest {
    #[default]
    Undecided,
    Wanted,
    /// Not reassembled, unless [`Protocol::recognises`] a later segment.
    Unwanted,
}

/// The protocol's state for one connection.
pub trait ParserState: Default {
    fn interest(&self) -> Interest;
    /// Memory that it holds for unfinished messages, in bytes.
    fn held(&self) -> usize;
}

pub trait Protocol {
    type Parser: ParserState;

    /// Whether a message may start somewhere in these bytes.
    fn recognises(&self, bytes: &[u8]) -> bool;
    /// For the fast path: takes whole messages from the start of `bytes`, with no change to its
    /// interest or to what it holds, and says how many bytes. The rest comes by the general path.
    fn frame_whole(
        &mut self,
        parser: &mut Self::Parser,
        info: &ConnInfo,
        side: Side,
        place: Place,
        bytes: &[u8],
        when: &FrameTime,
    ) -> usize;
    fn stream(
        &mut self,
        parser: &mut Self::Parser,
        info: &ConnInfo,
        side: Side,
        chunk: StreamChunk,
    );
    fn message(
        &mut self,
        parser: &mut Self::Parser,
        info: &ConnInfo,
        side: Side,
        message: UserMessage,
    );
    /// Something that `side` sent is missing; in a stream, the bytes that were due next.
    fn gap(
        &mut self,
        parser: &mut Self::Parser,
        info: &ConnInfo,
        side: Side,
        lost: u64,
        when: FrameTime,
    );
    /// It follows the data of its packet, and comes before any close that it causes.
    fn signal(&mut self, parser: &Self::Parser, side: Side, signal: Signal, when: FrameTime);

    /// For a connection that it never wanted, on any port.
    fn attempt_failed(&mut self, parser: &Self::Parser, attempt: FailedAttempt, when: FrameTime);

    /// One address was added to [`ConnInfo::other_addresses`].
    fn address(&mut self, parser: &mut Self::Parser, side: Side, address: SocketAddr);
    /// Asks it to give up what it holds, since no more bytes will come or memory is short.
    fn flush(&mut self, parser: &mut Self::Parser, info: &ConnInfo, when: FrameTime);
    fn closed(&mut self, parser: Self::Parser, when: FrameTime, closure: Closure);
}
