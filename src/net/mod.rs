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
mod skew;
mod stack;
mod tcp;
pub mod tls;
mod unreadable;

pub use connection::{Closure, Connection, ConnectionId, EndpointId, Recorder, Transport};
pub use packet_log::{PacketFacts, PacketLog};
pub use parser::{
    ConnInfo, Interest, ParserState, Place, Protocol, Side, StreamChunk, UserMessage,
};
pub use quality::{CUT_LINK_HEADER, WireQuality};
#[cfg(test)]
pub use quality::{LimitsReached, OtherProtocol};
pub use signal::{AttemptFailure, FailedAttempt, Signal};
pub use skew::mend_clocks;
pub use stack::NetStack;
pub use unreadable::Unreadable;
