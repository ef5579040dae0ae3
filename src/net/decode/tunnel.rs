//! GRE, ERSPAN, ESP, and the tunnels that run over UDP.

use super::cursor::{Layer, PacketCursor, Payload, other, transport};
use super::link;
use crate::net::packet::{u16_at, u32_at};
use crate::net::quality::ESP;
use crate::net::sctp;

impl PacketCursor<'_> {
    pub fn udp(&mut self) -> Option<Layer> {
        let header = self.take(8)?;
        let ports = [u16_at(header, 0)?, u16_at(header, 2)?];
        if let Some(length) = u16_at(header, 4)?.checked_sub(8) {
            self.limit(length.into());
        }
        self.tuple.ports = ports;
        let whole = *self;
        let tunnel = match ports {
            [_, 4789 | 4790 | 8472] => self.vxlan(),
            [_, 6081] => self.geneve(),
            [_, 2152] | [2152, _] => self.gtp(),
            [_, 9899] | [9899, _] => self.sctp().map(transport),
            [_, 6635] => Some(Layer::EtherType(link::MPLS)),
            [_, 4754] => self.gre(),
            [_, 37008] => self.tzsp(),
            [_, 30030] => self.jmirror(),
            // Four zeros mark key exchange (RFC 3948 §2.2).
            [_, 4500] | [4500, _] if u32_at(self.bytes, 0).is_some_and(|spi| spi != 0) => {
                self.esp()
            }
            _ => None,
        };
        if tunnel.is_some() {
            return tunnel;
        }
        *self = whole;
        if sctp::is_packet(self.bytes) {
            self.sctp().map(transport)
        } else {
            Some(Layer::Last(Payload::Udp))
        }
    }

    fn vxlan(&mut self) -> Option<Layer> {
        const HAS_NETWORK: u8 = 8;
        const HAS_PROTOCOL: u8 = 4;
        let header = self.take(8).filter(|header| header[0] & HAS_NETWORK != 0)?;
        self.add_network(u32_at(header, 4)? >> 8);
        let is_ip = header[0] & HAS_PROTOCOL != 0 && matches!(header[3], 1 | 2);
        Some(if is_ip { Layer::Ip } else { Layer::Ethernet })
    }

    fn geneve(&mut self) -> Option<Layer> {
        let header = self.take(8).filter(|header| header[0] >> 6 == 0)?;
        self.take(usize::from(header[0] & 0x3f) * 4)?;
        self.add_network(u32_at(header, 4)? >> 8);
        Some(Layer::EtherType(u16_at(header, 2)?))
    }

    fn gtp(&mut self) -> Option<Layer> {
        const USER_DATA: u8 = 255;
        const HAS_EXTENSION: u8 = 4;
        let header = self.take(8).filter(|header| header[0] >> 4 == 3 && header[1] == USER_DATA)?;
        if header[0] & 7 != 0 {
            let mut next = self.take(4)?[3];
            while header[0] & HAS_EXTENSION != 0 && next != 0 {
                next = *self.take(usize::from(*self.bytes.first()?) * 4)?.last()?;
            }
        }
        self.add_network(self.outer_addresses());
        // Each direction has a tunnel endpoint identifier of its own.
        self.add_path(u32_at(header, 4)?);
        Some(Layer::Ip)
    }

    pub fn gre(&mut self) -> Option<Layer> {
        let header = self.take(4)?;
        let mut optional = |flag: u16| match u16_at(header, 0)? & flag {
            0 => Some(None),
            _ => u32_at(self.take(4)?, 0).map(Some),
        };
        let (_checksum, key, sequence) = (optional(0xc000)?, optional(0x2000)?, optional(0x1000)?);
        let _acknowledgement = optional(0x0080)?;
        // ERSPAN only mirrors a link, so it is no network of its own.
        match u16_at(header, 2)? {
            0x88be if sequence.is_none() => {}
            0x88be => self.erspan(8)?,
            0x22eb => self.erspan(if self.bytes.get(11)? & 1 == 0 { 12 } else { 20 })?,
            // In GRE, Cisco's metadata header starts with the real EtherType.
            0x8909 => {
                self.add_network(self.outer_addresses());
                return Some(Layer::EtherType(u16_at(self.take(8)?, 0)?));
            }
            kind => {
                self.add_network(self.outer_addresses());
                if let Some(key) = key {
                    self.add_network(key);
                }
                return Some(Layer::EtherType(kind));
            }
        }
        self.add_path(self.outer_addresses());
        Some(Layer::Ethernet)
    }

    fn erspan(&mut self, header_bytes: usize) -> Option<()> {
        let session = u16_at(self.take(header_bytes)?, 2)? & 0x3ff;
        self.add_path(session.into());
        Some(())
    }

    /// Nothing marks null encryption, so each usual layout is tried (RFC 5879).
    pub fn esp(&mut self) -> Option<Layer> {
        const VECTOR_AND_CHECK_BYTES: [(usize, usize); 6] =
            [(0, 12), (0, 16), (0, 24), (0, 32), (8, 16), (0, 0)];
        self.take(8)?;
        let layouts = VECTOR_AND_CHECK_BYTES.iter().filter(|_| self.missing == 0);
        let mut readings = layouts.filter_map(|&(vector, check)| {
            clear_text(self.bytes.get(vector..self.bytes.len().checked_sub(check)?)?)
        });
        let Some((protocol, payload)) = readings.next() else { return other(ESP) };
        self.bytes = payload;
        Some(Layer::Protocol(protocol))
    }
}

/// The protocol and payload, if `bytes` ends in an ESP trailer and starts as that says.
fn clear_text(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let (padded, &[padding, protocol]) = bytes.split_last_chunk()?;
    let (payload, padding) = padded.split_at(padded.len().checked_sub(padding.into())?);
    let has_length = |at, header| u16_at(payload, at).map(|n| usize::from(n) + header);
    let is_plausible = match protocol {
        4 => payload.first()? >> 4 == 4 && has_length(2, 0)? <= payload.len(),
        41 => payload.first()? >> 4 == 6 && has_length(4, 40)? <= payload.len(),
        // A header length, and no urgent pointer.
        6 => *payload.get(12)? >= 0x50 && u16_at(payload, 18)? == 0,
        17 => has_length(4, 0)? == payload.len(),
        132 => sctp::is_packet(payload),
        _ => false,
    };
    let is_padded = padding.iter().copied().eq(1..=padding.len() as u8)
        || padding.iter().all(|&byte| byte == 0);
    (is_plausible && is_padded).then_some((protocol, payload))
}
