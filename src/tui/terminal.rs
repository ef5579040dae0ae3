//! Takes over the terminal, and gives it back however the browser ends.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event};
use signal_hook::consts::TERM_SIGNALS;

use super::{Browser, screens};

const TICK: Duration = Duration::from_millis(40);

pub fn is_available() -> bool {
    io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// Runs until the user quits, a signal comes, or `closed` is set; and then sets it. Keys come
/// from the terminal itself, so standard input is free for a capture.
pub fn run(browser: &mut Browser, closed: &Arc<AtomicBool>) -> io::Result<()> {
    let outcome = take_over(closed).and_then(|mut terminal| {
        let outcome = converse(browser, &mut terminal, closed);
        // Dropping it would try again, and panic on telling a terminal that has hung up.
        if terminal.show_cursor().is_err() {
            std::mem::forget(terminal);
        }
        outcome
    });
    closed.store(true, Ordering::Relaxed);
    outcome.and(ratatui::try_restore())
}

/// This also sets a hook that restores the terminal on a panic.
fn take_over(closed: &Arc<AtomicBool>) -> io::Result<DefaultTerminal> {
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGHUP, Arc::clone(closed))?;
    for &signal in TERM_SIGNALS {
        signal_hook::flag::register(signal, Arc::clone(closed))?;
    }
    ratatui::try_init()
}

fn converse(
    browser: &mut Browser,
    terminal: &mut DefaultTerminal,
    closed: &Arc<AtomicBool>,
) -> io::Result<()> {
    let events = listen(Arc::clone(closed));
    let mut is_stale = true;
    while !browser.has_quit && !closed.load(Ordering::Relaxed) {
        if browser.refresh()? || is_stale {
            terminal.try_draw(|frame| screens::draw(browser, frame))?;
        }
        let first = match events.recv_timeout(TICK) {
            Err(RecvTimeoutError::Disconnected) => break,
            first => first.ok(),
        };
        is_stale = first.is_some();
        // Keys that came during a slow drawing share the next one.
        for event in first.into_iter().chain(events.try_iter()) {
            if let Some(key) = event?.as_key_press_event() {
                browser.press(key)?;
            }
        }
    }
    Ok(())
}

/// On a thread of its own, because reading a terminal that has hung up may never return.
fn listen(closed: Arc<AtomicBool>) -> mpsc::Receiver<io::Result<Event>> {
    let (sender, events) = mpsc::channel();
    thread::spawn(move || {
        while !closed.load(Ordering::Relaxed) {
            let event =
                event::poll(TICK).and_then(|is_ready| is_ready.then(event::read).transpose());
            if event.transpose().is_some_and(|event| sender.send(event).is_err()) {
                break;
            }
        }
    });
    events
}
