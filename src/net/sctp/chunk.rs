//! SCTP chunks (RFC 9260 §3, RFC 8260 §2.1), as far as reassembly needs them.

use nom::number::complete::{be_u16, be_u32};
use nom::{IResult, Parser};

use crate::net::packet::{Packet, u16_at, u32_at};
use crate::net::{Closure, UserMessage};

const DATA: u8 = 0;
const INIT: u8 = 1;
const INIT_ACK: u8 = 2;
const SACK: u8 = 3;
const HEARTBEAT: u8 = 4;
const ABORT: u8 = 6;
const SHUTDOWN: u8 = 7;
const SHUTDOWN_ACK: u8 = 8;
const SHUTDOWN_COMPLETE: u8 = 14;
const AUTH: u8 = 15;
const NR_SACK: u8 = 16;
const I_DATA: u8 = 64;

#[derive(Clone, Copy, Debug)]
pub struct Data<'a> {
    pub tsn: u32,
    pub stream: u16,
    pub is_first: bool,
    pub is_last: bool,
    /// For I-DATA: what names its message, and its place in that.
    pub interleaved: Option<(u64, u32)>,
    /// In I-DATA, only a first fragment has one.
    pub protocol: u32,
    pub bytes: &'a [u8],
    pub is_cut: bool,
}

impl<'a> Data<'a> {
    /// For a chunk that is no fragment.
    pub fn message(self, packet: &Packet<'a>) -> UserMessage<'a> {
        let Data { bytes, is_cut, protocol, .. } = self;
        let (when, earlier_frames) = (packet.when, packet.fragments);
        UserMessage { bytes, is_cut, protocol, addresses: None, when, earlier_frames }
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Chunk<'a> {
    Data(Data<'a>),
    /// INIT or INIT ACK: the tag that its sender wants to receive, and its first TSN.
    Init {
        tag: u32,
        tsn: u32,
    },
    /// All up to this TSN was received. A SACK has a window, and a SHUTDOWN has none.
    Ack {
        cumulative: u32,
        window: Option<u32>,
    },
    /// With `is_reflected`, the packet bears its sender's own tag.
    End {
        closure: Closure,
        is_reflected: bool,
    },
    Other,
}

/// The packet's chunks, up to the first whose length is impossible.
pub fn chunks<'a>(packet: &Packet<'a>) -> Chunks<'a> {
    Chunks(packet.payload)
}

pub struct Chunks<'a>(&'a [u8]);

impl<'a> Iterator for Chunks<'a> {
    type Item = Chunk<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Chunk<'a>> {
        let rest = self.0;
        let &[kind, flags, high, low] = rest.first_chunk()?;
        let length = usize::from(u16::from_be_bytes([high, low]));
        let (value, is_cut) = (rest.get(4..length.min(rest.len()))?, length > rest.len());
        self.0 = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(chunk(kind, flags, value, is_cut).unwrap_or(Chunk::Other))
    }
}

#[inline(always)]
fn chunk(kind: u8, flags: u8, value: &[u8], is_cut: bool) -> Option<Chunk<'_>> {
    let end = |closure| Chunk::End { closure, is_reflected: flags & 1 != 0 };
    Some(match kind {
        DATA => Chunk::Data(Data {
            tsn: u32_at(value, 0)?,
            stream: u16_at(value, 4)?,
            is_first: flags & 2 != 0,
            is_last: flags & 1 != 0,
            interleaved: None,
            protocol: u32_at(value, 8)?,
            bytes: value.get(12..)?,
            is_cut,
        }),
        I_DATA => Chunk::Data(interleaved(flags, value, is_cut).ok()?.1),
        INIT | INIT_ACK => Chunk::Init { tag: u32_at(value, 0)?, tsn: u32_at(value, 12)? },
        SACK | NR_SACK => {
            // One that the snap length cut is taken to have an open window.
            let window = Some(u32_at(value, 4).unwrap_or(u32::MAX));
            Chunk::Ack { cumulative: u32_at(value, 0)?, window }
        }
        SHUTDOWN => Chunk::Ack { cumulative: u32_at(value, 0)?, window: None },
        ABORT => end(Closure::Reset),
        SHUTDOWN_ACK | SHUTDOWN_COMPLETE => end(Closure::Orderly),
        _ => Chunk::Other,
    })
}

#[inline]
fn interleaved(flags: u8, value: &[u8], is_cut: bool) -> IResult<&[u8], Data<'_>, ()> {
    let (bytes, (tsn, stream, _, message, last_word)) =
        (be_u32, be_u16, be_u16, be_u32, be_u32).parse(value)?;
    let (is_first, is_last, unordered) = (flags & 2 != 0, flags & 1 != 0, flags & 4);
    let name = u64::from(unordered) << 48 | u64::from(stream) << 32 | u64::from(message);
    let (protocol, place) = if is_first { (last_word, 0) } else { (0, last_word) };
    let interleaved = Some((name, place));
    Ok((&[], Data { tsn, stream, is_first, is_last, interleaved, protocol, bytes, is_cut }))
}

/// Whether these bytes are an SCTP header, then known chunks that end just where they do.
pub fn is_packet(bytes: &[u8]) -> bool {
    let mut at = 12;
    while let (Some(&kind), Some(length)) = (bytes.get(at), u16_at(bytes, at + 2)) {
        let least = match kind {
            DATA => 17,
            INIT | INIT_ACK | I_DATA => 20,
            SACK | NR_SACK => 16,
            HEARTBEAT..=AUTH => 4,
            _ => return false,
        };
        if length < least {
            return false;
        }
        at += usize::from(length).next_multiple_of(4);
    }
    at > 12 && at == bytes.len()
}

/// INIT and INIT ACK travel alone.
#[inline]
pub fn is_handshake(packet: &Packet) -> bool {
    matches!(packet.payload.first(), Some(&(INIT | INIT_ACK)))
}
