//! Shows a live run in the browser. The run keeps this thread, so a slow terminal drops no packet.

use crate::cli::failure::Failure;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{io, thread};

use super::run::LiveRun;
use crate::cli::dictionary::dictionary;
use crate::tui::{self, Browser, Phase, Publisher};

/// Returns when both the run and the browser are over. Quitting ends the run, and the end of the
/// run closes the browser unless it `lingers`.
pub fn browse(session: &mut LiveRun, lingers: bool) -> Result<(), Failure> {
    let dialect = session.moment().results.network.codes.clone();
    let publisher = Publisher::new(dictionary(&[], &dialect)?, dialect, Phase::Live);
    let (mut browser, closed) = (Browser::new(publisher.feed())?, Arc::<AtomicBool>::default());
    let shown = thread::scope(|scope| {
        // Owned in here, so that a panic drops it, which closes the browser.
        let mut publisher = publisher;
        let screen = scope.spawn(|| tui::run(&mut browser, &closed));
        feed(session, &mut publisher, || screen.is_finished());
        if !lingers || session.summary().is_none() {
            closed.store(true, Ordering::Relaxed);
        }
        screen.join().unwrap_or_else(|_| Err(io::Error::other("the browser stopped unexpectedly")))
    });
    Ok(shown?)
}

fn feed(session: &mut LiveRun, publisher: &mut Publisher, has_quit: impl Fn() -> bool) {
    while !session.is_over() {
        if has_quit() {
            session.stop();
        }
        let Some(changes) = session.step(&mut |event| publisher.observe(event)) else { continue };
        changes.iter().for_each(|change| publisher.change(change));
        if publisher.is_due() || session.is_over() {
            let moment = session.moment();
            let phase = if moment.is_last { Phase::Complete } else { Phase::Live };
            publisher.publish(&moment.results, phase, moment.now, moment.dropped);
        }
    }
}
