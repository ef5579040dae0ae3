//! One made-up TCP connection or SCTP association, and the packets that show each thing done on it.

use std::collections::VecDeque;
use std::net::SocketAddr;

use super::packets::*;
use crate::capture::exported::{SCTP_PORT, TCP_INFO, TCP_PORT, Tags};
use crate::net::{Connection, Recorder, Transport, UserMessage};
use crate::time::{Time, Timestamp};

/// The only TCP port on which Wireshark expects Diameter in the clear.
const PORT: u16 = 3868;
const SEGMENT_BYTES: usize = 32 << 10;
/// Data that is sent again this soon would read as captured twice.
const RETRANSMISSION_DELAY: Time = Time::millis(16);
/// Segments older than that which are remembered, for a burst of retransmissions.
const OLD_SEGMENTS: usize = 32;
const MOST_SEGMENTS: usize = 1_024;

#[derive(Default)]
struct Sender {
    /// Its next sequence number or TSN.
    next: u32,
    /// On the packets that it receives.
    tag: u32,
    messages: u16,
    has_zero_window: bool,
    has_closed: bool,
    /// Each one's time, number and length.
    segments: VecDeque<(Timestamp, u32, usize)>,
    /// The last of them that was sent again, and when.
    repeated: Option<(Timestamp, u32)>,
}

pub struct Link {
    transport: Transport,
    addresses: [SocketAddr; 2],
    tunnel: u32,
    recorder: Recorder,
    senders: [Sender; 2],
    /// The numbers that its handshake would have, until that is written.
    handshake: Option<[u32; 2]>,
}

impl Link {
    /// Links with different seeds are not taken for one another.
    pub fn new(connection: Connection, seed: u32) -> Link {
        let Connection { transport, addresses, tunnel, recorder, from_start, .. } = connection;
        let senders = [1, 2].map(|side| {
            let spread = seed.wrapping_mul(2).wrapping_add(side).wrapping_mul(0x9e37_79b9);
            Sender { next: spread, tag: spread.rotate_left(9).max(1), ..Sender::default() }
        });
        let handshake = from_start.then(|| [senders[0].next, senders[1].next]);
        Link { transport, addresses, tunnel, recorder, senders, handshake }
    }

    pub fn address(&self, side: usize) -> SocketAddr {
        self.addresses[side]
    }

    /// The usual one from `side`.
    pub fn path(&self, side: usize, timestamp: Timestamp) -> Path {
        Path {
            addresses: [self.addresses[side], self.addresses[1 - side]],
            tunnel: self.tunnel,
            timestamp,
        }
    }

    pub fn shows_transport(&self) -> bool {
        !self.recorder.hides_loss()
    }

    /// The SYN or INIT and its answer, the first time that they are asked for.
    pub fn handshake(&mut self, timestamp: Timestamp) -> Option<[MadePacket; 2]> {
        let first = self.handshake.take()?;
        Some([0, 1].map(|side| {
            let (path, tag) = (self.path(side, timestamp), self.senders[side].tag);
            match self.transport {
                Transport::Tcp => path.tcp(
                    [first[side].wrapping_sub(1), first[1 - side]],
                    [SYN, SYN | ACK][side],
                    u16::MAX,
                    &[],
                    0,
                ),
                Transport::Sctp => {
                    let init = chunk(
                        [INIT, INIT_ACK][side],
                        0,
                        &words(&[tag, u16::MAX.into(), 1 << 16 | 1, first[side]]),
                        0,
                    );
                    path.sctp([0, self.senders[0].tag][side], &init, 0)
                }
            }
        }))
    }

    /// Moves on over what is not written, which then shows as a gap: bytes of TCP, chunks of SCTP.
    pub fn skip(&mut self, side: usize, bytes: u32, chunks: u32) {
        let step = if self.transport == Transport::Tcp { bytes } else { chunks };
        self.senders[side].next = self.senders[side].next.wrapping_add(step);
    }

    /// The packets of a message that lacks its last `missing` bytes.
    pub fn message(
        &mut self,
        side: usize,
        path: Path,
        bytes: &[u8],
        missing: usize,
    ) -> Vec<MadePacket> {
        if !self.shows_transport() {
            let tags = match (self.recorder, self.transport) {
                (Recorder::Log, _) => Tags::new("diameter"),
                (_, Transport::Tcp) => Tags::new("diameter").between(path.addresses, TCP_PORT),
                (_, Transport::Sctp) => Tags::new("diameter").between(path.addresses, SCTP_PORT),
            };
            return vec![MadePacket::exported(path.timestamp, tags.before(bytes), missing)];
        }
        // Wireshark reassembles nothing that is exported.
        let size = if self.is_exported(side) { usize::MAX } else { SEGMENT_BYTES };
        let count = bytes.len().div_ceil(size);
        let packets = bytes.chunks(size).enumerate().map(|(index, part)| {
            let (is_first, is_last) = (index == 0, index + 1 == count);
            let (number, cut) =
                (self.senders[side].next, if is_last { missing.min(SEGMENT_BYTES / 2) } else { 0 });
            self.skip(side, (part.len() + cut) as u32, 1);
            self.senders[side].remember(
                path.timestamp,
                number,
                (part.len() + cut).min(SEGMENT_BYTES),
            );
            self.data(side, path, number, u8::from(is_first) << 1 | u8::from(is_last), part, cut)
        });
        let packets = packets.collect();
        self.senders[side].messages = self.senders[side].messages.wrapping_add(1);
        packets
    }

    /// Wireshark would not take this connection's segments for Diameter, or would take them for TLS.
    fn is_exported(&self, side: usize) -> bool {
        let is_usual = self.transport == Transport::Sctp
            || self.addresses.iter().any(|address| address.port() == PORT);
        // An exported segment can show neither of these.
        !is_usual && self.tunnel == 0 && !self.senders[side].has_zero_window
    }

    fn data(
        &self,
        side: usize,
        path: Path,
        number: u32,
        flags: u8,
        bytes: &[u8],
        missing: usize,
    ) -> MadePacket {
        let (own, peer) = (&self.senders[side], &self.senders[1 - side]);
        match self.transport {
            Transport::Tcp if self.is_exported(side) && !bytes.is_empty() => {
                let numbers = words(&[number, own.next, peer.next]);
                let info = [&[0, 1][..], &numbers, &[0, 0, ACK, 0, 0]].concat();
                let tags =
                    Tags::new("diameter").between(path.addresses, TCP_PORT).with(TCP_INFO, &info);
                MadePacket::exported(path.timestamp, tags.before(bytes), missing)
            }
            Transport::Tcp => path.tcp([number, peer.next], ACK, own.window(), bytes, missing),
            Transport::Sctp => {
                let value =
                    [&words(&[number, own.messages.into(), UserMessage::DIAMETER]), bytes].concat();
                path.sctp(
                    peer.tag,
                    &[self.sack(side), chunk(DATA, flags, &value, missing)].concat(),
                    missing,
                )
            }
        }
    }

    fn sack(&self, side: usize) -> Vec<u8> {
        chunk(
            SACK,
            0,
            &words(&[
                self.senders[1 - side].next.wrapping_sub(1),
                self.senders[side].window().into(),
                0,
            ]),
            0,
        )
    }

    fn control(&self, side: usize, path: Path, flags: u8, chunk: &[u8]) -> MadePacket {
        let (own, peer) = (&self.senders[side], &self.senders[1 - side]);
        match self.transport {
            Transport::Tcp => path.tcp([own.next, peer.next], flags, own.window(), &[], 0),
            Transport::Sctp => path.sctp(peer.tag, chunk, 0),
        }
    }

    pub fn acknowledge(&self, side: usize, timestamp: Timestamp) -> MadePacket {
        self.control(side, self.path(side, timestamp), ACK, &self.sack(side))
    }

    pub fn set_window(&mut self, side: usize, is_zero: bool) {
        self.senders[side].has_zero_window = is_zero;
    }

    /// Shows a further address of a multihomed endpoint.
    pub fn heartbeat(&self, side: usize, path: Path) -> MadePacket {
        self.control(side, path, ACK, &chunk(HEARTBEAT, 0, &[0, 1, 0, 4], 0))
    }

    /// The headers of an earlier segment. Its bytes are in the file already.
    pub fn retransmit(&mut self, side: usize, path: Path) -> Option<MadePacket> {
        let sender = &mut self.senders[side];
        let in_burst =
            sender.repeated.filter(|&(then, _)| path.timestamp - then < RETRANSMISSION_DELAY);
        let index = in_burst
            .and_then(|(_, last)| sender.segments.iter().position(|segment| segment.1 == last))
            .map_or(0, |last| last + 1);
        let &(_, number, length) = sender.segments.get(index)?;
        sender.repeated = Some((path.timestamp, number));
        Some(self.data(side, path, number, 3, &[], length))
    }

    pub fn reset(&self, side: usize, timestamp: Timestamp) -> MadePacket {
        self.control(side, self.path(side, timestamp), RST | ACK, &chunk(ABORT, 0, &[], 0))
    }

    /// A FIN, or SHUTDOWN or its answer; `None` if `side` has sent that.
    pub fn close(&mut self, side: usize, timestamp: Timestamp) -> Option<MadePacket> {
        if std::mem::replace(&mut self.senders[side].has_closed, true) {
            return None;
        }
        let peer = &self.senders[1 - side];
        let shutdown = match peer.has_closed {
            true => chunk(SHUTDOWN_ACK, 0, &[], 0),
            false => chunk(SHUTDOWN, 0, &words(&[peer.next.wrapping_sub(1)]), 0),
        };
        let packet = self.control(side, self.path(side, timestamp), FIN | ACK, &shutdown);
        self.skip(side, 1, 0);
        Some(packet)
    }
}

impl Sender {
    fn window(&self) -> u16 {
        if self.has_zero_window { 0 } else { u16::MAX }
    }

    fn remember(&mut self, now: Timestamp, number: u32, length: usize) {
        if self
            .segments
            .get(OLD_SEGMENTS)
            .is_some_and(|segment| now - segment.0 > RETRANSMISSION_DELAY)
        {
            self.segments.pop_front();
        }
        if self.segments.len() < MOST_SEGMENTS {
            self.segments.push_back((now, number, length));
        }
    }
}
