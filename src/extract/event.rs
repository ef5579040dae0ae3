//! What the wire yields once it is reassembled and framed.

use std::net::SocketAddr;

use super::templates::Print;
use crate::capture::{FrameId, Stamp};
use crate::diameter::Message;
use crate::net::{Closure, Connection, ConnectionId, End, Transport};

/// Counts deliveries from 0. The same input always gives the same numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MessageId(pub u64);

/// One message, given once however often its packets were sent or captured.
#[derive(Clone, Copy, Debug)]
pub struct Delivery<'a> {
    pub id: MessageId,
    /// Of the packet that completed it. A message that waited behind a hole that was never
    /// filled keeps its own packet's stamp, so this can be older than the last delivery's.
    pub stamp: Stamp,
    /// The other packets that hold its bytes, IP fragments included; mostly none.
    pub earlier_frames: &'a [FrameId],
    pub sender: End,
    pub transport: Transport,
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub message: Message<'a>,
    /// Where the extractor has a scanner.
    pub print: Option<Print>,
}

#[cfg(test)]
impl<'a> Delivery<'a> {
    /// For tests to which the connection does not matter.
    pub fn of(bytes: &'a [u8]) -> Delivery<'a> {
        let address = "192.0.2.1:3868".parse().unwrap();
        Delivery {
            id: MessageId(0),
            stamp: Stamp::default(),
            earlier_frames: &[],
            sender: End(0),
            transport: Transport::Tcp,
            source: address,
            destination: address,
            message: Message::parse(bytes).unwrap(),
            print: None,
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
    Message(&'a Delivery<'a>),
    Connection(ConnectionEvent),
}

#[derive(Clone, Copy, Debug)]
pub enum ConnectionEvent {
    /// Comes before any other event of its connection.
    Opened(Connection, Stamp),
    /// A further address of a multihomed end.
    Address(End, SocketAddr),

    Malformed {
        sender: End,
        stamp: Stamp,
        fault: FramingFault,
    },
    /// Something that `sender` sent is missing from the capture or could not be read. `stamp`
    /// is of the packet that showed it; where later messages have been delivered already, its
    /// clock is set back to before the loss.
    Gap {
        sender: End,
        stamp: Stamp,
    },
    /// The last event of its connection. The end of the capture closes nothing.
    Closed(ConnectionId, Stamp, Closure),
}
