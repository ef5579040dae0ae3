//! Endace's ERF files, which are records and nothing else. Each is given whole, as pcap and pcapng
//! hold it under the ERF link type.

use pcap_parser::Linktype;

use super::buffer::Buffer;
use super::error::Cause;
use super::record::{ByteOrder, PacketRecord};
use crate::time::Timestamp;

const LINK: Linktype = Linktype(197);
const HEADER_BYTES: usize = 16;
const LAST_TYPE: u8 = 27;
/// Fills a card's buffer, and gets no frame number.
const PADDING: u8 = 48;

/// A record's type, time and size, if `bytes` starts with a possible header.
fn header(bytes: &[u8]) -> Option<(u8, Timestamp, usize)> {
    let header = bytes.get(..HEADER_BYTES)?;
    let (kind, size) = (header[8] & 0x7f, usize::from(ByteOrder::Big.u16(header, 10)));
    let [fraction, seconds] = [0, 4].map(|at| i64::from(ByteOrder::Little.u32(header, at)));
    let nanoseconds = seconds * 1_000_000_000 + ((fraction * 1_000_000_000 + (1 << 31)) >> 32);
    (matches!(kind, 1..=LAST_TYPE | PADDING) && size >= HEADER_BYTES).then_some((
        kind,
        Timestamp(nanoseconds),
        size,
    ))
}

/// With no mark to go by, the first records must chain, and be close in time.
pub(super) fn recognises(buffer: &mut Buffer) -> bool {
    const RECORDS: usize = 4;
    const YEAR: i64 = 366 * 86_400 * 1_000_000_000;
    let (mut at, mut first) = (0, None);
    for count in 0..RECORDS {
        buffer.fill_ahead(at + HEADER_BYTES);
        if buffer.unread().len() < at + HEADER_BYTES {
            return count > 1 || (count == 1 && buffer.unread().len() == at);
        }
        let Some((kind, time, size)) = header(&buffer.unread()[at..]) else { return false };
        if kind != PADDING && (time - *first.get_or_insert(time)).0.abs() > YEAR {
            return false;
        }
        at += size;
    }
    true
}

/// Fills in `record`; `false` at the end of the file.
#[inline(never)]
pub(super) fn next(buffer: &mut Buffer, record: &mut PacketRecord) -> Result<bool, Cause> {
    while !buffer.at_end()? {
        let (kind, timestamp, size) = header(buffer.require(HEADER_BYTES)?)
            .ok_or(Cause::Damaged("a record has an impossible header"))?;
        buffer.require(size)?;
        if kind != PADDING {
            *record = PacketRecord {
                timestamp: Some(timestamp),
                link: LINK,
                data: 0..size,
                wire_length: size as u32,
                size,
            };
            return Ok(true);
        }
        buffer.consume(size);
    }
    Ok(false)
}

/// The time and size of the record that `bytes` starts with.
pub(super) fn peek(bytes: &[u8]) -> Option<(Timestamp, usize)> {
    header(bytes).filter(|header| header.0 != PADDING).map(|(_, timestamp, size)| (timestamp, size))
}
