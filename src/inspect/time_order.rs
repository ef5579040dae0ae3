//! Puts chosen messages in time order. One that waited behind a lost packet is read after later
//! ones of other connections.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::viewer::Viewer;
use crate::capture::{FrameId, FrameTime};
use crate::diameter::Message;
use crate::extract::{CapturedMessage, MessageId};
use crate::filter::{Context, Displayed};
use crate::limits;
use crate::net::PacketFacts;
use crate::time::Time;

pub struct HeldMessage {
    /// Without its bytes.
    captured: CapturedMessage<'static>,
    bytes: Vec<u8>,
    request: Option<FrameTime>,
    packet: Option<Arc<PacketFacts>>,
    displayed: Displayed,
}

impl HeldMessage {
    pub fn with_context<T>(&self, viewer: &Viewer, show: impl FnOnce(&Context<'_>) -> T) -> T {
        let message = Message { bytes: &self.bytes, ..self.captured.message };
        let captured = CapturedMessage { message, ..self.captured };
        let HeldMessage { request, displayed, .. } = *self;
        let packet = self.packet.as_ref();
        show(&Context { request, packet, displayed, ..viewer.context(&captured) })
    }

    fn cost(&self) -> usize {
        let packet = self.packet.as_ref().map_or(0, |packet| 2 * packet.bytes.len());
        size_of::<HeldMessage>() + self.bytes.len() + packet
    }
}

#[derive(Default)]
pub struct TimeOrder {
    held: BTreeMap<(Time, FrameId, MessageId), HeldMessage>,
    bytes: usize,
    displayed: Displayed,
}

impl TimeOrder {
    pub fn push(&mut self, context: &Context<'_>) {
        let &CapturedMessage { id, when, message, .. } = context.captured;
        let empty = Message { header: message.header, bytes: &[] };
        let held = HeldMessage {
            captured: CapturedMessage {
                earlier_frames: &[],
                message: empty,
                original: None,
                ..*context.captured
            },
            bytes: message.bytes.into(),
            request: context.request,
            packet: context.packet.cloned(),
            displayed: Displayed::default(),
        };
        self.bytes += held.cost();
        self.held.insert((when.clock, when.frame, id), held);
    }

    /// The earliest, if it is no later than `time` or memory is short.
    pub fn pop(&mut self, time: Time) -> Option<HeldMessage> {
        let is_full = self.bytes > limits::REORDER_BYTES;
        let mut held =
            self.held.first_entry().filter(|first| first.key().0 <= time || is_full)?.remove();
        self.bytes -= held.cost();
        held.displayed = self.displayed;
        self.displayed = self.displayed.after(held.captured.when);
        Some(held)
    }
}
