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
    /// No message that is still to come is earlier than this; [`Time::MAX`] while none waits.
    settled: Time,
    displayed: Displayed,
}

impl TimeOrder {
    /// Gives it back if it can be shown at once.
    pub fn push<'a>(&mut self, context: &Context<'a>) -> Option<Context<'a>> {
        let &CapturedMessage { id, when, message, .. } = context.captured;
        if self.settled == Time::MAX {
            return Some(Context { displayed: self.show(when), ..*context });
        }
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
        None
    }

    /// Every message up to this time has been pushed.
    pub fn settle(&mut self, time: Time) {
        self.settled = time;
    }

    /// What was shown before a message of this packet.
    fn show(&mut self, when: FrameTime) -> Displayed {
        let after = self.displayed.after(when);
        std::mem::replace(&mut self.displayed, after)
    }

    /// The earliest, if it is settled or memory is short.
    pub fn pop(&mut self) -> Option<HeldMessage> {
        let (time, is_full) = (self.settled, self.bytes > limits::REORDER_BYTES);
        let mut held =
            self.held.first_entry().filter(|first| first.key().0 <= time || is_full)?.remove();
        self.bytes -= held.cost();
        held.displayed = self.show(held.captured.when);
        Some(held)
    }
}
