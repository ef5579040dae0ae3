//! Link layers, tunnels, IP fragments, TCP, SCTP and TLS: yields each connection's bytes in order.

mod connection;
mod conntrack;
mod decode;
mod detector;
mod holes;
mod packet;
mod packet_log;
mod parser;
mod quality;
mod reassembly;
mod sctp;
mod sctp_paths;
mod signal;
mod sink;
mod stack;
mod tcp;
pub mod tls;

pub use connection::{Closure, Connection, ConnectionId, EndpointId, Transport};
pub use packet_log::{PacketFacts, PacketLog};
pub use parser::{
    ConnInfo, Interest, ParserState, Place, Protocol, Side, StreamChunk, UserMessage,
};
pub use quality::WireQuality;
#[cfg(test)]
pub use quality::{LimitsReached, OtherProtocol};
pub use signal::{AttemptFailure, FailedAttempt, Signal};
pub use stack::NetStack;
