//! A capture that another program is writing. A thread waits for its bytes, so that the clock
//! runs on while there are none.

use std::io::Read;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::Instant;

use pcap_parser::Linktype;

use super::source::{LATENCY, PAUSE, span};
use super::{FrameSink, Poll, Tap, TapError};
use crate::capture::{Capture, CaptureError, CaptureSummary, Frame, FrameTime};
use crate::time::Time;

/// Frames that may wait between the threads; also the most in one poll.
const QUEUE: usize = 1024;

enum Item {
    Frame { when: FrameTime, link: Linktype, data: Vec<u8>, wire_length: u32, secrets: Vec<u8> },
    End(Result<Vec<String>, CaptureError>),
}

pub struct Pipe {
    items: Receiver<Item>,
    summary: CaptureSummary,
    last_arrival: Option<Instant>,
    stopped: Option<Instant>,
}

impl Pipe {
    pub fn new(name: &'static str, reader: impl Read + Send + 'static) -> Pipe {
        let (sender, items) = mpsc::sync_channel(QUEUE);
        // Never joined: nothing can wake it from a read.
        thread::spawn(move || {
            let outcome = Capture::from_reader(name, reader).map(|capture| relay(capture, &sender));
            _ = sender.send(Item::End(outcome));
        });
        let summary = CaptureSummary { files: vec![name.into()], ..CaptureSummary::default() };
        Pipe { items, summary, last_arrival: None, stopped: None }
    }

    /// Whether the capture goes on.
    fn unpack(&mut self, item: Item, sink: &mut FrameSink<'_>) -> Result<bool, TapError> {
        match item {
            Item::Frame { when, link, data, wire_length, secrets } => {
                self.summary.first.get_or_insert(when.origin());
                self.summary.packets += 1;
                self.summary.clock = when.clock;
                let frame = Frame { when, link, data: &data, wire_length, secrets: &secrets };
                Ok(sink(&frame).is_continue())
            }
            // Ctrl-C may have ended the writer too, before its first byte.
            Item::End(Err(_)) if self.stopped.is_some() => Ok(false),
            Item::End(warnings) => {
                self.summary.warnings = warnings?;
                Ok(false)
            }
        }
    }
}

/// Sends every frame, and returns the capture's warnings.
fn relay(mut capture: Capture, sender: &SyncSender<Item>) -> Vec<String> {
    while let Some(Frame { when, link, data, wire_length, secrets }) = capture.next_frame() {
        let (data, secrets) = (data.to_vec(), secrets.to_vec());
        if sender.send(Item::Frame { when, link, data, wire_length, secrets }).is_err() {
            break;
        }
    }
    capture.summary().warnings
}

impl Tap for Pipe {
    fn poll(&mut self, sink: &mut FrameSink<'_>) -> Result<Poll, TapError> {
        let mut ended = self.stopped.is_some_and(|when| when.elapsed() > LATENCY);
        let mut silence = Time::ZERO;
        match self.items.recv_timeout(PAUSE) {
            Ok(first) => {
                let mut goes_on = self.unpack(first, sink)?;
                for _ in 0..QUEUE {
                    let next = goes_on.then(|| self.items.try_recv().ok()).flatten();
                    let Some(item) = next else { break };
                    goes_on = self.unpack(item, sink)?;
                }
                ended |= !goes_on;
                self.last_arrival = Some(Instant::now());
            }
            // The writer's clock may be another machine's, so only the length of a silence counts.
            Err(RecvTimeoutError::Timeout) => {
                let waited = self.last_arrival.map(|arrival| arrival.elapsed());
                silence = span(waited.unwrap_or_default().saturating_sub(LATENCY));
            }
            Err(RecvTimeoutError::Disconnected) => ended = true,
        }
        Ok(Poll { now: self.summary.clock + silence, drops: None, ended })
    }

    fn stop(&mut self) {
        self.stopped.get_or_insert_with(Instant::now);
    }

    fn summary(&self) -> CaptureSummary {
        self.summary.clone()
    }
}
