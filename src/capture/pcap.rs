//! The classic pcap format.

use nom::Needed;
use pcap_parser::{Linktype, parse_pcap_frame, parse_pcap_frame_be, parse_pcap_header};

use super::buffer::Buffer;
use super::error::Cause;
use super::record::{ByteOrder, PacketRecord};
use crate::limits;
use crate::time::Timestamp;

const FILE_HEADER_BYTES: usize = 24;
const RECORD_HEADER_BYTES: usize = 16;
const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
const MODIFIED: u32 = 0xa1b2_cd34;

pub(super) struct Pcap {
    order: ByteOrder,
    link: Linktype,
    nanoseconds_per_tick: i64,
    /// The "modified" format adds fields that are not needed, so it is parsed as the usual one.
    record_header_bytes: usize,
}

fn magic(start: &[u8]) -> Option<(ByteOrder, u32)> {
    let readings = [ByteOrder::Little, ByteOrder::Big].map(|order| (order, order.u32(start, 0)));
    readings.into_iter().find(|(_, magic)| matches!(*magic, MICROSECONDS | NANOSECONDS | MODIFIED))
}

impl Pcap {
    pub fn recognises(start: &[u8]) -> bool {
        magic(start).is_some()
    }

    pub fn open(buffer: &mut Buffer) -> Result<Pcap, Cause> {
        let mut bytes = buffer.require(FILE_HEADER_BYTES)?.to_vec();
        let (order, magic) = magic(&bytes).ok_or(Cause::NotCapture)?;
        if (order, magic) == (ByteOrder::Big, MODIFIED) {
            bytes[..4].copy_from_slice(&MICROSECONDS.to_be_bytes());
        }
        let (_, header) = parse_pcap_header(&bytes).map_err(|_| Cause::NotCapture)?;
        buffer.consume(FILE_HEADER_BYTES);
        Ok(Pcap {
            order,
            // The upper bits give the length of the frame check sequence.
            link: Linktype(header.network.0 & 0xffff),
            nanoseconds_per_tick: if header.is_nanosecond_precision() { 1 } else { 1_000 },
            record_header_bytes: RECORD_HEADER_BYTES + if magic == MODIFIED { 8 } else { 0 },
        })
    }

    /// Fills in `record`; `false` at the end of the file.
    #[inline(always)]
    pub fn next(&mut self, buffer: &mut Buffer, record: &mut PacketRecord) -> Result<bool, Cause> {
        while !buffer.at_end()? {
            if self.is_file_header(buffer.require(self.record_header_bytes)?) {
                *self = Pcap::open(buffer)?;
                continue;
            }
            let bytes = buffer.unread();
            let parsed = match self.order {
                ByteOrder::Little => parse_pcap_frame(bytes),
                ByteOrder::Big => parse_pcap_frame_be(bytes),
            };
            let (length, block) = match parsed {
                Ok((_, block)) => {
                    (block.data.len(), Some((block.ts_sec, block.ts_usec, block.origlen)))
                }
                Err(nom::Err::Incomplete(Needed::Size(more))) => {
                    (bytes.len() - RECORD_HEADER_BYTES + more.get(), None)
                }
                Err(_) => return Err(Cause::CutShort),
            };
            if length > limits::BLOCK_BYTES {
                return Err(Cause::Oversize(length));
            }
            let size = self.record_header_bytes + length;
            buffer.require(size)?;
            if let Some((seconds, ticks, wire_length)) = block {
                let (timestamp, data) = (Some(self.timestamp(seconds, ticks)), size - length..size);
                *record = PacketRecord { timestamp, link: self.link, data, wire_length, size };
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn timestamp(&self, seconds: u32, ticks: u32) -> Timestamp {
        Timestamp(i64::from(seconds) * 1_000_000_000 + i64::from(ticks) * self.nanoseconds_per_tick)
    }

    /// Files joined with `cat` repeat their header.
    #[inline]
    fn is_file_header(&self, bytes: &[u8]) -> bool {
        self.order.u32(bytes, 8) == 0
            && magic(bytes).is_some_and(|(order, _)| order.u16(bytes, 4) == 2)
    }

    /// The time and size of the record that `bytes` starts with. pcap-parser would need all of it.
    pub fn peek(&self, bytes: &[u8]) -> Option<(Timestamp, usize)> {
        let header =
            bytes.get(..self.record_header_bytes).filter(|header| !self.is_file_header(header))?;
        let [seconds, ticks, length] = [0, 4, 8].map(|at| self.order.u32(header, at));
        Some((self.timestamp(seconds, ticks), header.len().saturating_add(length as usize)))
    }
}
