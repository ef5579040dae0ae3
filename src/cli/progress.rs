//! A progress bar for long runs, on a terminal only.

use std::io::{self, IsTerminal};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::capture::Progress;

/// A run shorter than this shows nothing.
const DELAY: Duration = Duration::from_millis(700);
const REFRESH: Duration = Duration::from_millis(100);

/// Does `work`, while a bar on standard error follows `progress`.
pub fn showing<T>(progress: Progress, work: impl FnOnce() -> T) -> T {
    if !io::stderr().is_terminal() {
        return work();
    }
    let (running, stopped) = mpsc::channel::<()>();
    thread::scope(|scope| {
        scope.spawn(move || {
            if stopped.recv_timeout(DELAY) != Err(RecvTimeoutError::Timeout) {
                return;
            }
            let (bar, template) = match progress.total() {
                Some(total) => (
                    ProgressBar::new(total),
                    "{wide_bar} {percent:>3} %  {decimal_bytes_per_sec}  {eta} left",
                ),
                None => {
                    (ProgressBar::no_length(), "{spinner} {decimal_bytes}  {decimal_bytes_per_sec}")
                }
            };
            ProgressStyle::with_template(template)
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
