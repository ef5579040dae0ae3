//! A capture, and what is needed to find the messages in it.

use std::cell::Cell;

use std::ops::ControlFlow;

use super::{Extractor, ExtractorOptions, TemplateMatcher, WireEvent};
use crate::capture::{Capture, CaptureSummary, FrameId, FrameTime};
use crate::net::WireQuality;

/// What reading a capture showed, beside its events.
#[derive(Clone, Debug, Default)]
pub struct ReadSummary {
    pub capture: CaptureSummary,
    pub quality: WireQuality,
    /// The last packet, and the one that was asked for if it is there.
    pub last: Option<FrameTime>,
    pub sought: Option<FrameTime>,
}

pub struct Input {
    pub capture: Capture,
    pub options: ExtractorOptions,
    /// A frame whose time is wanted.
    pub seek: Option<FrameId>,
}

impl Input {
    pub fn new(capture: Capture) -> Input {
        Input { capture, options: ExtractorOptions::default(), seek: None }
    }

    /// Gives events to `sink` until the capture ends or `sink` breaks.
    pub fn read(self, mut sink: impl FnMut(&WireEvent<'_>) -> ControlFlow<()>) -> ReadSummary {
        let stopped = Cell::new(false);
        self.run(
            None,
            || stopped.get(),
            |event| stopped.set(stopped.get() || sink(&event).is_break()),
        )
    }

    /// Gives every event, and each message with its template.
    pub fn scan(self, matcher: TemplateMatcher, sink: impl FnMut(WireEvent<'_>)) -> ReadSummary {
        self.run(Some(matcher), || false, sink)
    }

    fn run(
        mut self,
        matcher: Option<TemplateMatcher>,
        is_stopped: impl Fn() -> bool,
        mut sink: impl FnMut(WireEvent<'_>),
    ) -> ReadSummary {
        let (mut extractor, mut sought) = (Extractor::new(&self.options, matcher), None);
        while !is_stopped()
            && let Some(frame) = self.capture.next_frame()
        {
            extractor.push(&frame, &mut sink);
            if Some(frame.when.frame) == self.seek {
                sought = Some(frame.when);
            }
        }
        extractor.finish(&mut sink);
        let (quality, last) = (extractor.quality(), extractor.last());
        ReadSummary { capture: self.capture.summary(), quality, last, sought }
    }
}
