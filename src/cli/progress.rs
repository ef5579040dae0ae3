//! A progress bar for long runs, on a terminal only.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::capture::Progress;

/// A run shorter than this shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

/// The two passes of an analysis.
#[derive(Clone, Copy)]
pub enum Stage {
    Reading,
    Judging,
}

impl Stage {
    fn template(self, has_total: bool) -> &'static str {
        match (self, has_total) {
            (Stage::Reading, true) => {
                "Reading {wide_bar} {percent:>3} %  {decimal_bytes_per_sec:>11}  {eta:>3} left"
            }
            (Stage::Reading, false) => "Reading {spinner} {decimal_bytes}  {decimal_bytes_per_sec}",
            // The journal's bytes would mean nothing to a user.
            (Stage::Judging, _) => "Judging {wide_bar} {percent:>3} %  {eta:>3} left",
        }
    }
}

/// Does `work`, while a bar on standard error follows `progress`.
pub fn showing<T>(stage: Stage, progress: Progress, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (running, stopped) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            if stopped.recv_timeout(DELAY) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            let bar = progress.total().map_or_else(ProgressBar::no_length, ProgressBar::new);
            ProgressStyle::with_template(stage.template(progress.total().is_some()))
                .into_iter()
                .for_each(|style| bar.set_style(style));
            bar.set_position(progress.consumed());
            bar.reset_eta();
            while stopped.recv_timeout(REFRESH) == Err(RecvTimeoutError::Timeout) {
                bar.set_position(progress.consumed());
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work()
    })
}
