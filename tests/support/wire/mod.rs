//! Puts messages into packets, and packets into capture files.

pub mod file;
pub mod packet;

use std::net::SocketAddr;

use packet::{ACK, DataChunk, FIN, PSH, RST, SYN};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transport {
    Tcp,
    Sctp,
}

/// A connection of a [`Recording`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link(usize);

#[derive(Clone, Debug, PartialEq)]
pub struct Packet {
    /// Seconds after [`file::EPOCH`].
    pub time: f64,
    /// An Ethernet frame, unless the test rewrote it.
    pub bytes: Vec<u8>,
    /// Bytes that the snap length cut off.
    pub cut: usize,
}

impl Packet {
    pub fn new(time: f64, bytes: Vec<u8>) -> Packet {
        Packet { time, bytes, cut: 0 }
    }

    /// Without the Ethernet header.
    pub fn ip(&self) -> &[u8] {
        &self.bytes[14..]
    }

    pub fn snap(&mut self, length: usize) {
        self.cut += self.bytes.len().saturating_sub(length);
        self.bytes.truncate(length);
    }
}

/// One end's sending state.
#[derive(Clone, Debug)]
pub struct Sender {
    pub address: SocketAddr,
    /// The next TCP sequence number or TSN.
    pub next: u32,
    /// The SCTP verification tag on packets to this end.
    pub tag: u32,
    stream_sequence: u32,
}

#[derive(Clone, Debug)]
pub struct Recording {
    /// In file order. Tests may drop, swap and repeat them.
    pub packets: Vec<Packet>,
    /// Most payload bytes in one packet.
    pub mss: usize,
    /// The files' link type: Ethernet, unless the test rewrites the packets.
    pub link_type: u16,
    links: Vec<(Transport, [Sender; 2])>,
}

impl Default for Recording {
    fn default() -> Recording {
        Recording::new()
    }
}

impl Recording {
    pub fn new() -> Recording {
        Recording { packets: Vec::new(), mss: 1400, link_type: 1, links: Vec::new() }
    }

    /// `a` connects to `b`, at the time of the last packet so far.
    pub fn connect(&mut self, transport: Transport, a: &str, b: &str) -> Link {
        let link = self.join(transport, a, b);
        self.handshake(link, self.packets.last().map_or(0.0, |packet| packet.time));
        link
    }

    /// A connection that was up before the capture began.
    pub fn join(&mut self, transport: Transport, a: &str, b: &str) -> Link {
        let sender = |address: &str, side: u32| {
            let seed = (self.links.len() as u32 * 2 + side).wrapping_mul(0x9e37_79b9);
            let address = address.parse().expect("a socket address");
            Sender { address, next: seed.rotate_left(7), tag: seed, stream_sequence: 0 }
        };
        self.links.push((transport, [sender(a, 1), sender(b, 2)]));
        Link(self.links.len() - 1)
    }

    /// The opening packets of a link that `join` made: three for TCP, four for SCTP.
    pub fn handshake(&mut self, link: Link, time: f64) {
        let (transport, [a, b]) = self.links[link.0].clone();
        if transport == Transport::Tcp {
            for (from, to, flags) in [(&a, &b, SYN), (&b, &a, SYN | ACK)] {
                let ack = if flags == SYN { 0 } else { to.next };
                let sequence = from.next.wrapping_sub(1);
                self.push(time, &packet::tcp(from.address, to.address, sequence, ack, flags, &[]));
            }
            self.segment(link, true, time, ACK, &[]);
        } else {
            self.push(
                time,
                &packet::sctp(a.address, b.address, 0, &packet::init(1, a.tag, a.next)),
            );
            self.chunks(link, false, time, &packet::init(2, b.tag, b.next));
            self.chunks(link, true, time, &packet::chunk(10, 0, packet::COOKIE));
            self.chunks(link, false, time, &packet::chunk(11, 0, &[]));
        }
    }

    /// For a test that moves an end to another address, or sets its numbers.
    pub fn sender(&mut self, link: Link, a: bool) -> &mut Sender {
        &mut self.links[link.0].1[usize::from(!a)]
    }

    /// One packet for each MSS of `bytes`. Each acknowledges all that the peer has sent.
    pub fn send(&mut self, link: Link, from_a: bool, time: f64, bytes: &[u8]) {
        let count = bytes.len().div_ceil(self.mss);
        for (index, piece) in bytes.chunks(self.mss).enumerate() {
            if self.links[link.0].0 == Transport::Tcp {
                self.segment(link, from_a, time, PSH | ACK, piece);
                continue;
            }
            let sender = self.sender(link, from_a);
            let data = DataChunk {
                tsn: sender.next,
                sequence: sender.stream_sequence,
                first: index == 0,
                last: index + 1 == count,
                ..DataChunk::whole(0, piece)
            };
            sender.next = sender.next.wrapping_add(1);
            sender.stream_sequence += u32::from(data.last);
            let chunks = [self.sack(link, from_a), data.encode()].concat();
            self.chunks(link, from_a, time, &chunks);
        }
    }

    /// A bare ACK or SACK of all that the peer has sent.
    pub fn acknowledge(&mut self, link: Link, from_a: bool, time: f64) {
        if self.links[link.0].0 == Transport::Tcp {
            self.segment(link, from_a, time, ACK, &[]);
        } else {
            let sack = self.sack(link, from_a);
            self.chunks(link, from_a, time, &sack);
        }
    }

    /// An orderly close, begun by `a`.
    pub fn close(&mut self, link: Link, time: f64) {
        if self.links[link.0].0 == Transport::Tcp {
            self.segment(link, true, time, FIN | ACK, &[]);
            self.segment(link, false, time, FIN | ACK, &[]);
            self.segment(link, true, time, ACK, &[]);
        } else {
            let received = self.sender(link, false).next.wrapping_sub(1);
            self.chunks(link, true, time, &packet::chunk(7, 0, &received.to_be_bytes()));
            self.chunks(link, false, time, &packet::chunk(8, 0, &[]));
            self.chunks(link, true, time, &packet::chunk(14, 0, &[]));
        }
    }

    /// A RST or an ABORT from `a`.
    pub fn reset(&mut self, link: Link, time: f64) {
        if self.links[link.0].0 == Transport::Tcp {
            self.segment(link, true, time, RST | ACK, &[]);
        } else {
            self.chunks(link, true, time, &packet::chunk(6, 0, &[]));
        }
    }

    /// One SCTP packet of any chunks.
    pub fn chunks(&mut self, link: Link, from_a: bool, time: f64, chunks: &[u8]) {
        let (from, to) = (self.sender(link, from_a).address, self.sender(link, !from_a).clone());
        self.push(time, &packet::sctp(from, to.address, to.tag, chunks));
    }

    /// One TCP segment with any flags, at the sender's next sequence number.
    pub fn segment(&mut self, link: Link, from_a: bool, time: f64, flags: u8, bytes: &[u8]) {
        let to = self.sender(link, !from_a).clone();
        let from = self.sender(link, from_a);
        let ip = packet::tcp(from.address, to.address, from.next, to.next, flags, bytes);
        from.next = from.next.wrapping_add(bytes.len() as u32 + u32::from(flags & FIN));
        self.push(time, &ip);
    }

    /// Any IP packet.
    pub fn push(&mut self, time: f64, ip: &[u8]) {
        self.packets.push(Packet::new(time, packet::ethernet(ip)));
    }

    fn sack(&mut self, link: Link, from_a: bool) -> Vec<u8> {
        packet::sack(self.sender(link, !from_a).next.wrapping_sub(1), &[])
    }

    pub fn pcap(&self) -> Vec<u8> {
        file::pcap(self.link_type, &self.packets)
    }

    pub fn pcapng(&self) -> Vec<u8> {
        file::pcapng(self.link_type, &self.packets)
    }
}
