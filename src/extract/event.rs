//! What the wire yields once it is reassembled and framed.

use std::net::SocketAddr;

use super::templates::TemplateMatch;
use crate::capture::{FrameId, FrameTime};
use crate::diameter::Message;
use crate::net::{Closure, Connection, ConnectionId, EndpointId, FailedAttempt, Signal, Transport};

/// Counts messages from 0. The same input always gives the same numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(pub u64);

/// One message, given once however often its packets were sent or captured.
#[derive(Clone, Copy, Debug)]
pub struct CapturedMessage<'a> {
    pub id: MessageId,
    /// Of the packet that completed it. A message that waited behind a hole that was never
    /// filled keeps its own packet's time, so this can be older than the last message's.
    pub when: FrameTime,
    /// The other packets that hold its bytes, IP fragments included; mostly none.
    pub earlier_frames: &'a [FrameId],
    pub sender: EndpointId,
    pub transport: Transport,
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub message: Message<'a>,
    /// Where the extractor has a template matcher.
    pub matched: Option<TemplateMatch>,
    pub is_anonymised: bool,
    /// What it was before that. It is for choosing messages, and is never to be shown.
    pub original: Option<&'a CapturedMessage<'a>>,
}

#[cfg(test)]
impl<'a> CapturedMessage<'a> {
    /// For tests to which the connection does not matter.
    pub fn of(bytes: &'a [u8]) -> CapturedMessage<'a> {
        let address = "192.0.2.1:3868".parse().unwrap();
        CapturedMessage {
            id: MessageId(0),
            when: FrameTime::default(),
            earlier_frames: &[],
            sender: EndpointId(0),
            transport: Transport::Tcp,
            source: address,
            destination: address,
            message: Message::parse(bytes).unwrap(),
            matched: None,
            is_anonymised: false,
            original: None,
        }
    }
}

/// A header that its sender got wrong, in bytes that were wholly captured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FramingFault {
    Version(u8),
    /// The length is impossible, or is not where the message really ends.
    Length(u32),
}

#[derive(Clone, Copy, Debug)]
pub enum WireEvent<'a> {
    Message(&'a CapturedMessage<'a>),
    Connection(ConnectionEvent),
}

#[derive(Clone, Copy, Debug)]
pub enum ConnectionEvent {
    /// Comes before any other event of its connection.
    Opened(Connection, FrameTime),
    /// A further address of a multihomed endpoint.
    Address(EndpointId, SocketAddr),

    Malformed {
        sender: EndpointId,
        when: FrameTime,
        fault: FramingFault,
    },
    /// Something that `sender` sent is missing from the capture or could not be read. `when`
    /// is of the packet that showed it; where later messages have been delivered already, its
    /// clock is set back to before the loss.
    Gap {
        sender: EndpointId,
        /// In bytes for TCP and in chunks for SCTP; 0 where that is not known.
        lost: u64,
        when: FrameTime,
    },
    /// What `sender` did in TCP or SCTP. Those before the first message are not given.
    Signal {
        sender: EndpointId,
        when: FrameTime,
        signal: Signal,
    },
    /// To a Diameter port, or to an address and port that has carried Diameter. It belongs to no
    /// connection, and comes when the failure shows.
    AttemptFailed(FailedAttempt, FrameTime),
    /// The last event of its connection. The end of the capture closes nothing.
    Closed(ConnectionId, FrameTime, Closure),
}
