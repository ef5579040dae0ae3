//! Wireshark's exported PDUs: tags that stand in for the lower layers, then the payload.

use std::net::Ipv4Addr;

use super::cursor::{Layer, PacketCursor, Payload, other};
use crate::net::Transport;
use crate::net::packet::{TransportHeader, u16_at, u32_at};

const END: u16 = 0;
const DISSECTOR: u16 = 12;
const HEURISTIC_DISSECTOR: u16 = 13;
const IPV4_SOURCE: u16 = 20;
const IPV4_DESTINATION: u16 = 21;
const IPV6_SOURCE: u16 = 22;
const IPV6_DESTINATION: u16 = 23;
const PORT_TYPE: u16 = 24;
const SOURCE_PORT: u16 = 25;
const DESTINATION_PORT: u16 = 26;
const SCTP_PORT: u32 = 1;

impl PacketCursor<'_> {
    pub fn exported(&mut self) -> Option<Layer> {
        let (mut dissector, mut transport) = (&[][..], Transport::Tcp);
        loop {
            let header = self.take(4)?;
            let value = self.take(u16_at(header, 2)?.into())?;
            let ipv4 = || Some(Ipv4Addr::from_bits(u32_at(value, 0)?).to_ipv6_mapped().to_bits());
            let ipv6 = || value.first_chunk().copied().map(u128::from_be_bytes);
            let port = || u16_at(value, value.len().checked_sub(2)?);
            match u16_at(header, 0)? {
                END => break,
                DISSECTOR | HEURISTIC_DISSECTOR => dissector = value.split(|&b| b == 0).next()?,
                IPV4_SOURCE => self.tuple.source = ipv4()?,
                IPV4_DESTINATION => self.tuple.destination = ipv4()?,
                IPV6_SOURCE => self.tuple.source = ipv6()?,
                IPV6_DESTINATION => self.tuple.destination = ipv6()?,
                PORT_TYPE if u32_at(value, 0) == Some(SCTP_PORT) => transport = Transport::Sctp,
                SOURCE_PORT => self.tuple.ports[0] = port()?,
                DESTINATION_PORT => self.tuple.ports[1] = port()?,
                _ => {}
            }
        }
        match dissector {
            b"ip" | b"ipv6" => Some(Layer::Ip),
            b"eth" | b"eth_withoutfcs" | b"eth_withfcs" | b"eth_maybefcs" => Some(Layer::Ethernet),
            b"tcp" => Some(Layer::Protocol(6)),
            b"sctp" => Some(Layer::Protocol(132)),
            // Without a name, the payload is whatever its ports or its content say.
            _ if dissector.is_empty() || dissector.starts_with(b"diameter") => {
                Some(Layer::Last(Payload::Transport(TransportHeader::Exported(transport))))
            }
            _ => other("exported PDUs of another protocol"),
        }
    }
}
