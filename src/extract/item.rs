//! All that the tracker is told of the wire.

use super::{CapturedMessage, ConnectionEvent, MessageId, TemplateMatch, WireEvent};
use crate::capture::FrameTime;
use crate::net::EndpointId;

/// What sets a message apart from others of its template.
#[derive(Clone, Copy, Debug)]
pub struct MessageRecord {
    pub id: MessageId,
    pub when: FrameTime,
    pub sender: EndpointId,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
    pub length: u32,
    pub matched: TemplateMatch,
}

pub enum Item {
    /// A message whose template the tracker has decoded.
    Repeat(MessageRecord),
    /// Any other, with its bytes. In a debug build every message is one, so that repeats are checked.
    Whole(Box<(MessageRecord, Vec<u8>)>),
    Connection(Box<ConnectionEvent>),
}

impl Item {
    #[inline]
    pub fn of(event: &WireEvent<'_>) -> Item {
        let &CapturedMessage { id, when, sender, ref message, matched, .. } = match *event {
            WireEvent::Message(captured) => captured,
            WireEvent::Connection(event) => return Item::Connection(Box::new(event)),
        };
        let (hop_by_hop, end_to_end) = (message.header.hop_by_hop, message.header.end_to_end);
        let matched = matched.unwrap_or_default();
        let record = MessageRecord {
            id,
            when,
            sender,
            hop_by_hop,
            end_to_end,
            length: message.bytes.len() as u32,
            matched,
        };
        if matched.is_repeat && !cfg!(debug_assertions) {
            Item::Repeat(record)
        } else {
            Item::Whole(Box::new((record, message.bytes.to_vec())))
        }
    }
}
