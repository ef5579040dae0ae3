//! Runs scripted packets through `net` and `extract`, for their tests.

use std::io::Cursor;
use std::ops::ControlFlow;

pub use crate::capture::Capture;
pub use crate::extract::*;
pub use crate::net::{Closure, Connection, FailedAttempt, Signal, WireQuality};
pub use crate::support::message::{Message, bytes, text};
pub use crate::support::wire::{Link, Packet, Recording, Transport, packet};

pub const A: &str = "192.0.2.1:40001";
pub const B: &str = "192.0.2.9:3868";
pub const TRANSPORTS: [Transport; 2] = [Transport::Tcp, Transport::Sctp];

pub fn base(id: u32) -> Message {
    let mut message = Message::request(272, 4, id, "a.example.net");
    message.avps.insert(0, text(263, "a.example.net;1;2").mandatory());
    message
}

pub fn request(id: u32) -> Vec<u8> {
    base(id).encode()
}

pub fn long_request(id: u32, filler: usize) -> Vec<u8> {
    base(id).with(bytes(25, &vec![b'x'; filler])).encode()
}

pub fn answer(id: u32) -> Vec<u8> {
    base(id).answer("b.example.org", 2001).encode()
}

/// Requests from `a`, a tenth of a second apart, each with its answer.
pub fn exchange(recording: &mut Recording, link: Link, ids: impl IntoIterator<Item = u32>) {
    for id in ids {
        recording.send(link, true, f64::from(id) / 10.0, &request(id));
        recording.send(link, false, f64::from(id) / 10.0 + 0.01, &answer(id));
    }
}

pub fn connected(transport: Transport) -> (Recording, Link) {
    let mut recording = Recording::new();
    let link = recording.connect(transport, A, B);
    (recording, link)
}

/// Leaves out of the capture whatever `send` adds, and returns it.
pub fn lose(recording: &mut Recording, send: impl FnOnce(&mut Recording)) -> Vec<Packet> {
    let before = recording.packets.len();
    send(recording);
    recording.packets.split_off(before)
}

#[derive(Debug, Default)]
pub struct Seen {
    /// A word an event: `R7` and `A7` for messages, with `~` if cut; `gap0` with its sender.
    pub words: Vec<String>,
    /// Of the whole ones.
    pub messages: Vec<Vec<u8>>,
    /// The frames of each whole message, the one that completed it last.
    pub frames: Vec<Vec<u64>>,
    pub connections: Vec<Connection>,
    pub addresses: Vec<String>,
    /// Each with its sender.
    pub signals: Vec<(u32, Signal)>,
    pub attempts: Vec<FailedAttempt>,
    pub quality: WireQuality,
}

impl Seen {
    pub fn story(&self) -> String {
        self.words.join(" ")
    }

    pub fn note(&mut self, event: WireEvent) {
        match event {
            WireEvent::Connection(ConnectionEvent::Opened(connection, _)) => {
                self.connections.push(connection)
            }
            WireEvent::Connection(ConnectionEvent::Address(end, address)) => {
                self.addresses.push(format!("{} {address}", end.0))
            }
            WireEvent::Message(CapturedMessage { message, when, earlier_frames, .. }) => {
                let kind = if message.header.is_request() { 'R' } else { 'A' };
                let cut = if message.is_truncated() { "~" } else { "" };
                self.words.push(format!("{kind}{}{cut}", message.header.hop_by_hop));
                if !message.is_truncated() {
                    self.messages.push(message.bytes.to_vec());
                    let frames = earlier_frames.iter().chain([&when.frame]);
                    self.frames.push(frames.map(|frame| frame.number()).collect());
                }
            }
            WireEvent::Connection(ConnectionEvent::Malformed { fault, .. }) => {
                self.words.push(format!("{fault:?}"))
            }
            WireEvent::Connection(ConnectionEvent::Gap { sender, .. }) => {
                self.words.push(format!("gap{}", sender.0))
            }
            WireEvent::Connection(ConnectionEvent::Signal { sender, signal, .. }) => {
                self.signals.push((sender.0, signal))
            }
            WireEvent::Connection(ConnectionEvent::AttemptFailed(attempt, _)) => {
                self.attempts.push(attempt)
            }
            WireEvent::Connection(ConnectionEvent::Closed(_, _, closure)) => {
                self.words.push(format!("{closure:?}"))
            }
        }
    }
}

pub fn extract(capture: Capture, options: ExtractorOptions) -> Seen {
    let mut seen = Seen::default();
    let reading = Input { options, ..Input::new(capture) }.read(|&event| {
        seen.note(event);
        ControlFlow::Continue(())
    });
    Seen { quality: reading.quality, ..seen }
}

pub fn open(file: Vec<u8>) -> Capture {
    Capture::from_reader("test", Cursor::new(file)).unwrap()
}

/// The template matcher checks messages in its own way, and must come to the same.
pub fn run(recording: &Recording) -> Seen {
    let plain = extract(open(recording.pcap()), ExtractorOptions::default());
    let (mut scanned, matcher) = (Seen::default(), TemplateMatcher::new(&Default::default(), true));
    let reading = Input::new(open(recording.pcap())).scan(matcher, |event| scanned.note(event));
    assert_eq!((&plain.words, &plain.frames), (&scanned.words, &scanned.frames));
    assert_eq!((&plain.connections, &plain.quality), (&scanned.connections, &reading.quality));
    plain
}
