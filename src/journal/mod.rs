//! The journal: what the tracker saw, by connection end and in a few words a message.
//!
//! Names and proof of support often come after the traffic that they explain. So the tracker
//! judges nothing; tables and rules run over the journal once the nodes are known.

mod codec;
mod loads;
mod pattern;
mod per_pattern;
mod store;

use serde::{Deserialize, Serialize};

use crate::capture::FrameId;
use crate::diameter::Name;
use crate::extract::{FramingFault, MessageId};
use crate::net::End;
use crate::time::Time;
pub use codec::{Decoder, Encoder};
pub use loads::Loads;
pub use pattern::{AnswerShape, Leg, Received, RequestShape, Upstream};
pub use per_pattern::PerShape;
pub use store::Journal;

/// Where a message, or another event, is in the capture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[i64; 3]", into = "[i64; 3]")]
pub struct Sighting {
    pub time: Time,
    pub frame: FrameId,
    /// Of the next message, where the event is not a message itself.
    pub message: MessageId,
}

impl From<[i64; 3]> for Sighting {
    fn from([time, frame, message]: [i64; 3]) -> Sighting {
        Sighting {
            time: Time(time),
            frame: FrameId(frame as u64),
            message: MessageId(message as u64),
        }
    }
}

impl From<Sighting> for [i64; 3] {
    fn from(sighting: Sighting) -> [i64; 3] {
        [sighting.time.0, sighting.frame.0 as i64, sighting.message.0 as i64]
    }
}

/// Indexes the shapes of its kind that were defined since the last [`Entry::Forget`].
pub type ShapeId = u32;

/// Takes a journal's records, until it fails.
pub trait Reader<E> {
    fn visit(&mut self, record: &Record) -> Result<(), E>;

    /// Most messages come by these two ways, since making a record of one and taking it apart again
    /// costs as much as judging it.
    #[inline(always)]
    fn request(
        &mut self,
        at: Sighting,
        shape: ShapeId,
        received: Option<Sighting>,
    ) -> Result<(), E> {
        self.visit(&Record { at, entry: Entry::Request { shape, received } })
    }

    #[inline(always)]
    fn answer(&mut self, at: Sighting, answer: Answer) -> Result<(), E> {
        self.visit(&Record { at, entry: Entry::Answer(answer) })
    }

    /// A chance to prefetch: a request or an answer of that shape will come soon. The other
    /// number is 0, which spares a branch that cannot be foreseen.
    fn expect(&self, _request: ShapeId, _answer: ShapeId) {}
}

impl<E, F: FnMut(&Record) -> Result<(), E>> Reader<E> for F {
    #[inline(always)]
    fn visit(&mut self, record: &Record) -> Result<(), E> {
        self(record)
    }
}

/// Records come in time order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub at: Sighting,
    pub entry: Entry,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Entry {
    Request {
        shape: ShapeId,
        /// The copy that its sender received.
        received: Option<Sighting>,
    },
    Answer(Answer),
    /// A request has waited its time. An answer may still come.
    Overdue(Asked),
    /// The capture ended while this request waited.
    Unfinished(Asked),

    /// Shape ids start again from 0.
    Forget,
    Malformed(#[serde(with = "StoredEnd")] End, Malformation),
    /// The end that asked for the connection finished its capabilities exchange.
    PeerUp(#[serde(with = "StoredEnd")] End),
    PeerDown(#[serde(with = "StoredEnd")] End, Departure),
    Restarted {
        host: Name,
        origin_state: u32,
    },
    /// The first sign that this end may have this name.
    Clue(#[serde(with = "StoredEnd")] End, Name),
    // These two never go through serde. It can skip only the last variants.
    #[serde(skip)]
    DefineRequest(Box<RequestShape>),
    #[serde(skip)]
    DefineAnswer(Box<AnswerShape>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub shape: ShapeId,
    pub loads: Loads,
    /// The copy that its sender received.
    pub received: Option<Sighting>,
    pub request: Option<Asked>,
}

/// The request of a transaction that is over.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Asked {
    pub shape: ShapeId,
    pub at: Sighting,
    pub onward: Option<Onward>,
    /// It has been in the journal as [`Entry::Overdue`].
    pub late: bool,
}

/// How a request's receiver passed it on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Onward {
    #[serde(with = "StoredEnd")]
    pub sender: End,
    pub new_host: bool,
    pub new_realm: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Malformation {
    Version(u8),
    Length(u32),
    /// In a CER, DWR or DPR exchange, which has no shape to hold it.
    AvpLength {
        code: u32,
        claimed: u32,
        available: u32,
    },
}

impl From<FramingFault> for Malformation {
    fn from(fault: FramingFault) -> Malformation {
        match fault {
            FramingFault::Version(version) => Malformation::Version(version),
            FramingFault::Length(length) => Malformation::Length(length),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Departure {
    Disconnected,
    Closed,
    Reset,
    Replaced,
}

impl Departure {
    pub fn name(self) -> &'static str {
        ["disconnected", "closed", "reset", "replaced"][self as usize]
    }
}

#[derive(Serialize, Deserialize)]
#[serde(remote = "End")]
struct StoredEnd(u32);
