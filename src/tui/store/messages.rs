//! The messages, in pages on disk. Memory holds only a few words for each page.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::ops::{ControlFlow, Range};

use serde::{Deserialize, Serialize};

use super::blocks::{Block, BlockStore};
use crate::capture::{FrameId, FrameTime};
use crate::diameter::Message;
use crate::extract::{CapturedMessage, MessageId};
use crate::net::{EndpointId, Transport};
use crate::time::{Time, Timestamp};

const PAGE_BYTES: usize = 128 << 10;

/// A message that was read back.
pub struct StoredMessage<'a> {
    pub captured: CapturedMessage<'a>,
    /// When the request that it answers was seen.
    pub request: Option<FrameTime>,
}

/// What stands before a message's bytes in a page.
#[derive(Serialize, Deserialize)]
struct Label {
    when: (u64, i64, i64),
    request: Option<(u64, i64, i64)>,
    sender: u32,
    is_sctp: bool,
    addresses: [SocketAddr; 2],
    length: usize,
}

fn flatten(when: FrameTime) -> (u64, i64, i64) {
    (when.frame.0, when.timestamp.0, when.clock.0)
}

fn restore((frame, timestamp, clock): (u64, i64, i64)) -> FrameTime {
    FrameTime { frame: FrameId(frame), timestamp: Timestamp(timestamp), clock: Time(clock) }
}

/// The latest time, and the first file's highest frame number, up to some message.
#[derive(Clone, Copy, Default)]
struct Reach {
    time: Time,
    frame: u64,
}

#[derive(Clone)]
struct Page {
    ids: Range<u64>,
    reach: Reach,
    block: Block,
}

#[derive(Clone, Default)]
pub struct Messages {
    pages: VecDeque<Page>,
}

impl Messages {
    pub fn ids(&self) -> Range<u64> {
        self.pages.front().zip(self.pages.back()).map_or(0..0, |(a, z)| a.ids.start..z.ids.end)
    }

    /// Gives those of `ids` that are kept, in order, until `visit` breaks.
    pub fn scan<B>(
        &self,
        ids: Range<u64>,
        mut visit: impl FnMut(&StoredMessage<'_>) -> ControlFlow<B>,
    ) -> io::Result<Option<B>> {
        let first = self.pages.partition_point(|page| page.ids.end <= ids.start);
        for page in self.pages.range(first..).take_while(|page| page.ids.start < ids.end) {
            let bytes = page.block.read()?;
            let mut rest = &bytes[..];
            for id in page.ids.start..page.ids.end.min(ids.end) {
                let kept = take(id, &mut rest).ok_or(io::ErrorKind::InvalidData)?;
                if id >= ids.start
                    && let ControlFlow::Break(found) = visit(&kept)
                {
                    return Ok(Some(found));
                }
            }
        }
        Ok(None)
    }

    pub fn each(
        &self,
        ids: Range<u64>,
        mut visit: impl FnMut(&StoredMessage<'_>),
    ) -> io::Result<()> {
        let whole = self.scan(ids, |kept| {
            visit(kept);
            ControlFlow::<()>::Continue(())
        });
        whole.map(drop)
    }

    pub fn with<T>(
        &self,
        id: u64,
        mut read: impl FnMut(&StoredMessage<'_>) -> T,
    ) -> io::Result<Option<T>> {
        self.scan(id..id + 1, |kept| ControlFlow::Break(read(kept)))
    }

    /// The first message at `time` or later whose stamp is `wanted`.
    pub fn first_from(
        &self,
        time: Time,
        wanted: impl Fn(FrameTime) -> bool,
    ) -> io::Result<Option<u64>> {
        self.first(|reach| reach.time < time, |when| when.clock >= time && wanted(when))
    }

    /// The first message that this packet of the first file, or a later one, completed.
    pub fn at_frame(&self, number: u64) -> io::Result<Option<u64>> {
        let wanted = |when: FrameTime| when.frame.file() == 0 && when.frame.number() >= number;
        self.first(|reach| reach.frame < number, wanted)
    }

    fn first(
        &self,
        falls_short: impl Fn(Reach) -> bool,
        wanted: impl Fn(FrameTime) -> bool,
    ) -> io::Result<Option<u64>> {
        let place = self.pages.partition_point(|page| falls_short(page.reach));
        let Some(page) = self.pages.get(place) else { return Ok(None) };
        self.scan(page.ids.start..u64::MAX, |StoredMessage { captured, .. }| {
            match wanted(captured.when) {
                true => ControlFlow::Break(captured.id.0),
                false => ControlFlow::Continue(()),
            }
        })
    }
}

fn take<'a>(id: u64, rest: &mut &'a [u8]) -> Option<StoredMessage<'a>> {
    let (label, after) = postcard::take_from_bytes::<Label>(rest).ok()?;
    let bytes;
    (bytes, *rest) = after.split_at_checked(label.length)?;
    let captured = CapturedMessage {
        matched: None,
        is_anonymised: false,
        original: None,
        id: MessageId(id),
        when: restore(label.when),
        earlier_frames: &[],
        sender: EndpointId(label.sender),
        transport: if label.is_sctp { Transport::Sctp } else { Transport::Tcp },
        source: label.addresses[0],
        destination: label.addresses[1],
        message: Message::parse(bytes)?,
    };
    Some(StoredMessage { captured, request: label.request.map(restore) })
}

#[derive(Default)]
pub struct MessageWriter {
    stored: Messages,
    open: Vec<u8>,
    open_ids: Range<u64>,
    reach: Reach,
}

impl MessageWriter {
    /// Takes every message in turn, and says whether this one filled a page.
    pub fn push(&mut self, kept: &StoredMessage<'_>, blocks: &mut BlockStore) -> bool {
        let CapturedMessage { when, message, .. } = kept.captured;
        let label = Label {
            when: flatten(when),
            request: kept.request.map(flatten),
            sender: kept.captured.sender.0,
            is_sctp: kept.captured.transport == Transport::Sctp,
            addresses: [kept.captured.source, kept.captured.destination],
            length: message.bytes.len(),
        };
        // Writing plain data to a vector cannot fail.
        _ = postcard::to_io(&label, &mut self.open);
        self.open.extend_from_slice(message.bytes);
        self.open_ids.end += 1;
        self.reach.time = self.reach.time.max(when.clock);
        if when.frame.file() == 0 {
            self.reach.frame = self.reach.frame.max(when.frame.number());
        }
        let is_full = self.open.len() >= PAGE_BYTES;
        if is_full {
            self.stored.pages.push_back(self.page(blocks.store(&self.open)));
            self.open_ids.start = self.open_ids.end;
            self.open.clear();
        }
        is_full
    }

    /// Forgets all but this many full pages, and gives the first message that is left.
    pub fn keep(&mut self, pages: usize) -> u64 {
        self.stored.pages.drain(..self.stored.pages.len().saturating_sub(pages));
        self.stored.ids().start
    }

    pub fn messages(&self) -> Messages {
        let mut messages = self.stored.clone();
        if !self.open.is_empty() {
            messages.pages.push_back(self.page(Block::held(&self.open)));
        }
        messages
    }

    fn page(&self, block: Block) -> Page {
        Page { ids: self.open_ids.clone(), reach: self.reach, block }
    }
}
