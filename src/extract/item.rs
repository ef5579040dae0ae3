//! All that the tracker is told of the wire.
//!
//! Nearly every message repeats an earlier one in all that a [`Digest`](super::Digest) holds. So
//! only the first of each kind is digested, and the rest shrink to a [`MessageRecord`].

use super::templates::{Print, VaryingFields};
use super::{CapturedMessage, ConnectionEvent, MessageId, TemplateId, WireEvent};
use crate::capture::FrameTime;
use crate::net::EndpointId;

/// What sets a message apart from others of its kind.
#[derive(Clone, Copy, Debug)]
pub struct MessageRecord {
    pub id: MessageId,
    pub when: FrameTime,
    pub sender: EndpointId,
    pub kind: TemplateId,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
    /// As in its [`Print`].
    pub particular: VaryingFields,
}

#[derive(Clone, Copy)]
pub enum Item<'a> {
    /// The first message of a kind. Its own record follows.
    Sample(TemplateId, &'a [u8]),
    Message(&'a MessageRecord),
    Connection(&'a ConnectionEvent),
    /// Records that will come next, as far as they are known. It can be ignored.
    Upcoming(&'a [MessageRecord]),
}

impl Item<'_> {
    /// For the events of an extractor that has a scanner.
    #[inline(always)]
    pub fn take(event: &WireEvent<'_>, mut sink: impl FnMut(Item<'_>)) {
        let &CapturedMessage { id, when, sender, ref message, print, .. } = match event {
            WireEvent::Message(captured) => *captured,
            WireEvent::Connection(event) => return sink(Item::Connection(event)),
        };
        let Print { kind, is_first, particular } = print.unwrap_or(Print::BLANK);
        if is_first {
            sink(Item::Sample(kind, message.bytes));
        }
        let (hop_by_hop, end_to_end) = (message.header.hop_by_hop, message.header.end_to_end);
        sink(Item::Message(&MessageRecord {
            id,
            when,
            sender,
            kind,
            hop_by_hop,
            end_to_end,
            particular,
        }));
    }
}
