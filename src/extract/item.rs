//! All that the tracker is told of the wire.
//!
//! Nearly every message repeats an earlier one in all that a [`Digest`](super::Digest) holds. So
//! only the first of each kind is digested, and the rest shrink to a [`Sketch`].

use super::templates::{Particular, Print};
use super::{ConnectionEvent, Delivery, Kind, MessageId, WireEvent};
use crate::capture::Stamp;
use crate::net::End;

/// What sets a message apart from others of its kind.
#[derive(Clone, Copy, Debug)]
pub struct Sketch {
    pub id: MessageId,
    pub stamp: Stamp,
    pub sender: End,
    pub kind: Kind,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
    /// As in its [`Print`].
    pub particular: Particular,
}

#[derive(Clone, Copy)]
pub enum Note<'a> {
    /// The first message of a kind. Its own sketch follows.
    Sample(Kind, &'a [u8]),
    Sketch(&'a Sketch),
    Connection(&'a ConnectionEvent),
    /// Sketches that will come next, as far as they are known. It can be ignored.
    Upcoming(&'a [Sketch]),
}

impl Note<'_> {
    /// For the events of an extractor that has a scanner.
    #[inline(always)]
    pub fn take(event: &WireEvent<'_>, mut sink: impl FnMut(Note<'_>)) {
        let &Delivery { id, stamp, sender, ref message, print, .. } = match event {
            WireEvent::Message(delivery) => *delivery,
            WireEvent::Connection(event) => return sink(Note::Connection(event)),
        };
        let Print { kind, is_first, particular } = print.unwrap_or(Print::BLANK);
        if is_first {
            sink(Note::Sample(kind, message.bytes));
        }
        let (hop_by_hop, end_to_end) = (message.header.hop_by_hop, message.header.end_to_end);
        sink(Note::Sketch(&Sketch { id, stamp, sender, kind, hop_by_hop, end_to_end, particular }));
    }
}
