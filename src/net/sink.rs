//! The way up from reassembly to the protocol.

use super::packet::FlowTuple;
use super::quality::{ConnCounts, LimitsReached};
use super::{ConnInfo, Protocol, Side, StreamChunk, UserMessage};
use crate::capture::FrameTime;

pub struct Sink<'a, P: Protocol> {
    pub protocol: &'a mut P,
    pub parser: &'a mut P::Parser,
    pub info: &'a mut ConnInfo,
    pub counts: &'a mut ConnCounts,
    pub limits: &'a mut LimitsReached,
}

impl<P: Protocol> Sink<'_, P> {
    #[inline]
    pub fn stream(&mut self, side: Side, chunk: StreamChunk) {
        self.protocol.stream(self.parser, self.info, side, chunk);
    }

    #[inline]
    pub fn message(&mut self, side: Side, message: UserMessage) {
        self.protocol.message(self.parser, self.info, side, message);
    }

    /// For a message that came by `tuple`, which matters only on a link with several.
    #[inline]
    pub fn message_by(&mut self, side: Side, tuple: &FlowTuple, message: UserMessage) {
        let addresses = (!self.info.other_addresses.is_empty()).then(|| tuple.addresses());
        self.message(side, UserMessage { addresses: addresses.as_ref(), ..message });
    }

    pub fn gap(&mut self, side: Side, lost: u64, when: FrameTime) {
        self.counts.lost += lost;
        self.protocol.gap(self.parser, self.info, side, lost, when);
    }

    /// What was counted as lost came after all.
    pub fn recovered(&mut self, count: u64) {
        self.counts.lost = self.counts.lost.saturating_sub(count);
    }
}
