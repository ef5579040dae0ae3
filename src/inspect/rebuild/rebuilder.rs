//! Turns events into packets, in their order.

use std::collections::VecDeque;
use std::io;

use foldhash::HashMap;

use super::link::Link;
use super::packets::{MadePacket, Path, words};
use crate::capture::{Frame, FrameTime};
use crate::diameter::codes::{avp, command};
use crate::extract::{CapturedMessage, ConnectionEvent, FramingFault, WireEvent};
use crate::inspect::packets::Packets;
use crate::net::{
    AttemptFailure, Closure, Connection, ConnectionId, EndpointId, FailedAttempt, Recorder, Signal,
};
use crate::time::{Time, Timestamp};

/// Packets wait this long, since a failed attempt is known only after those that followed its SYN.
const DELAY: Time = Time::seconds(10);
const MOST_WAITING_BYTES: usize = 16 << 20;
/// Stands for a gap whose size is not known.
const UNKNOWN_GAP_BYTES: u32 = 64;
/// IEEE 802's EtherType for experiments.
const PLACEHOLDER: u16 = 0x88b5;

#[derive(Default)]
pub struct Rebuilder {
    links: HashMap<ConnectionId, Link>,
    made: u32,
    /// The last message's sender, its length, and the bytes that it lacked.
    previous: Option<(EndpointId, u32, usize)>,
    waiting: VecDeque<MadePacket>,
    waiting_bytes: usize,
    latest: Option<Timestamp>,
    /// Of the original; the start only until a packet has been given.
    start: Option<Timestamp>,
    end: Option<Timestamp>,
}

fn side(endpoint: EndpointId) -> usize {
    endpoint.index() & 1
}

impl Rebuilder {
    /// Takes every event in turn, and makes packets of those whose own are `chosen`.
    pub fn push(&mut self, event: WireEvent<'_>, chosen: &Packets) {
        let previous = self.previous.take();
        let (sender, when) = match event {
            WireEvent::Connection(ConnectionEvent::Opened(connection, _)) => {
                let link = self.link(connection);
                self.links.insert(connection.id, link);
                return;
            }
            WireEvent::Connection(ConnectionEvent::AttemptFailed(attempt, when)) => {
                if chosen.has(attempt.began.frame) {
                    self.attempt(attempt, when.timestamp);
                }
                return;
            }
            WireEvent::Connection(ConnectionEvent::Address(sender, _)) => (sender, None),
            WireEvent::Connection(ConnectionEvent::Closed(id, when, _)) => {
                (id.endpoints()[0], Some(when))
            }
            WireEvent::Message(&CapturedMessage { sender, when, .. })
            | WireEvent::Connection(
                ConnectionEvent::Malformed { sender, when, .. }
                | ConnectionEvent::Gap { sender, when, .. }
                | ConnectionEvent::Signal { sender, when, .. },
            ) => (sender, Some(when)),
        };
        let Some(link) = self.links.get_mut(&sender.connection()) else { return };
        let is_chosen = when.map_or(chosen.is_everything, |when| chosen.has(when.frame));
        let timestamp =
            when.map(|when| when.timestamp).or(self.end).or(self.latest).unwrap_or_default();
        let previous = previous
            .filter(|previous| previous.0 == sender)
            .map(|(_, length, missing)| (length, missing));
        let mut packets = Vec::new();
        match event {
            WireEvent::Message(captured) => {
                let (bytes, length) = (captured.message.bytes, captured.message.header.length);
                let missing = (length as usize).saturating_sub(bytes.len());
                if is_chosen {
                    let path = Path {
                        addresses: [captured.source, captured.destination],
                        ..link.path(side(sender), timestamp)
                    };
                    packets = link.message(side(sender), path, bytes, missing);
                    self.previous = Some((sender, length, missing));
                } else {
                    link.skip(side(sender), length, 1);
                }
            }
            WireEvent::Connection(event) if link.shows_transport() => {
                packets = shown(link, event, side(sender), timestamp, is_chosen, previous)
            }
            WireEvent::Connection(_) => {}
        }
        if let Some(last) = packets.last_mut() {
            last.comment = when.and_then(|when| chosen.comment(when.frame));
            let handshake = link.handshake(timestamp).into_iter().flatten();
            handshake.chain(packets).for_each(|packet| self.insert(self.waiting.len(), packet));
        }
        if let WireEvent::Connection(ConnectionEvent::Closed(id, ..)) = event {
            self.links.remove(&id);
        }
    }

    fn link(&mut self, connection: Connection) -> Link {
        self.made = self.made.wrapping_add(1);
        Link::new(connection, self.made)
    }

    fn attempt(&mut self, attempt: FailedAttempt, ended: Timestamp) {
        let FailedAttempt { transport, client, server, tunnel, began, failure } = attempt;
        let (id, recorder) = (ConnectionId(0), Recorder::Probe);
        let mut link = self.link(Connection {
            id,
            transport,
            addresses: [client, server],
            from_start: true,
            tunnel,
            recorder,
        });
        let Some([opening, answer]) = link.handshake(began.timestamp) else { return };
        let (start, end) = match failure {
            AttemptFailure::Unanswered => (vec![opening], vec![]),
            AttemptFailure::Refused => (vec![opening], vec![link.reset(1, ended)]),
            AttemptFailure::Closed { by_client, closure: Closure::Reset } => {
                (vec![opening, answer], vec![link.reset((!by_client).into(), ended)])
            }
            AttemptFailure::Closed { by_client, .. } => (
                vec![opening, answer],
                [!by_client, by_client]
                    .into_iter()
                    .filter_map(|side| link.close(side.into(), ended))
                    .collect(),
            ),
        };
        let at = self
            .waiting
            .iter()
            .rposition(|packet| packet.timestamp <= began.timestamp)
            .map_or(0, |before| before + 1);
        start.into_iter().rev().for_each(|packet| self.insert(at, packet));
        end.into_iter().for_each(|packet| self.insert(self.waiting.len(), packet));
    }

    /// Takes every packet of the original, if the new capture is to span the same time.
    pub fn span(&mut self, when: FrameTime) {
        if self.end.is_none() {
            self.start = Some(when.timestamp);
        }
        self.end = Some(when.timestamp);
    }

    fn insert(&mut self, at: usize, packet: MadePacket) {
        self.latest = self.latest.max(Some(packet.timestamp));
        self.waiting_bytes += packet.bytes.len();
        self.waiting.insert(at, packet);
    }

    /// Gives the packets that need wait no longer, each with its comment; at the end, all.
    pub fn write(
        &mut self,
        is_end: bool,
        mut write: impl FnMut(&Frame<'_>, Option<&str>) -> io::Result<()>,
    ) -> io::Result<()> {
        if let Some(end) = self.end.filter(|&end| is_end && self.latest < Some(end)) {
            self.insert(self.waiting.len(), placeholder(end));
        }
        let latest = self.latest.unwrap_or_default();
        while let Some(first) = self.waiting.front().map(|first| first.timestamp)
            && (is_end || latest - first > DELAY || self.waiting_bytes > MOST_WAITING_BYTES)
        {
            if let Some(start) = self.start.take().filter(|&start| start < first) {
                self.insert(0, placeholder(start));
            }
            let Some(packet) = self.waiting.pop_front() else { break };
            self.waiting_bytes -= packet.bytes.len();
            let when = FrameTime { timestamp: packet.timestamp, ..FrameTime::default() };
            let wire_length = (packet.bytes.len() + packet.missing) as u32;
            write(
                &Frame { when, link: packet.link, data: &packet.bytes, wire_length, secrets: &[] },
                packet.comment.as_deref(),
            )?;
        }
        Ok(())
    }
}

/// The packets that show an event of one connection. `previous` is the length of a message that
/// `side` sent just before it, and the bytes that this lacked.
fn shown(
    link: &mut Link,
    event: ConnectionEvent,
    side: usize,
    timestamp: Timestamp,
    is_chosen: bool,
    previous: Option<(u32, usize)>,
) -> Vec<MadePacket> {
    let path = link.path(side, timestamp);
    let packet = match event {
        // A message that was cut shows its own gap.
        ConnectionEvent::Gap { lost, .. }
            if previous.is_some_and(|(_, missing)| missing > 0 && lost <= missing as u64) =>
        {
            None
        }
        ConnectionEvent::Gap { lost, .. } => {
            let lost = u32::try_from(lost).unwrap_or(u32::MAX).min(1 << 24);
            link.skip(side, if lost < 2 { UNKNOWN_GAP_BYTES } else { lost }, lost.max(1));
            is_chosen.then(|| link.acknowledge(1 - side, timestamp))
        }
        _ if !is_chosen => None,
        // So does one that was sent without its padding.
        ConnectionEvent::Malformed { fault: FramingFault::Length(length), .. }
            if previous == Some((length, 0)) && !length.is_multiple_of(4) =>
        {
            None
        }
        ConnectionEvent::Malformed { fault, .. } => {
            return link.message(side, path, &malformed(fault), 0);
        }
        ConnectionEvent::Address(_, address) => Some(
            link.heartbeat(side, Path { addresses: [address, link.address(1 - side)], ..path }),
        ),
        ConnectionEvent::Signal { signal, .. } => match signal {
            Signal::Close => link.close(side, timestamp),
            Signal::Reset => Some(link.reset(side, timestamp)),
            Signal::ZeroWindow | Signal::WindowOpened => {
                link.set_window(side, signal == Signal::ZeroWindow);
                Some(link.acknowledge(side, timestamp))
            }
            Signal::OnlyAcknowledges => Some(link.acknowledge(side, timestamp)),
            Signal::Retransmission(addresses) => link.retransmit(side, Path { addresses, ..path }),
            // These follow from the paths that the data takes.
            _ => None,
        },
        ConnectionEvent::Closed(_, _, Closure::Orderly) => {
            return [0, 1].into_iter().filter_map(|side| link.close(side, timestamp)).collect();
        }
        _ => None,
    };
    packet.into_iter().collect()
}

fn placeholder(timestamp: Timestamp) -> MadePacket {
    let comment =
        Some("Stands for a packet that was left out, so that times are as in the original.".into());
    MadePacket { comment, ..MadePacket::ethernet(timestamp, PLACEHOLDER, &[0; 46], 0) }
}

/// A watchdog with no names in it, whose header has this fault.
fn malformed(fault: FramingFault) -> Vec<u8> {
    let blanks = if fault == FramingFault::Length(44) { 3 } else { 2 };
    let first = match fault {
        FramingFault::Version(version) => u32::from(version) << 24 | (20 + 12 * blanks),
        FramingFault::Length(length) => 1 << 24 | length & 0xff_ffff,
    };
    let blank = words(&[avp::ORIGIN_REALM, 0x40 << 24 | 12, u32::from_be_bytes(*b"none")]);
    [words(&[first, 0x80 << 24 | command::DEVICE_WATCHDOG, 0, 0, 0]), blank.repeat(blanks as usize)]
        .concat()
}
