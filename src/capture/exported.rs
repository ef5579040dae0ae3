//! Wireshark's exported PDUs: tags that stand in for the lower layers, then the payload.

use std::net::{IpAddr, SocketAddr};

use pcap_parser::Linktype;

pub const LINK: Linktype = Linktype(252);

pub const END: u16 = 0;
pub const DISSECTOR: u16 = 12;
pub const HEURISTIC_DISSECTOR: u16 = 13;
pub const DISSECTOR_TABLE: u16 = 14;
pub const IPV4_SOURCE: u16 = 20;
pub const IPV4_DESTINATION: u16 = 21;
pub const IPV6_SOURCE: u16 = 22;
pub const IPV6_DESTINATION: u16 = 23;
pub const PORT_TYPE: u16 = 24;
pub const SOURCE_PORT: u16 = 25;
pub const DESTINATION_PORT: u16 = 26;
/// A version, the first and the next sequence number, the acknowledgement, whether it was
/// reassembled, the flags and the urgent pointer.
pub const TCP_INFO: u16 = 34;

pub const SCTP_PORT: u32 = 1;
pub const TCP_PORT: u32 = 2;

/// The tags of one PDU, as they are written.
pub struct Tags(Vec<u8>);

impl Tags {
    pub fn new(dissector: &str) -> Tags {
        Tags(Vec::new()).with(DISSECTOR, dissector.as_bytes())
    }

    pub fn with(mut self, tag: u16, value: &[u8]) -> Tags {
        let length = value.len().next_multiple_of(4);
        self.0.extend([tag, length as u16].map(u16::to_be_bytes).as_flattened());
        self.0.extend(value);
        self.0.resize(self.0.len() + length - value.len(), 0);
        self
    }

    pub fn between(mut self, addresses: [SocketAddr; 2], port_type: u32) -> Tags {
        for (side, address) in (0..).zip(addresses) {
            self = match address.ip() {
                IpAddr::V4(ip) => self.with(IPV4_SOURCE + side, &ip.octets()),
                IpAddr::V6(ip) => self.with(IPV6_SOURCE + side, &ip.octets()),
            };
            self = self.with(SOURCE_PORT + side, &u32::from(address.port()).to_be_bytes());
        }
        self.with(PORT_TYPE, &port_type.to_be_bytes())
    }

    /// The whole frame.
    pub fn before(self, payload: &[u8]) -> Vec<u8> {
        [&self.with(END, &[]).0, payload].concat()
    }
}
