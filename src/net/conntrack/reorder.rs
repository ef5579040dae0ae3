//! Holds all traffic back for a moment when the next packets may show how to read the one
//! that has come. Holding back only its own connection would reorder it against the others, and a
//! relayed message would come before the one that caused it.

use std::collections::VecDeque;

use super::hold::{HoldReason, Mode, Resolution};
use super::table::ConnTable;
use crate::capture::{FrameId, FrameTime};
use crate::net::Protocol;
use crate::net::packet::Packet;
use crate::time::Time;

/// As long as an acknowledgement may be delayed.
const LONGEST_HOLD: Time = Time::millis(250);
const MOST_PACKETS: usize = 2_048;
const MOST_BYTES: usize = 2 << 20;
/// Each packet adds this many looks at others to the budget, which keeps a very lossy capture linear.
const LOOKS_PER_PACKET: usize = 16;
const MOST_LOOKS: usize = 1 << 20;

struct Queued {
    packet: Packet<'static>,
    payload: Vec<u8>,
    fragments: Vec<FrameId>,
}

impl Queued {
    fn packet(&self) -> Packet<'_> {
        Packet { payload: &self.payload, fragments: &self.fragments, ..self.packet }
    }
}

/// Why the first packet in the queue waits.
struct Hold {
    hold_reason: HoldReason,
    /// Packets before this one were looked at.
    looked: usize,
    is_proven: bool,
}

pub struct ReorderBuffer {
    queue: VecDeque<Queued>,
    bytes: usize,
    hold: Option<Hold>,
    looks: usize,
}

impl Default for ReorderBuffer {
    fn default() -> ReorderBuffer {
        ReorderBuffer { queue: VecDeque::new(), bytes: 0, hold: None, looks: MOST_LOOKS }
    }
}

impl ReorderBuffer {
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    /// Called for each packet.
    #[inline]
    pub fn add_budget(&mut self) {
        self.looks = MOST_LOOKS.min(self.looks + LOOKS_PER_PACKET);
    }

    pub fn push<P: Protocol>(
        &mut self,
        packet: &Packet,
        table: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) {
        self.add_budget();
        if self.queue.is_empty() && table.accept(packet, self.mode(), protocol).is_ok() {
            return;
        }
        self.enqueue(packet);
        self.drain(packet.when.clock, table, protocol);
    }

    pub fn advance<P: Protocol>(
        &mut self,
        when: FrameTime,
        table: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) {
        if !self.queue.is_empty() {
            self.drain(when.clock, table, protocol);
        }
        if self.queue.is_empty() {
            table.advance(when, protocol);
        }
    }

    /// Lets through all that need wait no longer at `now`.
    pub fn drain<P: Protocol>(
        &mut self,
        now: Time,
        table: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) {
        while let Some(first) = self.queue.front() {
            let Some(mut hold) = self.hold.take() else {
                match table.accept(&first.packet(), self.mode(), protocol) {
                    Ok(()) => drop(self.take(0)),
                    Err(hold_reason) => {
                        self.hold = Some(Hold { hold_reason, looked: 1, is_proven: false });
                    }
                }
                continue;
            };
            let deadline = first.packet.when.clock + LONGEST_HOLD;
            let is_resolved = self.look(&mut hold, deadline, table, protocol);
            let is_full = self.queue.len() >= MOST_PACKETS || self.bytes >= MOST_BYTES;
            if !is_resolved && !is_full && now < deadline {
                self.hold = Some(hold);
                return;
            }
            let Some(first) = self.take(0) else { return };
            // In this mode it cannot be held again.
            let _ = table.accept(&first.packet(), Mode::Final, protocol);
            if let (HoldReason::Hole { sender, end }, true) = (hold.hold_reason, hold.is_proven) {
                table.give_up(sender, end, first.packet.when, protocol);
            }
        }
    }

    fn mode(&self) -> Mode {
        if self.looks >= MOST_PACKETS { Mode::MayHold } else { Mode::Final }
    }

    /// Whether the packets that came since the last look resolve the hold.
    fn look<P: Protocol>(
        &mut self,
        hold: &mut Hold,
        deadline: Time,
        table: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) -> bool {
        while let (Some(first), Some(later)) = (self.queue.front(), self.queue.get(hold.looked)) {
            if later.packet.when.clock > deadline {
                return true;
            }
            self.looks = self.looks.saturating_sub(1);
            match (
                table.resolve(hold.hold_reason, &first.packet(), &later.packet()),
                hold.hold_reason,
            ) {
                (None, _) => {}
                (Some(Resolution::Proof), _) => hold.is_proven = true,
                (Some(Resolution::Partner(tag)), _) => {
                    table.pair(&first.packet(), tag, protocol);
                    return true;
                }
                (Some(Resolution::Data), HoldReason::Hole { .. }) if !hold.is_proven => {
                    return true;
                }
                (Some(Resolution::Data), hold_reason) => {
                    if let Some(early) = self.take(hold.looked) {
                        let _ = table.accept(&early.packet(), Mode::Early, protocol);
                    }
                    if table.is_filled(hold_reason) {
                        return true;
                    }
                    continue;
                }
            }
            hold.looked += 1;
        }
        false
    }

    fn enqueue(&mut self, packet: &Packet) {
        self.bytes += packet.payload.len();
        self.queue.push_back(Queued {
            packet: Packet { payload: &[], fragments: &[], ..*packet },
            payload: packet.payload.to_vec(),
            fragments: packet.fragments.to_vec(),
        });
    }

    fn take(&mut self, index: usize) -> Option<Queued> {
        self.queue.remove(index).inspect(|taken| self.bytes -= taken.payload.len())
    }
}
