//! Holds all traffic back for a moment when one packet raises a question that the next ones may
//! answer. Holding back only its own connection would reorder it against the others, and a
//! relayed message would come before the one that caused it.

use std::collections::VecDeque;

use super::slots::Handle;
use super::table::ConnTable;
use crate::capture::{FrameId, FrameTime};
use crate::net::packet::Packet;
use crate::net::{ParserState, Protocol};
use crate::time::Time;

/// As long as an acknowledgement may be delayed.
const LONGEST_HOLD: Time = Time::millis(250);
const MOST_PACKETS: usize = 2_048;
const MOST_BYTES: usize = 2 << 20;
/// Each packet earns this many looks at others, which keeps a very lossy capture linear.
const LOOKS_PER_PACKET: usize = 16;
const MOST_LOOKS: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::net) enum Mode {
    /// It may raise a question.
    Patient,
    /// Its question was answered, or will not be.
    Final,
    /// It is taken ahead of its turn, for its data alone.
    Early,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::net) enum HoldReason {
    /// It acknowledges data below `end` that has not shown: lost, or only late?
    Overtaking { sender: Handle, end: u64 },
    /// Its data starts at `end`, past a hole: lost by the network, or only by the capture?
    Hole { sender: Handle, end: u64 },
    /// It aborts the connection: is data still on its way?
    Abort { slot: u32 },
    /// It is the first of a direction of some SCTP association: of which?
    Partner,
}

#[derive(Clone, Copy, Debug)]
pub(in crate::net) enum Resolution {
    /// It has data that the question is about.
    Data,
    /// It acknowledges the hole.
    Proof,
    /// It runs the other way in the same association, with this tag.
    Partner(u32),
}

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

/// The question that the first packet in the queue raised.
struct Hold {
    question: HoldReason,
    /// Packets before this one were looked at.
    looked: usize,
    is_proven: bool,
}

pub(in crate::net) struct ReorderBuffer {
    queue: VecDeque<Queued>,
    bytes: usize,
    inquiry: Option<Hold>,
    looks: usize,
}

impl Default for ReorderBuffer {
    fn default() -> ReorderBuffer {
        ReorderBuffer { queue: VecDeque::new(), bytes: 0, inquiry: None, looks: MOST_LOOKS }
    }
}

impl ReorderBuffer {
    #[inline(always)]
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    /// Called for each packet.
    #[inline(always)]
    pub fn earn(&mut self) {
        self.looks = MOST_LOOKS.min(self.looks + LOOKS_PER_PACKET);
    }

    #[inline]
    pub fn push<P: Protocol>(
        &mut self,
        packet: &Packet,
        flows: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) {
        self.earn();
        if self.queue.is_empty() && flows.accept(packet, self.mode(), protocol).is_ok() {
            return;
        }
        self.enqueue(packet);
        self.drain(packet.when.clock, flows, protocol);
    }

    #[inline]
    pub fn advance<P: Protocol>(
        &mut self,
        when: FrameTime,
        flows: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) {
        if !self.queue.is_empty() {
            self.drain(when.clock, flows, protocol);
        }
        if self.queue.is_empty() {
            flows.advance(when, protocol);
        }
    }

    /// Lets through all that need wait no longer at `now`.
    #[inline(never)]
    pub fn drain<P: Protocol>(
        &mut self,
        now: Time,
        flows: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) {
        while let Some(first) = self.queue.front() {
            let Some(mut inquiry) = self.inquiry.take() else {
                match flows.accept(&first.packet(), self.mode(), protocol) {
                    Ok(()) => drop(self.take(0)),
                    Err(question) => {
                        self.inquiry = Some(Hold { question, looked: 1, is_proven: false });
                    }
                }
                continue;
            };
            let deadline = first.packet.when.clock + LONGEST_HOLD;
            let is_answered = self.look(&mut inquiry, deadline, flows, protocol);
            let is_full = self.queue.len() >= MOST_PACKETS || self.bytes >= MOST_BYTES;
            if !is_answered && !is_full && now < deadline {
                self.inquiry = Some(inquiry);
                return;
            }
            let Some(first) = self.take(0) else { return };
            // Only a patient packet can raise a question.
            let _ = flows.accept(&first.packet(), Mode::Final, protocol);
            if let (HoldReason::Hole { sender, end }, true) = (inquiry.question, inquiry.is_proven)
            {
                flows.give_up(sender, end, first.packet.when, protocol);
            }
        }
    }

    #[inline]
    fn mode(&self) -> Mode {
        if self.looks >= MOST_PACKETS { Mode::Patient } else { Mode::Final }
    }

    /// Whether the packets that came since the last look settle the question.
    fn look<P: Protocol>(
        &mut self,
        inquiry: &mut Hold,
        deadline: Time,
        flows: &mut ConnTable<P::Parser>,
        protocol: &mut P,
    ) -> bool {
        while let (Some(first), Some(later)) = (self.queue.front(), self.queue.get(inquiry.looked))
        {
            if later.packet.when.clock > deadline {
                return true;
            }
            self.looks = self.looks.saturating_sub(1);
            match (flows.clue(inquiry.question, &first.packet(), &later.packet()), inquiry.question)
            {
                (None, _) => {}
                (Some(Resolution::Proof), _) => inquiry.is_proven = true,
                (Some(Resolution::Partner(tag)), _) => {
                    flows.pair(&first.packet(), tag, protocol);
                    return true;
                }
                (Some(Resolution::Data), HoldReason::Hole { .. }) if !inquiry.is_proven => {
                    return true;
                }
                (Some(Resolution::Data), question) => {
                    if let Some(early) = self.take(inquiry.looked) {
                        let _ = flows.accept(&early.packet(), Mode::Early, protocol);
                    }
                    if flows.is_filled(question) {
                        return true;
                    }
                    continue;
                }
            }
            inquiry.looked += 1;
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

impl<S: ParserState> ConnTable<S> {
    fn is_filled(&self, question: HoldReason) -> bool {
        let (HoldReason::Overtaking { sender, end } | HoldReason::Hole { sender, end }) = question
        else {
            return false;
        };
        self.table.get(sender.slot).is_none_or(|flow| !flow.lacks(sender.side, end))
    }
}
