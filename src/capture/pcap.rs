//! The classic pcap format.

use pcap_parser::{Linktype, parse_pcap_header};

use super::buffer::Buffer;
use super::error::Cause;
use super::record::{ByteOrder, PacketRecord};
use crate::limits;
use crate::time::Timestamp;

const FILE_HEADER_BYTES: usize = 24;
const MICROSECONDS: u32 = 0xa1b2_c3d4;
const NANOSECONDS: u32 = 0xa1b2_3c4d;
const MODIFIED: u32 = 0xa1b2_cd34;

/// Records are read here: pcap-parser has no reader for big-endian "modified" ones.
pub(super) struct Pcap {
    order: ByteOrder,
    link: Linktype,
    nanoseconds_per_tick: i64,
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
            record_header_bytes: if magic == MODIFIED { 24 } else { 16 },
        })
    }

    pub fn next(&mut self, buffer: &mut Buffer) -> Result<Option<PacketRecord>, Cause> {
        loop {
            if buffer.at_end()? {
                return Ok(None);
            }
            let header = buffer.require(self.record_header_bytes)?;
            if self.is_file_header(header) {
                *self = Pcap::open(buffer)?;
                continue;
            }
            let record = self.record(header);
            if record.data.len() > limits::BLOCK_BYTES {
                return Err(Cause::Oversize(record.data.len()));
            }
            buffer.require(record.size)?;
            return Ok(Some(record));
        }
    }

    #[inline(always)]
    fn record(&self, header: &[u8]) -> PacketRecord {
        let [seconds, ticks, length, wire_length] = self.order.words(header);
        let fraction = i64::from(ticks) * self.nanoseconds_per_tick;
        let timestamp = Some(Timestamp(i64::from(seconds) * 1_000_000_000 + fraction));
        let size = self.record_header_bytes.saturating_add(length as usize);
        PacketRecord {
            timestamp,
            link: self.link,
            data: self.record_header_bytes..size,
            wire_length,
            size,
        }
    }

    /// Files joined with `cat` repeat their header.
    #[inline]
    fn is_file_header(&self, bytes: &[u8]) -> bool {
        self.order.u32(bytes, 8) == 0
            && magic(bytes).is_some_and(|(order, _)| order.u16(bytes, 4) == 2)
    }

    /// Of the record that `bytes` starts with.
    pub fn peek(&self, bytes: &[u8]) -> Option<(Timestamp, usize)> {
        let header = bytes.get(..self.record_header_bytes)?;
        let record = (!self.is_file_header(header)).then(|| self.record(header))?;
        Some((record.timestamp?, record.size))
    }
}
