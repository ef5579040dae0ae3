//! One live run: moves frames from a tap to the monitor, the saved file and the metrics.

use crate::cli::failure::Failure;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::exporter::Exporter;
use super::recording::Recording;
use crate::capture::tap::{Tap, TapError};
use crate::engine::LiveAnalysis;
use crate::extract::WireEvent;
use crate::output::document::{Remark, Report};
use crate::output::text::counted;
use crate::output::{LiveClock, metrics};
use crate::state::Event;
use crate::time::Time;

/// Spaces out a recurring job, the more the longer it takes, so that the tap is never starved.
struct Pace {
    next: Instant,
    /// The pause, in multiples of the job's own time, and its bounds.
    rest: u32,
    millis: [u64; 2],
}

impl Pace {
    fn new(rest: u32, millis: [u64; 2]) -> Pace {
        Pace { next: Instant::now(), rest, millis }
    }

    fn run<T>(&mut self, job: impl FnOnce() -> T) -> Option<T> {
        let start = Some(Instant::now()).filter(|&now| now >= self.next)?;
        let (result, [least, most]) = (job(), self.millis.map(Duration::from_millis));
        self.next = Instant::now() + (start.elapsed() * self.rest).clamp(least, most);
        Some(result)
    }
}

/// What ends a run, beside the end of its source.
#[derive(Default)]
pub struct StopReason {
    pub packets: Option<u64>,
    pub deadline: Option<Instant>,
    pub signalled: Arc<AtomicBool>,
}

pub struct LiveRun {
    tap: Box<dyn Tap>,
    analysis: LiveAnalysis,
    saver: Option<Recording>,
    exporter: Option<Exporter>,
    ending: StopReason,
    updates: Pace,
    reviews: Pace,
    stocktaking: Pace,
    now: Time,
    packets: u64,
    dropped: u64,
    is_over: bool,
    /// The pipe held no capture, so there is nothing to sum up.
    is_void: bool,
    failure: Option<Failure>,
}

impl LiveRun {
    pub fn new(
        tap: Box<dyn Tap>,
        analysis: LiveAnalysis,
        saver: Option<Recording>,
        exporter: Option<Exporter>,
        ending: StopReason,
    ) -> LiveRun {
        LiveRun {
            tap,
            analysis,
            saver,
            exporter,
            ending,
            updates: Pace::new(2, [5, 80]),
            reviews: Pace::new(30, [150, 60_000]),
            stocktaking: Pace::new(30, [100, 60_000]),
            now: Time::ZERO,
            packets: 0,
            dropped: 0,
            is_over: false,
            is_void: false,
            failure: None,
        }
    }

    /// Reads what has come, waiting 10 ms at most. Gives the changes to the tables whenever it has
    /// brought [`LiveRun::moment`] up to date. Call it until [`LiveRun::is_over`].
    pub fn step(&mut self, observer: &mut impl FnMut(&WireEvent<'_>)) -> Option<Vec<Event>> {
        let is_late = self.ending.deadline.is_some_and(|deadline| Instant::now() >= deadline);
        if is_late || self.ending.signalled.load(Ordering::Relaxed) {
            self.stop();
        }
        if let Err(failure) = self.read(observer) {
            (self.failure, self.is_over) = (Some(failure), true);
        }
        if self.is_over {
            let changes = self.analysis.finish(&mut recorded(&mut self.saver, observer));
            self.analysis.take_stock(self.tap.summary());
            return Some(changes);
        }
        self.reviews.run(|| self.analysis.review());
        let changes = self
            .updates
            .run(|| self.analysis.update(self.now, &mut recorded(&mut self.saver, observer)));
        self.stocktaking.run(|| {
            self.analysis.take_stock(self.tap.summary());
            if let Some(exporter) = &self.exporter {
                let (results, now, dropped) = (self.analysis.results(), self.now, self.dropped);
                exporter.publish(metrics::render(&LiveClock {
                    results,
                    now,
                    dropped,
                    is_last: false,
                }));
            }
        });
        changes
    }

    fn read(&mut self, observer: &mut impl FnMut(&WireEvent<'_>)) -> Result<(), Failure> {
        let mut saved = Ok(());
        let poll = self.tap.poll(&mut |frame| {
            self.analysis.push(frame, &mut recorded(&mut self.saver, observer));
            self.packets += 1;
            if let Some(saver) = &mut self.saver {
                saved = saver.frame(frame);
            }
            if saved.is_err() || self.ending.packets == Some(self.packets) {
                return ControlFlow::Break(());
            }
            ControlFlow::Continue(())
        });
        self.is_void = matches!(poll, Err(TapError::Pipe(_)));
        let poll = poll.map_err(Failure::new)?;
        (self.now, self.is_over) = (poll.now, poll.ended);
        if let Some(drops) = poll.drops {
            self.dropped += drops.packets;
            self.analysis.lose(drops);
        }
        saved?;
        Ok(self.saver.as_mut().map_or(Ok(()), Recording::flush)?)
    }

    /// Makes the run end after the packets that have arrived by now.
    pub fn stop(&mut self) {
        self.tap.stop();
    }

    pub fn is_over(&self) -> bool {
        self.is_over
    }

    pub fn moment(&self) -> LiveClock<'_> {
        let results = self.analysis.results();
        LiveClock { results, now: self.now, dropped: self.dropped, is_last: self.is_over }
    }

    /// The report of a run that is over; `None` if its source never was a capture.
    pub fn summary(&self) -> Option<Report> {
        if self.is_void {
            return None;
        }
        let mut report = Report::new(&self.analysis.results());
        if self.dropped > 0 {
            let message = format!(
                "The kernel dropped {}. Nobody is blamed for what is missing; a filter (-f) or a \
                larger --buffer would help.",
                counted(self.dropped, "packet")
            );
            report.check.quality.insert(0, Remark { kind: "loss", count: self.dropped, message });
        }
        Some(report)
    }

    /// Completes the saved file, and says why the run ended early if it did.
    pub fn close(self) -> Result<(), Failure> {
        let saved = self.saver.map_or(Ok(()), Recording::finish);
        self.failure.map_or(Ok(saved?), Err)
    }
}

/// Shows each event to the saved file too.
fn recorded(
    saver: &mut Option<Recording>,
    observer: &mut impl FnMut(&WireEvent<'_>),
) -> impl FnMut(&WireEvent<'_>) {
    move |event| {
        saver.iter_mut().for_each(|saver| saver.event(event));
        observer(event);
    }
}
