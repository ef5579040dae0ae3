//! A capture, and what is needed to find the messages in it.

use std::cell::Cell;
use std::convert::identity;
use std::ops::ControlFlow;

use super::{Extractor, ExtractorOptions, TemplateMatcher, WireEvent};
use crate::capture::{Capture, CaptureSummary, Frame, FrameId, FrameTime};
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
    pub fn read(mut self, mut sink: impl FnMut(&WireEvent<'_>) -> ControlFlow<()>) -> ReadSummary {
        let mut extractor = Extractor::new(&self.options, None);
        let (mut sought, stopped) = (None, Cell::new(false));
        // Only a closure that is an argument can have an attribute.
        let mut sink = identity(
            #[inline(always)]
            |event: WireEvent<'_>| {
                if !stopped.get() && sink(&event).is_break() {
                    stopped.set(true);
                }
            },
        );
        while !stopped.get()
            && let Some(frame) = self.capture.next_frame()
        {
            extractor.push(&frame, &mut sink);
            if Some(frame.when.frame) == self.seek {
                sought = extractor.last();
            }
        }
        self.finish(extractor, sought, sink)
    }

    /// Gives every event, each message with its print. With no need to stop at some frame, it can
    /// work on many at once.
    pub fn scan(
        mut self,
        matcher: TemplateMatcher,
        mut sink: impl FnMut(WireEvent<'_>),
    ) -> ReadSummary {
        let (mut extractor, mut sought) = (Extractor::new(&self.options, Some(matcher)), None);
        let mut seek = |frame: &Frame<'_>| {
            if Some(frame.when.frame) == self.seek {
                sought = Some(frame.when);
            }
        };
        while let Some(frame) = self.capture.next_frame() {
            seek(&frame);
            extractor.push(&frame, &mut sink);
            if let Some(frames) = self.capture.frames_at_hand() {
                extractor.push_all(frames.inspect(&mut seek), &mut sink);
            }
        }
        self.finish(extractor, sought, sink)
    }

    fn finish(
        self,
        mut extractor: Extractor,
        sought: Option<FrameTime>,
        mut sink: impl FnMut(WireEvent<'_>),
    ) -> ReadSummary {
        extractor.finish(&mut sink);
        let (quality, last) = (extractor.quality(), extractor.last());
        ReadSummary { capture: self.capture.summary(), quality, last, sought }
    }
}
