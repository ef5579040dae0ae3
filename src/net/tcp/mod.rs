//! TCP reassembly.

mod stream;
#[cfg(test)]
mod tests;

use super::sink::Sink;
pub use stream::Stream;

use super::packet::{Packet, TcpHeader};
use super::reassembly::Directions;
use super::{Protocol, Side};

pub type Streams = Directions<Stream>;

impl Streams {
    /// The sender's stream, then its peer's.
    pub fn of(&self, side: Side) -> [&Stream; 2] {
        side.order(&self.0)
    }

    pub fn receive<P: Protocol>(
        &mut self,
        side: Side,
        packet: &Packet,
        tcp: TcpHeader,
        sink: &mut Sink<P>,
    ) {
        let [own, peer] = side.order_mut(&mut self.0);
        // First, so that a request which waited behind a hole comes before its answer.
        if let Some(ack) = tcp.ack {
            peer.acknowledge(side.peer(), ack, own.is_from_start(), packet.when, sink);
        }
        if !tcp.rst {
            own.receive(side, packet, tcp, peer.is_from_start(), sink);
        }
    }
}
