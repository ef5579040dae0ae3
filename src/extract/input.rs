//! A capture, and what is needed to find the messages in it.

use std::cell::Cell;

use std::ops::ControlFlow;

use super::{Extractor, ExtractorOptions, TemplateMatcher, WireEvent};
use crate::capture::{Capture, CaptureSummary, Frame, FrameId, FrameTime};
use crate::net::{WireQuality, mend_clocks};
use crate::time::Time;

/// Reassembly waits no longer than this for a lost packet.
const LONGEST_HOLD: Time = Time::seconds(65);

/// What reading a capture showed, beside its events.
#[derive(Clone, Debug, Default)]
pub struct ReadSummary {
    pub capture: CaptureSummary,
    pub quality: WireQuality,
    /// The last packet, and the one that was asked for if it is there.
    pub last: Option<FrameTime>,
    pub sought: Option<FrameTime>,
}

/// What reading brings, in turn.
#[derive(Clone, Copy)]
pub enum Reading<'a> {
    Packet(&'a Frame<'a>),
    Event(WireEvent<'a>),
    /// Every message up to this time has been given; [`Time::MAX`] means all so far.
    Settled(Time),
}

impl ReadSummary {
    /// Why what was read is no ground for any result.
    pub fn failure(&self) -> Option<String> {
        match &self.capture.shrunk {
            Some(file) => Some(changed(file)),
            None => self.quality.unreadable(self.capture.packets),
        }
    }
}

/// The failure of a file that did not stay as it was.
pub fn changed(file: &str) -> String {
    format!("{file}: the file shrank or was replaced while it was read; copy it, and read the copy")
}

pub struct Input {
    pub capture: Capture,
    pub options: ExtractorOptions,
    /// A frame whose time is wanted.
    pub seek: Option<FrameId>,
}

impl Input {
    pub fn new(mut capture: Capture) -> Input {
        mend_clocks(&mut capture);
        Input { capture, options: ExtractorOptions::default(), seek: None }
    }

    /// Gives events to `sink` until the capture ends or `sink` breaks.
    #[cfg(test)]
    pub fn read(self, mut sink: impl FnMut(&WireEvent<'_>) -> ControlFlow<()>) -> ReadSummary {
        self.read_packets(|reading| match reading {
            Reading::Event(event) => sink(&event),
            _ => ControlFlow::Continue(()),
        })
    }

    /// The same, with each packet before its events.
    pub fn read_packets(self, mut sink: impl FnMut(Reading<'_>) -> ControlFlow<()>) -> ReadSummary {
        let stopped = Cell::new(false);
        self.run(
            None,
            || stopped.get(),
            |reading| stopped.set(stopped.get() || sink(reading).is_break()),
        )
    }

    /// Gives every event, and each message with its template.
    pub fn scan(
        self,
        matcher: TemplateMatcher,
        mut sink: impl FnMut(WireEvent<'_>),
    ) -> ReadSummary {
        self.run(
            Some(matcher),
            || false,
            #[inline(always)]
            |reading| {
                if let Reading::Event(event) = reading {
                    sink(event)
                }
            },
        )
    }

    fn run(
        mut self,
        matcher: Option<TemplateMatcher>,
        is_stopped: impl Fn() -> bool,
        mut sink: impl FnMut(Reading<'_>),
    ) -> ReadSummary {
        let (mut extractor, mut sought) = (Extractor::new(&self.options, matcher), None);
        while !is_stopped()
            && let Some(frame) = self.capture.next_frame()
        {
            sink(Reading::Packet(&frame));
            extractor.push(&frame, &mut |event| sink(Reading::Event(event)));
            let settled =
                if extractor.is_idle() { Time::MAX } else { frame.when.clock - LONGEST_HOLD };
            sink(Reading::Settled(settled));
            if Some(frame.when.frame) == self.seek {
                sought = Some(frame.when);
            }
        }
        extractor.finish(&mut |event| sink(Reading::Event(event)));
        sink(Reading::Settled(Time::MAX));
        let (quality, last) = (extractor.quality(), extractor.last());
        ReadSummary { capture: self.capture.summary(), quality, last, sought }
    }
}
