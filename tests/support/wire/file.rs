//! Encodes capture files, little-endian and to the microsecond.

use super::Packet;

/// 2026-03-01T10:00:00Z, in seconds.
pub const EPOCH: i64 = 1_772_359_200;

pub fn little(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn microseconds(packet: &Packet) -> u64 {
    (EPOCH * 1_000_000 + (packet.time * 1e6).round() as i64) as u64
}

fn lengths(packet: &Packet) -> Vec<u8> {
    little(&[packet.bytes.len() as u32, (packet.bytes.len() + packet.cut) as u32])
}

pub fn pcap(link_type: u16, packets: &[Packet]) -> Vec<u8> {
    let mut out = little(&[0xa1b2_c3d4, 4 << 16 | 2, 0, 0, 262_144, link_type.into()]);
    packets.iter().for_each(|packet| out.extend(pcap_record(packet)));
    out
}

pub fn pcap_record(packet: &Packet) -> Vec<u8> {
    let time = microseconds(packet);
    let time = little(&[(time / 1_000_000) as u32, (time % 1_000_000) as u32]);
    [&time[..], &lengths(packet), &packet.bytes].concat()
}

pub fn block(kind: u32, body: &[u8]) -> Vec<u8> {
    let length = body.len().next_multiple_of(4) + 12;
    let mut out = little(&[kind, length as u32]);
    out.extend(body);
    out.resize(length - 4, 0);
    out.extend(little(&[length as u32]));
    out
}

pub fn pcapng(link_type: u16, packets: &[Packet]) -> Vec<u8> {
    let mut out = block(0x0a0d_0d0a, &little(&[0x1a2b_3c4d, 1, !0, !0]));
    out.extend(block(1, &little(&[link_type.into(), 262_144])));
    for packet in packets {
        let time = microseconds(packet);
        let place = little(&[0, (time >> 32) as u32, time as u32]);
        out.extend(block(6, &[&place[..], &lengths(packet), &packet.bytes].concat()));
    }
    out
}
