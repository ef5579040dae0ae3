//! What Wireshark says of a packet, for filters that ask. Reassembly needs none of this.

use std::collections::VecDeque;
use std::net::SocketAddr;
use std::sync::Arc;

use foldhash::HashMap;

use super::decode::{PacketCursor, Payload};
use super::packet::{Packet, TcpHeader, TransportHeader};
use super::sctp::chunk::{Chunk, chunks};
use crate::capture::{Frame, FrameId};
use crate::limits;
use crate::time::{Time, Timestamp};

#[derive(Clone, Debug, Default)]
pub struct PacketFacts {
    pub bytes: Vec<u8>,
    pub wire_length: u32,
    /// Since the packet before it.
    pub delta: Time,
    /// Outermost first.
    pub vlans: Vec<u16>,
    /// Its TCP connection or SCTP association, counted from 0 over all of them, of any protocol.
    pub stream: Option<u32>,
    /// The stream identifier and the payload of each SCTP data chunk.
    pub chunks: Vec<(u16, Vec<u8>)>,
}

/// The packets from which a message may still come.
#[derive(Default)]
pub struct PacketLog {
    packets: HashMap<FrameId, Arc<PacketFacts>>,
    order: VecDeque<FrameId>,
    bytes: usize,
    previous: Option<Timestamp>,
    tcp: TcpStreams,
    sctp: Associations,
}

impl PacketLog {
    /// Takes every packet in turn.
    pub fn push(&mut self, frame: &Frame<'_>) {
        let (rest, payload) = PacketCursor::of(frame);
        let timestamp = frame.when.timestamp;
        let mut facts = PacketFacts {
            bytes: frame.data.into(),
            wire_length: frame.wire_length,
            delta: timestamp - self.previous.replace(timestamp).unwrap_or(timestamp),
            vlans: rest.vlans().collect(),
            ..PacketFacts::default()
        };
        match payload {
            Payload::Transport(TransportHeader::Tcp(tcp)) => {
                facts.stream = Some(self.tcp.number(rest.tuple.addresses(), tcp));
            }
            Payload::Transport(header @ TransportHeader::Sctp { tag }) => {
                let packet = rest.packet(header, frame.when, &[]);
                facts.stream = Some(self.sctp.number(&packet, tag));
                facts.chunks.extend(chunks(&packet).filter_map(|chunk| match chunk {
                    Chunk::Data(data) => Some((data.stream, data.bytes.into())),
                    _ => None,
                }));
            }
            _ => {}
        }
        self.bytes += cost(&facts);
        self.packets.insert(frame.when.frame, facts.into());
        self.order.push_back(frame.when.frame);
        while self.bytes > limits::REORDER_BYTES && self.order.len() > 1 {
            self.forget_oldest();
        }
    }

    pub fn get(&self, frame: FrameId) -> Option<&Arc<PacketFacts>> {
        self.packets.get(&frame)
    }

    /// No message will come from the packets so far.
    pub fn forget_packets(&mut self) {
        (0..self.order.len()).for_each(|_| self.forget_oldest());
    }

    fn forget_oldest(&mut self) {
        let oldest = self.order.pop_front().and_then(|frame| self.packets.remove(&frame));
        self.bytes -= oldest.as_deref().map_or(0, cost);
    }
}

fn cost(facts: &PacketFacts) -> usize {
    2 * facts.bytes.len() + size_of::<PacketFacts>()
}

/// Past the limit, a connection that goes on gets a new number.
fn make_room<K, V>(table: &mut HashMap<K, V>) {
    if table.len() >= 2 * limits::TRACKED_CONNECTIONS {
        table.clear();
    }
}

#[derive(Default)]
struct TcpStreams {
    /// The number, and each direction's first sequence number.
    known: HashMap<[SocketAddr; 2], (u32, [Option<u32>; 2])>,
    count: u32,
}

impl TcpStreams {
    /// A SYN with a new sequence number starts a new stream on the same ports.
    fn number(&mut self, [from, to]: [SocketAddr; 2], tcp: TcpHeader) -> u32 {
        make_room(&mut self.known);
        let (fresh, side) = ((self.count, [None; 2]), usize::from(from > to));
        let stream = self.known.entry([from.min(to), from.max(to)]).or_insert(fresh);
        let is_new = stream.1[side].is_some_and(|first| first != tcp.sequence);
        if tcp.syn && tcp.ack.is_none() && is_new {
            *stream = fresh;
        }
        stream.1[side].get_or_insert(tcp.sequence);
        self.count = self.count.wrapping_add(u32::from(stream.0 == self.count));
        stream.0
    }
}

#[derive(Default)]
struct Associations {
    /// By source port, destination port and verification tag.
    known: HashMap<([u16; 2], u32), u32>,
    /// By the addresses of a direction whose tag has not shown yet.
    awaited: HashMap<[SocketAddr; 2], u32>,
    count: u32,
}

impl Associations {
    fn number(&mut self, packet: &Packet<'_>, tag: u32) -> u32 {
        make_room(&mut self.known);
        make_room(&mut self.awaited);
        let ports @ [from, to] = packet.tuple.ports;
        let (own, back) = ((ports, tag), [to, from]);
        let (key, offered) = match chunks(packet).next() {
            Some(Chunk::Init { tag: offered, .. }) if tag == 0 => ((back, offered), None),
            Some(Chunk::Init { tag: offered, .. }) => (own, Some(offered)),
            Some(Chunk::End { is_reflected: true, .. }) => ((back, tag), None),
            _ => (own, None),
        };
        let [source, destination] = packet.tuple.addresses();
        let known = self.known.get(&key).copied();
        let number =
            known.or_else(|| self.awaited.remove(&[source, destination]).filter(|_| tag != 0));
        let number = number.unwrap_or_else(|| {
            self.awaited.insert([destination, source], self.count);
            self.count = self.count.wrapping_add(1);
            self.count.wrapping_sub(1)
        });
        self.known.insert(key, number);
        if let Some(offered) = offered {
            self.awaited.remove(&[destination, source]);
            self.known.insert((back, offered), number);
        }
        number
    }
}
