//! The general path: gives a packet to the code for its transport.

use super::hold::{HoldReason, Mode, Resolution};

use super::table::ConnTable;
use crate::net::packet::{Packet, TransportHeader};
use crate::net::quality::L4;
use crate::net::{ParserState, Protocol};

impl<S: ParserState> ConnTable<S> {
    /// Takes a packet in; or leaves it, where the packets after it may tell what to make of it.
    pub fn accept<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        mode: Mode,
        protocol: &mut P,
    ) -> Result<(), HoldReason> {
        if mode != Mode::Early {
            self.advance(packet.when, protocol);
        }
        let (slot, l4) = match packet.header {
            TransportHeader::Tcp(tcp) => (self.accept_tcp(packet, tcp, mode, protocol)?, L4::Tcp),
            TransportHeader::Sctp { tag } => {
                (self.accept_sctp(packet, tag, mode, protocol)?, L4::Sctp)
            }
            TransportHeader::Exported(transport) => {
                (self.exported(packet, transport, protocol), L4::Tcp)
            }
        };
        let Some((slot, conn)) = slot.and_then(|slot| Some((slot, self.slots.get_mut(slot)?)))
        else {
            self.other_traffic.count_port(l4, packet.tuple.ports, 1);
            return Ok(());
        };
        conn.count_packet(packet.when.clock);
        self.account(slot, packet.when, protocol);
        Ok(())
    }

    /// Whether a later packet bears on the hold of `held_packet`.
    pub fn resolve(
        &self,
        hold_reason: HoldReason,
        held_packet: &Packet,
        later: &Packet,
    ) -> Option<Resolution> {
        let ports = held_packet.tuple.ports;
        if later.tuple.ports != ports && later.tuple.ports != [ports[1], ports[0]] {
            return None;
        }
        match (held_packet.header, later.header) {
            (TransportHeader::Tcp(_), TransportHeader::Tcp(tcp)) => {
                self.resolve_tcp(hold_reason, later, tcp)
            }
            (TransportHeader::Sctp { .. }, TransportHeader::Sctp { tag }) => {
                self.resolve_sctp(hold_reason, held_packet, later, tag)
            }
            _ => None,
        }
    }

    pub fn is_filled(&self, hold_reason: HoldReason) -> bool {
        let (HoldReason::Overtaking { sender, end } | HoldReason::Hole { sender, end }) =
            hold_reason
        else {
            return false;
        };
        self.slots.get(sender.slot).is_none_or(|conn| !conn.lacks(sender.side, end))
    }
}
