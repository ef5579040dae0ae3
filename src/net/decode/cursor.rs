//! What is left of a packet as its headers come off.

use crate::capture::{Frame, FrameId, FrameTime};
use crate::limits;
use crate::net::packet::{FlowTuple, Packet, TransportHeader};

/// What is left of a packet, and what its headers so far have said.
#[derive(Clone, Copy, Debug)]
pub struct PacketCursor<'a> {
    pub bytes: &'a [u8],
    /// Bytes after these that were not captured.
    pub missing: usize,
    pub tuple: FlowTuple,
    /// The last four VLAN ids, in 16 bits each, with a bit set above each id.
    pub vlans: u64,
}

/// What the cursor starts with.
#[derive(Clone, Copy, Debug)]
pub enum Layer {
    Ethernet,
    EtherType(u16),
    Ip,
    Ppp,
    /// The payload of an IP packet with this protocol number.
    Protocol(u8),
    /// Nothing more to take off.
    Last(Payload),
}

#[derive(Clone, Copy, Debug)]
pub enum Payload {
    Transport(TransportHeader),
    Fragment(Fragment),
    Udp,
    Other(&'static str),
    UnsupportedLink,
    /// A header is impossible, or was cut off.
    Unreadable,
    TooDeep,
}

#[derive(Clone, Copy, Debug)]
pub struct Fragment {
    pub id: u32,
    pub protocol: u8,
    /// In units of 8 bytes.
    pub offset: u16,
    pub more: bool,
}

pub fn transport(header: TransportHeader) -> Layer {
    Layer::Last(Payload::Transport(header))
}

pub fn other(name: &'static str) -> Option<Layer> {
    Some(Layer::Last(Payload::Other(name)))
}

impl<'a> PacketCursor<'a> {
    #[inline]
    pub fn new(frame: &Frame<'a>) -> PacketCursor<'a> {
        let missing = (frame.wire_length as usize).saturating_sub(frame.data.len());
        PacketCursor { bytes: frame.data, missing, tuple: FlowTuple::default(), vlans: 0 }
    }

    pub fn of(frame: &Frame<'a>) -> (PacketCursor<'a>, Payload) {
        let mut rest = PacketCursor::new(frame);
        // The outermost IP header and what it carries are no encapsulation.
        let mut layer = rest.link(frame.link);
        if let Some(Layer::Ip) = layer {
            layer = rest.ip();
        }
        if let Some(Layer::Protocol(number)) = layer {
            layer = rest.protocol(number);
        }
        let payload_type = layer.map_or(Payload::Unreadable, |layer| rest.decapsulate(layer));
        let payload_type = rest.recognise_text2pcap(frame, payload_type);
        (rest, payload_type)
    }

    #[inline(never)]
    pub fn decapsulate(&mut self, mut layer: Layer) -> Payload {
        for _ in 0..limits::ENCAPSULATION_DEPTH {
            let inner = match layer {
                Layer::Ethernet => self.ethernet(),
                Layer::EtherType(kind) => self.ether_type(kind),
                Layer::Ip => self.ip(),
                Layer::Ppp => self.ppp(),
                Layer::Protocol(number) => self.protocol(number),
                Layer::Last(payload_type) => return payload_type,
            };
            let Some(inner) = inner else { return Payload::Unreadable };
            layer = inner;
        }
        Payload::TooDeep
    }

    /// The transport packet that is left, once `header` is off.
    #[inline]
    pub fn packet(
        &self,
        header: TransportHeader,
        when: FrameTime,
        fragments: &'a [FrameId],
    ) -> Packet<'a> {
        let PacketCursor { bytes: payload, missing, tuple, .. } = *self;
        Packet { tuple, header, payload, missing, when, fragments }
    }

    #[inline]
    pub fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let (taken, rest) = self.bytes.split_at_checked(count)?;
        self.bytes = rest;
        Some(taken)
    }

    /// Applies a length field, which drops any trailer or shows how much was cut off.
    #[inline]
    pub fn limit(&mut self, length: usize) {
        self.missing = length.saturating_sub(self.bytes.len());
        self.bytes = &self.bytes[..length - self.missing];
    }

    /// Notes a tag that may differ between two sightings of one connection.
    #[inline]
    pub fn add_path(&mut self, tag: u32) {
        self.tuple.path = mix(self.tuple.path, tag);
    }

    #[inline]
    pub fn add_vlan(&mut self, id: u16) {
        self.add_path(id.into());
        self.vlans = self.vlans << 16 | 0x1000 | u64::from(id);
    }

    /// Outermost first.
    pub fn vlans(&self) -> impl Iterator<Item = u16> {
        let tags = [48, 32, 16, 0].map(|shift| (self.vlans >> shift) as u16);
        tags.into_iter().filter(|&tag| tag != 0).map(|tag| tag & 0xfff)
    }

    /// Notes a tunnel whose addresses may also be in use outside it.
    pub fn add_network(&mut self, tag: u32) {
        self.add_path(tag);
        self.tuple.network = mix(self.tuple.network, tag);
    }

    /// Stands for the outer addresses, and is the same in both directions.
    pub fn outer_addresses(&self) -> u32 {
        let FlowTuple { source, destination, .. } = self.tuple;
        let ends = [source.min(destination), source.max(destination)];
        let words = ends.into_iter().flat_map(|end| [0, 32, 64, 96].map(|at| (end >> at) as u32));
        words.fold(0, mix)
    }
}

/// Never 0, which stands for no tunnel.
fn mix(before: u32, tag: u32) -> u32 {
    (before.rotate_left(13) ^ tag).wrapping_add(1).wrapping_mul(0x9e37_79b1).max(1)
}
