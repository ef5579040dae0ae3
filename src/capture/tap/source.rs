//! What all live sources have in common.

use std::ops::ControlFlow;
use std::time::Duration;

use super::TapError;
use crate::capture::{CaptureSummary, Frame};
use crate::time::Time;

/// The pause before a silent source is asked again.
pub(super) const PAUSE: Duration = Duration::from_millis(10);
/// How long a packet may take to reach us. On a silent link, the clock stays this far behind.
pub(super) const LATENCY: Duration = Duration::from_millis(60);

/// Takes a frame, and says whether more are wanted.
pub type FrameSink<'a> = dyn FnMut(&Frame<'_>) -> ControlFlow<()> + 'a;

/// Packets that the kernel or the card had no room for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Drops {
    pub packets: u64,
    /// They came between these times, which may be ahead of the frames read so far.
    pub from: Time,
    pub to: Time,
}

/// What one look at a source showed, beside its frames.
#[derive(Clone, Copy, Debug, Default)]
pub struct Poll {
    /// No frame from before this time is still expected.
    pub now: Time,
    pub drops: Option<Drops>,
    pub ended: bool,
}

pub trait Tap {
    /// Gives `sink` some of the frames that wait. If there are none, it pauses for a moment.
    fn poll(&mut self, sink: &mut FrameSink<'_>) -> Result<Poll, TapError>;

    /// Makes the source end after the frames that have arrived by now.
    fn stop(&mut self);

    /// Of the frames given so far.
    fn summary(&self) -> CaptureSummary;
}

pub(super) fn span(duration: Duration) -> Time {
    Time(duration.as_nanos().try_into().unwrap_or(i64::MAX))
}
