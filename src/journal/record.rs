//! What the journal holds.

use std::sync::Arc;

use super::pattern::{AnswerPattern, RequestPattern};
use crate::capture::{FrameId, FrameTime};
use crate::diameter::overload::VaryingFields;
use crate::diameter::{ErrorDetail, Identity, ResultCode};
use crate::extract::{FramingFault, MessageId};
use crate::net::{EndpointId, FailedAttempt, Signal};
use crate::time::Time;
use serde::{Deserialize, Serialize};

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
    /// An overdue request got no answer for as long as it was remembered.
    Unanswered(RequestRef),
    /// The answer that stands here has its request's Hop-by-Hop Id, but not its End-to-End Id, or
    /// else not its command.
    Mismatch {
        sender: EndpointId,
        request: MessageRef,
        same_command: bool,
    },

    /// Pattern ids start again from 0.
    ResetPatterns,
    Malformed(EndpointId, Malformed),
    PeerMessage(Box<PeerMessage>),
    /// A CER, DWR or DPR has waited its time.
    PeerOverdue {
        sender: EndpointId,
        application: u32,
        command: u32,
        sent: MessageRef,
    },
    Closed(EndpointId, Departure),
    /// A retransmission's record stands at the latest message; `when` is of its own packet.
    Signal {
        sender: EndpointId,
        signal: Signal,
        when: FrameTime,
    },
    /// With the packet that showed the failure.
    AttemptFailed(Box<FailedAttempt>, FrameTime),
    Restarted {
        host: Identity,
        origin_state: u32,
    },
    /// The capture lacks something that `sender` sent since `since`: at most this many answers.
    Lost {
        sender: EndpointId,
        since: Time,
        answers: u32,
    },
    /// The first sign that this end may have this name.
    NameSeen(EndpointId, Identity),
    // These two never go through serde. It can skip only the last variants.
    #[serde(skip)]
    DefineRequest(Box<RequestPattern>),
    #[serde(skip)]
    DefineAnswer(Box<AnswerPattern>),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Answer {
    pub pattern: PatternId,
    pub varying: VaryingFields,
    /// The copy that its sender received.
    pub received: Option<MessageRef>,
    pub request: Option<RequestRef>,
    /// By the packets' own timestamps; zero with no request.
    pub latency: Time,
    /// The latency of the copy that its sender received, unless the request was passed on twice.
    pub upstream_latency: Option<Time>,
}

impl Answer {
    /// When its request was sent. One that waited behind a gap stands later in the journal.
    pub fn asked(&self, now: Time) -> Option<Time> {
        self.request.map(|request| request.at.time.min(now - self.latency))
    }
}

/// A CER, DWR or DPR, or an answer that has or is paired with one of these commands.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PeerMessage {
    pub sender: EndpointId,
    pub application: u32,
    pub command: u32,
    pub flags: u8,
    pub result: ResultCode,
    pub disconnect_cause: Option<u32>,
    /// Those that a CER or CEA advertises.
    pub applications: Vec<u32>,
    pub detail: Option<Arc<ErrorDetail>>,
    pub request: Option<Paired>,
}

/// The request that an answer was paired with.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Paired {
    pub sent: MessageRef,
    pub latency: Time,
    /// It has been in the journal as overdue.
    pub late: bool,
}

/// The request of a transaction that is over.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct RequestRef {
    pub pattern: PatternId,
    pub at: MessageRef,
    pub origin_host: Option<Identity>,
    pub forwarded: Option<Forwarded>,
    /// It has been in the journal as [`Entry::Overdue`].
    pub late: bool,
}

/// How a request's receiver passed it on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Forwarded {
    pub sender: EndpointId,
    pub new_host: bool,
    pub new_realm: bool,
    /// It left with features.
    pub announced: bool,
    /// When it became overdue, its receiver had not yet passed it on, or had the answer already.
    pub held: bool,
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
