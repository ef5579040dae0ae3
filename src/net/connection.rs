//! What the layers above know of a TCP connection or an SCTP association.

use serde::{Deserialize, Serialize};
use std::net::SocketAddr;

/// Counts from 0 over the connections that carry Diameter, in the order that they first do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId(pub u32);

impl ConnectionId {
    /// In the order of [`Connection::addresses`].
    pub fn endpoints(self) -> [EndpointId; 2] {
        [EndpointId(self.0 << 1), EndpointId(self.0 << 1 | 1)]
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// One of a connection's two endpoints.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct EndpointId(pub u32);

impl EndpointId {
    pub fn connection(self) -> ConnectionId {
        ConnectionId(self.0 >> 1)
    }

    /// The other endpoint of the same connection.
    pub fn peer(self) -> EndpointId {
        EndpointId(self.0 ^ 1)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Transport {
    Tcp,
    Sctp,
}

impl Transport {
    pub fn name(self) -> &'static str {
        match self {
            Transport::Tcp => "tcp",
            Transport::Sctp => "sctp",
        }
    }
}

/// What made the record of some traffic, and so how much of the transport it shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Recorder {
    /// Packets, as they were sent.
    #[default]
    Probe,
    /// TCP bytes that Wireshark put together, and that may repeat a segment which it exported too.
    Reassembler,
    /// Messages, from an export or a trace.
    Export,
    /// Messages with no addresses, or with made-up ones.
    Log,
}

impl Recorder {
    /// With no sequence numbers, a message that is missing leaves no sign.
    pub fn hides_loss(self) -> bool {
        matches!(self, Recorder::Export | Recorder::Log)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Connection {
    pub id: ConnectionId,
    pub transport: Transport,
    /// The first address seen for each endpoint.
    pub addresses: [SocketAddr; 2],
    /// The handshake was captured, so no request can predate the capture.
    pub from_start: bool,
    /// Tells apart tunnels that carry the same addresses; 0 outside any.
    pub tunnel: u32,
    pub recorder: Recorder,
}

/// How a connection left the capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Closure {
    /// FIN or SHUTDOWN.
    Orderly,
    /// RST or ABORT.
    Reset,
    /// A new connection took its addresses and ports.
    Replaced,
    /// It was dropped from memory, being long idle or over a limit, and may still be up.
    Forgotten,
}
