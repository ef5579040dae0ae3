//! A capture that has been read to its end: its journal, and the final names of its nodes.

use std::io;

use super::pipeline;
use crate::capture::FrameId;
use crate::extract::{Input, ReadSummary, WireEvent};
use crate::fast_paths::FastPaths;
use crate::journal::Journal;
use crate::state::{Event, Replay, Tables};
use crate::time::Time;
use crate::topology::{NetworkView, Topology};
use crate::track::{Settings, Tracker};

pub struct FirstPass {
    pub tracker: Tracker,
    pub topology: Topology,
    pub journal: Journal,
    pub summary: ReadSummary,
    pub fast_paths: FastPaths,
}

impl FirstPass {
    pub fn read(input: Input, settings: Settings) -> FirstPass {
        FirstPass::read_with(input, settings, |_| {})
    }

    /// The same, with each event shown to `observer` too.
    pub fn read_with(
        input: Input,
        settings: Settings,
        observer: impl FnMut(&WireEvent<'_>) + Send,
    ) -> FirstPass {
        let fast_paths = input.options.fast_paths;
        let (mut tracker, mut journal) = (Tracker::new(settings, fast_paths), Journal::default());
        let summary = pipeline::read(input, tracker.matcher(), observer, |item| {
            tracker.observe(item);
            journal.take_if_full(tracker.journal());
        });
        summary.last.into_iter().for_each(|last| _ = tracker.advance(last));
        tracker.finish();
        journal.take_last(tracker.journal());
        FirstPass { topology: tracker.final_topology(), tracker, journal, summary, fast_paths }
    }

    pub fn network(&self) -> NetworkView<'_> {
        let network = self.tracker.network(&self.topology);
        NetworkView {
            is_whole: true,
            start: self.summary.capture.first.unwrap_or(network.start),
            ..network
        }
    }

    /// The last packet's time.
    pub fn end(&self) -> Time {
        self.summary.capture.clock
    }

    /// Gives every change to the tables and the peers, in time order.
    pub fn events<E: From<io::Error>>(
        &self,
        mut visit: impl FnMut(&Event) -> Result<(), E>,
    ) -> Result<(), E> {
        let (network, mut replay) = (self.network(), Replay::default());
        self.journal.read(|record| {
            replay.apply(&network, record);
            replay.events().iter().try_for_each(&mut visit)
        })?;
        replay.advance(self.end());
        replay.events().iter().try_for_each(visit)
    }

    /// The tables at an instant; with `frame`, before any later packet of that same instant.
    pub fn tables_at(&self, time: Time, frame: Option<FrameId>) -> io::Result<Tables> {
        let (network, mut replay, mut past) = (self.network(), Replay::default(), false);
        self.journal.read(|record| {
            let later_frame = frame.is_some_and(|frame| {
                record.at.frame.file() == frame.file() && record.at.frame > frame
            });
            past |= record.at.time > time || (record.at.time == time && later_frame);
            if !past {
                replay.apply(&network, record);
            }
            io::Result::Ok(())
        })?;
        replay.advance(time);
        Ok(replay.tables)
    }
}
