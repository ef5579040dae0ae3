//! A transport packet, once the headers around it are off.

use std::net::{Ipv6Addr, SocketAddr};

use super::Recorder;
use super::Transport;
use crate::capture::{FrameId, FrameTime};

/// Where a packet goes, and by what way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FlowTuple {
    /// An IPv4 address is mapped into IPv6.
    pub source: u128,
    pub destination: u128,
    pub ports: [u16; 2],
    /// A hash of all tags and tunnels. One connection can be seen by several paths.
    pub path: u32,
    /// A hash of the tunnels that each have an address space of their own.
    pub network: u32,
    pub recorder: Recorder,
}

impl FlowTuple {
    pub fn reversed(self) -> FlowTuple {
        let ports = [self.ports[1], self.ports[0]];
        FlowTuple { source: self.destination, destination: self.source, ports, ..self }
    }

    /// The source, then the destination.
    #[inline]
    pub fn addresses(&self) -> [SocketAddr; 2] {
        let address = |ip, port| SocketAddr::new(Ipv6Addr::from_bits(ip).to_canonical(), port);
        [address(self.source, self.ports[0]), address(self.destination, self.ports[1])]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TcpHeader {
    pub sequence: u32,
    pub ack: Option<u32>,
    pub window: u16,
    pub syn: bool,
    pub fin: bool,
    pub rst: bool,
}

#[derive(Clone, Copy, Debug)]
pub enum TransportHeader {
    Tcp(TcpHeader),
    Sctp {
        tag: u32,
    },
    /// A message that Wireshark reassembled and exported.
    Exported(Transport),
}

#[derive(Clone, Copy, Debug)]
pub struct Packet<'a> {
    pub tuple: FlowTuple,
    pub header: TransportHeader,
    pub payload: &'a [u8],
    /// Bytes after the payload that were not captured.
    pub missing: usize,
    pub when: FrameTime,
    /// The frames of its other IP fragments.
    pub fragments: &'a [FrameId],
}

#[inline]
pub fn u16_at(bytes: &[u8], at: usize) -> Option<u16> {
    Some(u16::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

#[inline]
pub fn u32_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}
