//! Link layers, tunnels, IP fragments, TCP, SCTP and TLS: yields each connection's bytes in order.

mod connection;

pub use connection::{Closure, Connection, ConnectionId, End, Transport};
