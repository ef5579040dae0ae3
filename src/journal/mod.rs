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
use crate::diameter::Identity;
use crate::extract::{FramingFault, MessageId};
use crate::net::EndpointId;
use crate::time::Time;
pub use codec::{Decoder, Encoder};
pub use loads::Loads;
pub use pattern::{AnswerPattern, HopAvps, Inbound, RequestPattern, Upstream};
pub use per_pattern::PerPattern;
pub use store::Journal;

/// Where a message, or another event, is in the capture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(from = "[i64; 3]", into = "[i64; 3]")]
pub struct MessageRef {
    pub time: Time,
    pub frame: FrameId,
    /// Of the next message, where the event is not a message itself.
    pub message: MessageId,
}

impl From<[i64; 3]> for MessageRef {
    fn from([time, frame, message]: [i64; 3]) -> MessageRef {
        MessageRef {
            time: Time(time),
            frame: FrameId(frame as u64),
            message: MessageId(message as u64),
        }
    }
}

impl From<MessageRef> for [i64; 3] {
    fn from(at: MessageRef) -> [i64; 3] {
        [at.time.0, at.frame.0 as i64, at.message.0 as i64]
    }
}

/// Indexes the patterns of its kind that were defined since the last [`Entry::ResetPatterns`].
pub type PatternId = u32;

/// Records come in time order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    pub at: MessageRef,
    pub entry: Entry,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Entry {
    Request {
        pattern: PatternId,
        /// The copy that its sender received.
        received: Option<MessageRef>,
    },
    Answer(Answer),
    /// A request has waited its time. An answer may still come.
    Overdue(RequestRef),
    /// The capture ended while this request waited.
    Unfinished(RequestRef),

    /// Pattern ids start again from 0.
    ResetPatterns,
    Malformed(#[serde(with = "StoredEndpoint")] EndpointId, Malformed),
    /// The end that asked for the connection finished its capabilities exchange.
    PeerUp(#[serde(with = "StoredEndpoint")] EndpointId),
    PeerDown(#[serde(with = "StoredEndpoint")] EndpointId, Departure),
    Restarted {
        host: Identity,
        origin_state: u32,
    },
    /// The first sign that this end may have this name.
    NameSeen(#[serde(with = "StoredEndpoint")] EndpointId, Identity),
    // These two never go through serde. It can skip only the last variants.
    #[serde(skip)]
    DefineRequest(Box<RequestPattern>),
    #[serde(skip)]
    DefineAnswer(Box<AnswerPattern>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub pattern: PatternId,
    pub loads: Loads,
    /// The copy that its sender received.
    pub received: Option<MessageRef>,
    pub request: Option<RequestRef>,
}

/// The request of a transaction that is over.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RequestRef {
    pub pattern: PatternId,
    pub at: MessageRef,
    pub forwarded: Option<Forwarded>,
    /// It has been in the journal as [`Entry::Overdue`].
    pub late: bool,
}

/// How a request's receiver passed it on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Forwarded {
    #[serde(with = "StoredEndpoint")]
    pub sender: EndpointId,
    pub new_host: bool,
    pub new_realm: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub enum Malformed {
    Version(u8),
    Length(u32),
    /// In a CER, DWR or DPR exchange, which has no pattern to hold it.
    AvpLength {
        code: u32,
        claimed: u32,
        available: u32,
    },
}

impl From<FramingFault> for Malformed {
    fn from(fault: FramingFault) -> Malformed {
        match fault {
            FramingFault::Version(version) => Malformed::Version(version),
            FramingFault::Length(length) => Malformed::Length(length),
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
#[serde(remote = "EndpointId")]
struct StoredEndpoint(u32);
