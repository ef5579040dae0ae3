//! A network interface, read through the kernel's packet ring.

use std::thread;
use std::time::{Instant, SystemTime};

use pcap_parser::Linktype;

use super::libpcap::{Handle, TapOptions};
use super::source::{LATENCY, PAUSE, span};
use super::{Drops, FrameSink, Poll, Tap, TapError};
use crate::capture::{CaptureSummary, Clock, Frame, FrameId, FrameTime};
use crate::time::{Time, Timestamp};

/// Most frames in one poll, so that a busy link leaves time for output.
const BATCH: usize = 4096;

pub struct Interface {
    name: String,
    handle: Handle,
    link: Linktype,
    clock: Clock,
    last: Option<FrameTime>,
    /// The count of drops, and when it was read.
    counted: (u32, Timestamp),
    stopped: Option<(Instant, Timestamp)>,
    /// Why the interface can no longer be read.
    gone: Option<String>,
}

fn wall_clock() -> Timestamp {
    Timestamp(span(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default()).0)
}

impl Interface {
    pub fn open(name: &str, options: &TapOptions) -> Result<Interface, TapError> {
        let mut handle = Handle::open(name, options)?;
        if let Some(filter) = &options.filter {
            let unusable = |reason| TapError::Filter { filter: filter.clone(), reason };
            handle.set_filter(filter).map_err(unusable)?;
        }
        Ok(Interface {
            name: name.into(),
            link: handle.link(),
            handle,
            clock: Clock::default(),
            last: None,
            counted: (0, wall_clock()),
            stopped: None,
            gone: None,
        })
    }

    fn on_clock(&self, timestamp: Timestamp) -> Time {
        self.last.map_or(Time::ZERO, |last| last.clock + (timestamp - last.timestamp))
    }

    fn packets(&self) -> u64 {
        self.last.map_or(0, |last| last.frame.number())
    }

    fn new_drops(&mut self) -> Option<Drops> {
        let asked = wall_clock();
        let total = self.handle.dropped()?;
        let (before, since) = std::mem::replace(&mut self.counted, (total, asked));
        (total != before).then(|| Drops {
            packets: total.wrapping_sub(before).into(),
            from: self.on_clock(since),
            to: self.on_clock(wall_clock()),
        })
    }
}

impl Tap for Interface {
    fn poll(&mut self, sink: &mut FrameSink<'_>) -> Result<Poll, TapError> {
        if let Some(reason) = self.gone.take() {
            return Err(TapError::Gone { interface: self.name.clone(), reason });
        }
        // Both are read first: only an empty ring after them shows that nothing is on its way.
        let asked = wall_clock();
        let is_overdue = self.stopped.is_some_and(|(when, _)| when.elapsed() > LATENCY);
        let (mut is_drained, mut ended) = (false, false);
        for number in (self.packets() + 1..).take(BATCH) {
            let packet = self.handle.next_packet().unwrap_or_else(|reason| {
                self.gone = Some(reason);
                None
            });
            let Some(packet) = packet else {
                (is_drained, ended) = (true, is_overdue);
                break;
            };
            let timestamp = packet.timestamp;
            if self.stopped.is_some_and(|(_, end)| timestamp > end) {
                ended = true;
                break;
            }
            let clock = self.clock.tick(timestamp);
            let when = FrameTime { frame: FrameId::new(0, number), timestamp, clock };
            self.last = Some(when);
            let (link, data, wire_length) = (self.link, packet.data, packet.wire_length);
            if sink(&Frame { when, link, data, wire_length, secrets: &[] }).is_break() {
                ended = true;
                break;
            }
        }
        let (mut now, drops) = (self.clock.now(), self.new_drops());
        if is_drained {
            now = now.max(self.on_clock(asked) - span(LATENCY));
            thread::sleep(PAUSE);
        }
        Ok(Poll { now, drops, ended })
    }

    fn stop(&mut self) {
        self.stopped.get_or_insert_with(|| (Instant::now(), wall_clock()));
    }

    fn summary(&self) -> CaptureSummary {
        CaptureSummary {
            files: vec![self.name.clone()],
            packets: self.packets(),
            first: self.clock.origin(),
            clock: self.clock.now(),
            ..CaptureSummary::default()
        }
    }
}
