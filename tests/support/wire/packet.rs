//! Encodes single packets. `tcp`, `sctp` and `udp` give whole IP packets.

use std::net::{IpAddr, SocketAddr};

pub const FIN: u8 = 1;
pub const SYN: u8 = 2;
pub const RST: u8 = 4;
pub const PSH: u8 = 8;
pub const ACK: u8 = 16;

pub const COOKIE: &[u8] = b"a cookie";

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_be_bytes()).collect()
}

pub fn ether_type(ip: &[u8]) -> [u8; 2] {
    if ip[0] >> 4 == 6 { [0x86, 0xdd] } else { [8, 0] }
}

pub fn ethernet(ip: &[u8]) -> Vec<u8> {
    [&[2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1][..], &ether_type(ip), ip].concat()
}

fn octets(address: IpAddr) -> Vec<u8> {
    match address {
        IpAddr::V4(address) => address.octets().into(),
        IpAddr::V6(address) => address.octets().into(),
    }
}

fn checksum(bytes: &[u8]) -> [u8; 2] {
    let pair = |pair: &[u8]| u64::from(pair[0]) << 8 | u64::from(*pair.get(1).unwrap_or(&0));
    let sum: u64 = bytes.chunks(2).map(pair).sum();
    (!(((sum + 0xfffe) % 0xffff + 1) as u16)).to_be_bytes()
}

pub fn ip(source: IpAddr, destination: IpAddr, protocol: u8, payload: &[u8]) -> Vec<u8> {
    let (length, protocol) = (payload.len() as u32, u32::from(protocol));
    let mut out = match source {
        IpAddr::V4(_) => words(&[0x4500_0000 | (length + 20), 0x4000, 64 << 24 | protocol << 16]),
        IpAddr::V6(_) => words(&[6 << 28, length << 16 | protocol << 8 | 64]),
    };
    out.extend([octets(source), octets(destination)].concat());
    if source.is_ipv4() {
        let sum = checksum(&out);
        out[10..12].copy_from_slice(&sum);
    }
    out.extend(payload);
    out
}

/// Cuts an IP packet into fragments of `size` payload bytes, a multiple of 8.
pub fn fragments(packet: &[u8], size: usize, id: u16) -> Vec<Vec<u8>> {
    let v6 = packet[0] >> 4 == 6;
    let (header, payload) = packet.split_at(if v6 { 40 } else { 20 });
    let fragment = |(index, piece): (usize, &[u8])| {
        let (offset, more) = ((index * size) as u32, u32::from((index + 1) * size < payload.len()));
        let mut out = header.to_vec();
        if v6 {
            out[4..6].copy_from_slice(&(piece.len() as u16 + 8).to_be_bytes());
            out[6] = 44;
            out.extend(words(&[u32::from(header[6]) << 24 | offset | more, id.into()]));
        } else {
            out[2..4].copy_from_slice(&(piece.len() as u16 + 20).to_be_bytes());
            out[4..8].copy_from_slice(&words(&[u32::from(id) << 16 | more << 13 | offset >> 3]));
        }
        out.extend(piece);
        out
    };
    payload.chunks(size).enumerate().map(fragment).collect()
}

fn ports(from: SocketAddr, to: SocketAddr) -> u32 {
    u32::from(from.port()) << 16 | u32::from(to.port())
}

pub fn tcp(
    from: SocketAddr,
    to: SocketAddr,
    seq: u32,
    ack: u32,
    flags: u8,
    data: &[u8],
) -> Vec<u8> {
    let mut out = words(&[ports(from, to), seq, ack, 0x5000_ffff | u32::from(flags) << 16, 0]);
    out.extend(data);
    let pseudo = [octets(from.ip()), octets(to.ip()), words(&[6, out.len() as u32])].concat();
    let sum = checksum(&[&pseudo[..], &out].concat());
    out[16..18].copy_from_slice(&sum);
    ip(from.ip(), to.ip(), 6, &out)
}

pub fn udp(from: SocketAddr, to: SocketAddr, data: &[u8]) -> Vec<u8> {
    let header = words(&[ports(from, to), (data.len() as u32 + 8) << 16]);
    ip(from.ip(), to.ip(), 17, &[&header[..], data].concat())
}

pub fn sctp(from: SocketAddr, to: SocketAddr, tag: u32, chunks: &[u8]) -> Vec<u8> {
    let mut out = words(&[ports(from, to), tag, 0]);
    out.extend(chunks);
    let sum = crc32c(&out);
    out[8..12].copy_from_slice(&sum.to_le_bytes());
    ip(from.ip(), to.ip(), 132, &out)
}

fn crc32c(bytes: &[u8]) -> u32 {
    static TABLE: std::sync::LazyLock<[u32; 256]> = std::sync::LazyLock::new(|| {
        let step = |crc: u32, _| crc >> 1 ^ ((crc & 1) * 0x82f6_3b78);
        std::array::from_fn(|byte| (0..8).fold(byte as u32, step))
    });
    let table = &*TABLE;
    !bytes.iter().fold(!0, |crc, byte| table[usize::from(crc as u8 ^ byte)] ^ crc >> 8)
}

pub fn chunk(kind: u8, flags: u8, value: &[u8]) -> Vec<u8> {
    let mut out = [&[kind, flags][..], &(value.len() as u16 + 4).to_be_bytes(), value].concat();
    out.resize(out.len().next_multiple_of(4), 0);
    out
}

/// An INIT (kind 1) or an INIT ACK (kind 2).
pub fn init(kind: u8, tag: u32, first_tsn: u32) -> Vec<u8> {
    let mut value = words(&[tag, 1 << 20, 16 << 16 | 16, first_tsn]);
    if kind == 2 {
        value.extend(chunk(0, 7, COOKIE));
    }
    chunk(kind, 0, &value)
}

/// `blocks` are the first and last TSN of each further run, counted from `cumulative`.
pub fn sack(cumulative: u32, blocks: &[(u16, u16)]) -> Vec<u8> {
    let mut value = vec![cumulative, 1 << 20, (blocks.len() as u32) << 16];
    value.extend(blocks.iter().map(|&(first, last)| u32::from(first) << 16 | u32::from(last)));
    chunk(3, 0, &words(&value))
}

#[derive(Clone, Copy, Debug)]
pub struct DataChunk<'a> {
    pub tsn: u32,
    pub stream: u16,
    /// The stream sequence number, or I-DATA's message identifier.
    pub sequence: u32,
    pub protocol: u32,
    pub first: bool,
    pub last: bool,
    pub unordered: bool,
    /// Makes it I-DATA, with this fragment sequence number.
    pub fragment: Option<u32>,
    pub bytes: &'a [u8],
}

impl<'a> DataChunk<'a> {
    pub fn whole(tsn: u32, bytes: &'a [u8]) -> DataChunk<'a> {
        let (first, last, unordered, fragment) = (true, true, false, None);
        DataChunk {
            tsn,
            stream: 0,
            sequence: 0,
            protocol: 46,
            first,
            last,
            unordered,
            fragment,
            bytes,
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        let flags = u8::from(self.unordered) << 2 | u8::from(self.first) << 1 | u8::from(self.last);
        let stream = u32::from(self.stream) << 16;
        let (kind, header) = match self.fragment {
            None => (0, words(&[self.tsn, stream | self.sequence & 0xffff, self.protocol])),
            Some(number) => {
                let last_word = if self.first { self.protocol } else { number };
                (64, words(&[self.tsn, stream, self.sequence, last_word]))
            }
        };
        chunk(kind, flags, &[&header[..], self.bytes].concat())
    }
}
