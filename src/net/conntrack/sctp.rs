//! What an SCTP packet does to its association.

use super::associations::are_partners;
use super::conn::Reassembly;
use super::hold::{HoldReason, Mode, Resolution};
use super::key::{Key, KeyType};
use super::slots::Handle;
use super::table::ConnTable;
use crate::net::packet::Packet;
use crate::net::sctp::Association;
use crate::net::sctp::chunk::{self, Chunk, chunks};
use crate::net::{Interest, ParserState, Protocol};

impl<S: ParserState> ConnTable<S> {
    /// The slot of the association that took the packet.
    pub fn accept_sctp<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        tag: u32,
        mode: Mode,
        protocol: &mut P,
    ) -> Result<Option<u32>, HoldReason> {
        let sender = match self.find_sctp(packet, tag) {
            None => self.place_sctp(packet, tag, mode, protocol)?,
            known => known,
        };
        let Some(sender) = sender else { return Ok(None) };
        let Some(conn) = self.slots.get_mut(sender.slot) else { return Ok(None) };
        let is_open = conn.closed.is_none();
        // A first message that is half there is worth waiting for, too.
        let matters = conn.parser.interest() == Interest::Wanted || conn.held > 0;
        let may_hold = mode == Mode::MayHold && is_open && matters;
        let (Reassembly::Sctp(association), mut sink) =
            conn.split(protocol, &mut self.quality.limits)
        else {
            return Ok(None);
        };
        if may_hold && let Some(hold_reason) = hold_reason(association, sender, packet) {
            return Err(hold_reason);
        }
        let had_data = association.has_data();
        let end =
            association.receive(sender.side, packet, is_open && mode != Mode::Early, &mut sink);
        let has_first_data = !had_data && association.has_data();
        conn.detect_signals(sender.side, packet, protocol);
        if has_first_data {
            self.replace_predecessors(sender.slot, packet, protocol);
        }
        if let Some(closure) = end.filter(|_| is_open) {
            self.close(sender.slot, packet.when, closure, protocol);
        }
        Ok(Some(sender.slot))
    }

    pub fn resolve_sctp(
        &self,
        hold_reason: HoldReason,
        held_packet: &Packet,
        later: &Packet,
        tag: u32,
    ) -> Option<Resolution> {
        if hold_reason == HoldReason::Partner {
            return are_partners(held_packet, later).then_some(Resolution::Partner(tag));
        }
        let from = self.find_sctp(later, tag).or_else(|| self.find_by_tag(later, tag))?;
        let Reassembly::Sctp(association) = &self.slots.get(from.slot)?.reassembly else {
            return None;
        };
        let end = match hold_reason {
            HoldReason::Overtaking { sender, end } if sender == from => end,
            HoldReason::Abort { slot } if slot == from.slot => u64::MAX,
            _ => return None,
        };
        let own = &association.0[from.side.index()];
        let fills = |chunk| matches!(chunk, Chunk::Data(data) if own.is_filled_by(data.tsn, end));
        chunks(later).any(fills).then_some(Resolution::Data)
    }

    /// A handshake is always placed afresh, since it brings tags.
    fn find_sctp(&self, packet: &Packet, tag: u32) -> Option<Handle> {
        let key = Key::directed(KeyType::Sctp, &packet.tuple, tag);
        self.slots.find(&key).filter(|_| !chunk::is_handshake(packet))
    }
}

/// Control chunks come before data, so the first that matters settles it.
fn hold_reason(association: &Association, sender: Handle, packet: &Packet) -> Option<HoldReason> {
    match chunks(packet).find(|chunk| !matches!(chunk, Chunk::Other))? {
        Chunk::Ack { cumulative, .. } => {
            let end = association.0[sender.side.peer().index()].overtaken_by(cumulative)?;
            Some(HoldReason::Overtaking { sender: sender.flipped(true), end })
        }
        Chunk::End { .. } => Some(HoldReason::Abort { slot: sender.slot }),
        _ => None,
    }
}
