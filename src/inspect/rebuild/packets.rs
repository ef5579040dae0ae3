//! Encodes made-up packets.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr};

use etherparse::{IpNumber, Ipv4Header, Ipv6Header, TcpHeader};
use pcap_parser::Linktype;

use crate::capture::exported;
use crate::time::Timestamp;

pub const FIN: u8 = 1;
pub const SYN: u8 = 2;
pub const RST: u8 = 4;
pub const ACK: u8 = 16;

pub const DATA: u8 = 0;
pub const INIT: u8 = 1;
pub const INIT_ACK: u8 = 2;
pub const SACK: u8 = 3;
pub const HEARTBEAT: u8 = 4;
pub const ABORT: u8 = 6;
pub const SHUTDOWN: u8 = 7;
pub const SHUTDOWN_ACK: u8 = 8;

pub struct MadePacket {
    pub timestamp: Timestamp,
    pub link: Linktype,
    pub bytes: Vec<u8>,
    /// Bytes at its end that are left out.
    pub missing: usize,
    pub comment: Option<String>,
}

impl MadePacket {
    pub fn exported(timestamp: Timestamp, bytes: Vec<u8>, missing: usize) -> MadePacket {
        MadePacket { timestamp, link: exported::LINK, bytes, missing, comment: None }
    }

    pub fn ethernet(
        timestamp: Timestamp,
        ether_type: u16,
        payload: &[u8],
        missing: usize,
    ) -> MadePacket {
        let bytes = [&[0; 12][..], &ether_type.to_be_bytes(), payload].concat();
        MadePacket { timestamp, link: Linktype::ETHERNET, bytes, missing, comment: None }
    }
}

/// From the first address to the second, at one time.
#[derive(Clone, Copy)]
pub struct Path {
    pub addresses: [SocketAddr; 2],
    /// Unless it is 0, it becomes the key of a GRE tunnel.
    pub tunnel: u32,
    pub timestamp: Timestamp,
}

pub fn words(words: &[u32]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}

/// An SCTP chunk, whose length counts the `missing` bytes after `value`.
pub fn chunk(kind: u8, flags: u8, value: &[u8], missing: usize) -> Vec<u8> {
    let mut chunk =
        [&[kind, flags][..], &((4 + value.len() + missing) as u16).to_be_bytes(), value].concat();
    if missing == 0 {
        chunk.resize(chunk.len().next_multiple_of(4), 0);
    }
    chunk
}

fn ipv6(address: IpAddr) -> Ipv6Addr {
    match address {
        IpAddr::V4(address) => address.to_ipv6_mapped(),
        IpAddr::V6(address) => address,
    }
}

/// With its EtherType. Payloads are far shorter than the most that a header can state.
fn ip(
    addresses: [IpAddr; 2],
    protocol: IpNumber,
    payload: &[u8],
    missing: usize,
) -> (u16, Vec<u8>) {
    let length = (payload.len() + missing) as u16;
    if let [IpAddr::V4(source), IpAddr::V4(destination)] = addresses {
        let mut header =
            Ipv4Header::new(length, 64, protocol, source.octets(), destination.octets())
                .unwrap_or_default();
        header.header_checksum = header.calc_header_checksum();
        return (0x0800, [&header.to_bytes()[..], payload].concat());
    }
    let [source, destination] = addresses.map(|address| ipv6(address).octets());
    let header = Ipv6Header {
        payload_length: length,
        next_header: protocol,
        hop_limit: 64,
        source,
        destination,
        ..Ipv6Header::default()
    };
    (0x86dd, [&header.to_bytes()[..], payload].concat())
}

impl Path {
    pub fn tcp(
        self,
        [sequence, ack]: [u32; 2],
        flags: u8,
        window: u16,
        payload: &[u8],
        missing: usize,
    ) -> MadePacket {
        let [source, destination] = self.addresses;
        let mut header = TcpHeader::new(source.port(), destination.port(), sequence, window);
        [header.fin, header.syn, header.rst, header.ack] =
            [FIN, SYN, RST, ACK].map(|flag| flags & flag != 0);
        (header.acknowledgment_number, header.psh) =
            (if header.ack { ack } else { 0 }, !payload.is_empty());
        let checksum = match [source.ip(), destination.ip()] {
            [IpAddr::V4(source), IpAddr::V4(destination)] => {
                header.calc_checksum_ipv4_raw(source.octets(), destination.octets(), payload)
            }
            [source, destination] => header.calc_checksum_ipv6_raw(
                ipv6(source).octets(),
                ipv6(destination).octets(),
                payload,
            ),
        };
        header.checksum = checksum.unwrap_or(0);
        self.frame(IpNumber::TCP, &[&header.to_bytes()[..], payload].concat(), missing)
    }

    pub fn sctp(self, tag: u32, chunks: &[u8], missing: usize) -> MadePacket {
        let ports = self.addresses.map(|address| u32::from(address.port()));
        let mut packet = [&words(&[ports[0] << 16 | ports[1], tag, 0]), chunks].concat();
        let checksum = crc32c(&packet);
        packet[8..12].copy_from_slice(&checksum.to_le_bytes());
        self.frame(IpNumber::SCTP, &packet, missing)
    }

    fn frame(self, protocol: IpNumber, payload: &[u8], missing: usize) -> MadePacket {
        const HAS_KEY: u32 = 0x2000 << 16;
        let (mut ether_type, mut packet) =
            ip(self.addresses.map(|address| address.ip()), protocol, payload, missing);
        if self.tunnel != 0 {
            let gre = [words(&[HAS_KEY | u32::from(ether_type), self.tunnel]), packet].concat();
            (ether_type, packet) =
                ip([Ipv4Addr::UNSPECIFIED.into(); 2], IpNumber::GRE, &gre, missing);
        }
        MadePacket::ethernet(self.timestamp, ether_type, &packet, missing)
    }
}

/// RFC 9260 appendix A.
fn crc32c(bytes: &[u8]) -> u32 {
    const REVERSED_POLYNOMIAL: u32 = 0x82f6_3b78;
    static TABLE: std::sync::LazyLock<[u32; 256]> = std::sync::LazyLock::new(|| {
        std::array::from_fn(|byte| {
            (0..8).fold(byte as u32, |crc, _| (crc >> 1) ^ ((crc & 1) * REVERSED_POLYNOMIAL))
        })
    });
    let table = &*TABLE;
    !bytes.iter().fold(!0, |crc, &byte| table[usize::from(crc as u8 ^ byte)] ^ (crc >> 8))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_checksum_of_sctp_has_its_check_value() {
        assert_eq!(super::crc32c(b"123456789"), 0xe306_9283);
    }
}
