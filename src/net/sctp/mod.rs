//! SCTP reassembly.

pub mod chunk;
mod direction;
mod fragments;
#[cfg(test)]
mod tests;

use super::sink::Sink;
pub use chunk::is_packet;
use chunk::{Chunk, chunks};
use direction::Direction;

use super::packet::Packet;
use super::reassembly::Directions;
use super::{Closure, Protocol, Side};

pub type Association = Directions<Direction>;

impl Association {
    pub fn has_data(&self) -> bool {
        self.0[0].has_data || self.0[1].has_data
    }

    /// How the packet ends the association, if it does.
    pub fn receive<P: Protocol>(
        &mut self,
        side: Side,
        packet: &Packet,
        takes_acks: bool,
        sink: &mut Sink<P>,
    ) -> Option<Closure> {
        let [own, peer] = side.order_mut(&mut self.0);
        let (mut end, duplicates) = (None, sink.counts.duplicates);
        let mut is_data_cut = false;
        for chunk in chunks(packet) {
            match chunk {
                Chunk::Data(data) => {
                    own.receive(side, data, packet, peer.is_from_start(), sink);
                    is_data_cut = data.is_cut || packet.missing > 3;
                }
                Chunk::Ack { cumulative: tsn, .. } if takes_acks => {
                    peer.acknowledge(side.peer(), tsn, own.is_from_start(), packet.when, sink);
                }
                Chunk::Init { tsn, .. } => {
                    own.initialise(tsn);
                    sink.info.from_start |= !own.has_data && !peer.has_data;
                }
                Chunk::End { closure, .. } => end = Some(closure),
                Chunk::Ack { .. } | Chunk::Other => {}
            }
        }
        if is_data_cut && sink.counts.duplicates == duplicates {
            sink.gap(side, 0, packet.when);
        }
        end
    }
}
