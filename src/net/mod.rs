//! Link layers, tunnels, IP fragments, TCP, SCTP and TLS: yields each connection's bytes in order.

mod connection;
mod decode;
mod duplex;
mod express;
mod flow;
mod flows;
mod fragments;
mod holes;
mod key;
mod key_map;
mod lookahead;
mod network;
mod packet;
mod protocol;
mod quality;
mod sctp;
mod table;
mod tcp;
pub mod tls;

pub use connection::{Closure, Connection, ConnectionId, EndpointId, Transport};
pub use network::NetStack;
pub use protocol::{
    ConnInfo, Interest, ParserState, Place, Protocol, Side, StreamChunk, UserMessage,
};
pub use quality::WireQuality;
#[cfg(test)]
pub use quality::{LimitsReached, OtherProtocol};
