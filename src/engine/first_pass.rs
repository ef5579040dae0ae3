//! A capture that has been read to its end: its journal, and the final names of its nodes.

use std::io;

use super::pipeline;
use crate::capture::FrameId;
use crate::extract::{Reading, Source, WireEvent};
use crate::journal::Journal;
use crate::state::{Event, Replay, Tables};
use crate::time::Time;
use crate::topology::{Scene, Topology};
use crate::track::{Settings, Tracker};

pub struct Recorded {
    pub tracker: Tracker,
    pub topology: Topology,
    pub journal: Journal,
    pub reading: Reading,
}

impl Recorded {
    pub fn read(source: Source, settings: Settings) -> Recorded {
        Recorded::read_with(source, settings, |_| {})
    }

    /// The same, with each event shown to `spectator` too.
    pub fn read_with(
        source: Source,
        settings: Settings,
        spectator: impl FnMut(&WireEvent<'_>) + Send,
    ) -> Recorded {
        let (mut tracker, mut journal) = (Tracker::new(settings), Journal::default());
        let reading = pipeline::read(
            source,
            tracker.scanner(),
            spectator,
            #[inline(always)]
            |note| {
                tracker.observe(note);
                journal.take_if_full(&mut tracker.journal);
            },
        );
        reading.last.into_iter().for_each(|last| tracker.advance(last));
        tracker.finish();
        journal.take_last(&mut tracker.journal);
        Recorded { topology: tracker.final_topology(), tracker, journal, reading }
    }

    pub fn scene(&self) -> Scene<'_> {
        let scene = self.tracker.scene(&self.topology);
        Scene { is_whole: true, start: self.reading.capture.first.unwrap_or(scene.start), ..scene }
    }

    /// The last packet's time.
    pub fn end(&self) -> Time {
        self.reading.capture.clock
    }

    /// Gives every change to the tables and the peers, in time order.
    pub fn events<E: From<io::Error>>(
        &self,
        mut visit: impl FnMut(&Event) -> Result<(), E>,
    ) -> Result<(), E> {
        let (scene, mut replay) = (self.scene(), Replay::default());
        self.journal.read(|record| {
            replay.apply(&scene, record);
            replay.events().iter().try_for_each(&mut visit)
        })?;
        replay.advance(self.end());
        replay.events().iter().try_for_each(visit)
    }

    /// The tables at an instant; with `frame`, before any later packet of that same instant.
    pub fn tables_at(&self, time: Time, frame: Option<FrameId>) -> io::Result<Tables> {
        let (scene, mut replay, mut past) = (self.scene(), Replay::default(), false);
        self.journal.read(|record| {
            let later_frame = frame.is_some_and(|frame| {
                record.at.frame.file() == frame.file() && record.at.frame > frame
            });
            past |= record.at.time > time || (record.at.time == time && later_frame);
            if !past {
                replay.apply(&scene, record);
            }
            io::Result::Ok(())
        })?;
        replay.advance(time);
        Ok(replay.tables)
    }
}
