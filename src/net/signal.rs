//! What TCP and SCTP show of a connection's health. These are facts; others judge them.

use std::net::SocketAddr;

use super::{Closure, Transport};
use crate::capture::FrameTime;
use serde::{Deserialize, Serialize};

/// Something that one endpoint did. It is given once, however often it was captured.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Signal {
    /// It sent the connection's first FIN or SHUTDOWN.
    Close,
    /// It sent a RST or an ABORT.
    Reset,
    /// It can receive no more: its window, or a_rwnd, fell to 0.
    ZeroWindow,
    /// Its window is above 0 again.
    WindowOpened,
    /// It sent a packet of data again, from the first address to the second. The earlier packet
    /// may have been lost before the point of capture.
    Retransmission([SocketAddr; 2]),
    /// After retransmissions, it stopped sending new data to this address of a multihomed peer.
    PathFailed(SocketAddr),
    /// It sends new data there again.
    PathRestored(SocketAddr),
    /// It acknowledges data that its peer has been sending for a while, and has sent none itself.
    /// So its direction is in the capture.
    OnlyAcknowledges,
}

/// A SYN or an INIT that led to no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FailedAttempt {
    pub transport: Transport,
    pub client: SocketAddr,
    pub server: SocketAddr,
    /// As in [`Connection`](super::Connection).
    pub tunnel: u32,
    /// Of the SYN or INIT.
    pub began: FrameTime,
    pub failure: AttemptFailure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AttemptFailure {
    /// The server answered with a RST or an ABORT.
    Refused,
    /// Nothing came back for 3 s. A SYN or INIT that is repeated after that is another attempt.
    Unanswered,
    /// The handshake was answered, and then one endpoint closed or reset the connection.
    Closed { by_client: bool, closure: Closure },
}
