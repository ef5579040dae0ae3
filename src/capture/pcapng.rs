//! The pcapng format. Each block is cut out by its length first, so that a bad body costs only
//! that block.

use std::borrow::Cow;

use nom::IResult;
use pcap_parser::{
    Block, CB_MAGIC, DCB_MAGIC, DSB_MAGIC, EPB_MAGIC, IDB_MAGIC, InterfaceDescriptionBlock,
    Linktype, OptionCode, PcapError, SHB_MAGIC, SJE_MAGIC, SPB_MAGIC, SecretsType, parse_block_be,
    parse_block_le, parse_enhancedpacketblock_be, parse_enhancedpacketblock_le,
};

use super::buffer::Buffer;
use super::error::Cause;
use super::record::{ByteOrder, PacketRecord};
use crate::limits;
use crate::time::Timestamp;

pub(super) const BYTE_ORDER_MAGIC: u32 = 0x1a2b_3c4d;
const OBSOLETE_PACKET: u32 = 2;
const SMALLEST_BLOCK: usize = 12;
const SIMPLE_HEADER_BYTES: usize = 12;
const PACKET_HEADER_BYTES: usize = 28;

#[derive(Clone, Copy)]
struct Interface {
    link: Linktype,
    snap_length: u32,
    /// As `if_tsresol` has it: a negative power of 10, or of 2 if the top bit is set.
    resolution: u8,
    offset_seconds: i64,
}

impl Interface {
    fn new(block: &InterfaceDescriptionBlock, order: ByteOrder) -> Interface {
        let option = |code| block.options.iter().find(|option| option.code == code);
        Interface {
            link: block.linktype,
            snap_length: block.snaplen,
            resolution: block.if_tsresol,
            // pcap-parser reads this little-endian, whatever the section is.
            offset_seconds: option(OptionCode::IfTsoffset).map_or(0, |o| order.i64(o.value(), 0)),
        }
    }

    #[inline]
    fn timestamp(&self, high: u32, low: u32) -> Timestamp {
        const BILLION: i128 = 1_000_000_000;
        let ticks = i128::from(high) << 32 | i128::from(low);
        let nanoseconds = match u32::from(self.resolution) {
            6 => ticks * 1_000,
            9 => ticks,
            power @ 128.. => (ticks * BILLION) >> (power - 128),
            power => 10i128.checked_pow(power).map_or(0, |unit| ticks * BILLION / unit),
        };
        let total = nanoseconds + i128::from(self.offset_seconds) * BILLION;
        Timestamp(total.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }
}

#[derive(Default)]
pub(super) struct Pcapng {
    order: ByteOrder,
    interfaces: Vec<Interface>,
    /// Key log lines met since the last packet.
    pub secrets: Vec<u8>,
    /// Blocks that hold no packet for us, but that Wireshark gives a frame number.
    pub numbered_blocks: u64,
    pub bad_blocks: u64,
    pub oversize_blocks: u64,
}

impl Pcapng {
    pub fn recognises(start: &[u8]) -> bool {
        start.starts_with(&SHB_MAGIC.to_le_bytes())
    }

    pub fn open(buffer: &mut Buffer) -> Result<Pcapng, Cause> {
        let order = section_order(buffer.require(SMALLEST_BLOCK)?).ok_or(Cause::NotCapture)?;
        Ok(Pcapng { order, ..Pcapng::default() })
    }

    /// Fills in `record`; `false` at the end of the file.
    #[inline]
    pub fn next(&mut self, buffer: &mut Buffer, record: &mut PacketRecord) -> Result<bool, Cause> {
        self.secrets.clear();
        while !buffer.at_end()? {
            let header = buffer.require(SMALLEST_BLOCK)?;
            let kind = self.order.u32(header, 0);
            if kind == SHB_MAGIC {
                self.order =
                    section_order(header).ok_or(Cause::Damaged("a section has no byte order"))?;
                self.interfaces.clear();
            }
            let size = (self.order.u32(header, 4) as usize).next_multiple_of(4);
            if size < SMALLEST_BLOCK {
                return Err(Cause::Damaged("a block is shorter than its own header"));
            }
            let is_packet = matches!(kind, EPB_MAGIC | SPB_MAGIC | OBSOLETE_PACKET);
            let is_wanted = is_packet || matches!(kind, IDB_MAGIC | DSB_MAGIC);
            if !is_wanted || size > limits::BLOCK_BYTES {
                buffer.skip(size - 4)?;
                self.check_trailer(buffer.require(4)?, size)?;
                buffer.consume(4);
                self.oversize_blocks += u64::from(is_wanted);
                let is_numbered = is_packet || matches!(kind, CB_MAGIC | DCB_MAGIC | SJE_MAGIC);
                self.numbered_blocks += u64::from(is_numbered);
                continue;
            }
            let block = buffer.require(size)?;
            self.check_trailer(&block[size - 4..], size)?;
            if !is_packet {
                self.describe(kind, block)?;
            } else if let Some(packet) = self.packet(kind, block) {
                *record = packet;
                return Ok(true);
            } else {
                self.bad_blocks += 1;
                self.numbered_blocks += 1;
            }
            buffer.consume(size);
        }
        Ok(false)
    }

    /// The time and size of the packet that `bytes` starts with. pcap-parser would need all of it.
    pub fn peek(&self, bytes: &[u8]) -> Option<(Timestamp, usize)> {
        let header = bytes.get(..PACKET_HEADER_BYTES)?;
        let [kind, size, interface, high, low] =
            [0, 4, 8, 12, 16].map(|at| self.order.u32(header, at));
        let index = match kind {
            EPB_MAGIC => interface,
            OBSOLETE_PACKET => self.order.u16(header, 8).into(),
            _ => return None,
        };
        Some((self.interfaces.get(index as usize)?.timestamp(high, low), size as usize))
    }

    #[inline]
    fn check_trailer(&self, trailer: &[u8], size: usize) -> Result<(), Cause> {
        let agrees = (self.order.u32(trailer, 0) as usize).next_multiple_of(4) == size;
        if agrees { Ok(()) } else { Err(Cause::Damaged("a block's two lengths differ")) }
    }

    #[inline]
    fn packet(&self, kind: u32, block: &[u8]) -> Option<PacketRecord> {
        let (block, size) = (self.normalised(kind, block), block.len());
        if kind == SPB_MAGIC {
            let Ok((_, Block::SimplePacket(packet))) = self.parse(&block) else { return None };
            let Interface { link, snap_length, .. } = *self.interfaces.first()?;
            let wire_length = packet.origlen;
            let kept = if snap_length == 0 { wire_length } else { wire_length.min(snap_length) };
            let data =
                SIMPLE_HEADER_BYTES..SIMPLE_HEADER_BYTES + packet.data.len().min(kept as usize);
            return Some(PacketRecord { timestamp: None, link, data, wire_length, size });
        }
        let (_, packet) = match self.order {
            ByteOrder::Little => parse_enhancedpacketblock_le(&block).ok()?,
            ByteOrder::Big => parse_enhancedpacketblock_be(&block).ok()?,
        };
        let interface = self.interfaces.get(packet.if_id as usize)?;
        Some(PacketRecord {
            timestamp: Some(interface.timestamp(packet.ts_high, packet.ts_low)),
            link: interface.link,
            data: PACKET_HEADER_BYTES..PACKET_HEADER_BYTES + packet.caplen as usize,
            wire_length: packet.origlen,
            size,
        })
    }

    /// Rewrites the packet blocks that Wireshark reads and pcap-parser does not: one whose lengths
    /// leave its padding out, and the obsolete type, which has a shorter interface number.
    #[inline]
    fn normalised<'a>(&self, kind: u32, block: &'a [u8]) -> Cow<'a, [u8]> {
        let (size, mut normal) = (block.len(), Cow::Borrowed(block));
        let mut set = |at: usize, field: u32| {
            if self.order.u32(block, at) != field {
                normal.to_mut()[at..at + 4].copy_from_slice(&self.order.bytes(field));
            }
        };
        if kind == OBSOLETE_PACKET {
            set(0, EPB_MAGIC);
            set(8, self.order.u16(block, 8).into());
        }
        set(4, size as u32);
        set(size - 4, size as u32);
        normal
    }

    fn parse<'a>(&self, block: &'a [u8]) -> IResult<&'a [u8], Block<'a>, PcapError<&'a [u8]>> {
        if self.order == ByteOrder::Big { parse_block_be(block) } else { parse_block_le(block) }
    }

    fn describe(&mut self, kind: u32, block: &[u8]) -> Result<(), Cause> {
        if kind == IDB_MAGIC && self.interfaces.len() == limits::INTERFACES {
            return Err(Cause::Interfaces);
        }
        match self.parse(block) {
            Ok((_, Block::InterfaceDescription(block))) => {
                self.interfaces.push(Interface::new(&block, self.order));
            }
            Ok((_, Block::DecryptionSecrets(block))) => {
                let is_key_log = block.secrets_type == SecretsType::TlsKeyLog;
                if is_key_log && self.secrets.len() < limits::BLOCK_BYTES {
                    self.secrets.extend(block.data.iter().take(block.secrets_len as usize));
                    self.secrets.push(b'\n');
                }
            }
            // Later packets count on this interface's place, whatever is wrong with its options.
            _ if kind == IDB_MAGIC => self.interfaces.push(Interface {
                link: Linktype(self.order.u16(block, 8).into()),
                snap_length: self.order.u32(block, 12),
                resolution: 6,
                offset_seconds: 0,
            }),
            _ => self.bad_blocks += 1,
        }
        Ok(())
    }
}

fn section_order(header: &[u8]) -> Option<ByteOrder> {
    [ByteOrder::Little, ByteOrder::Big].into_iter().find(|o| o.u32(header, 8) == BYTE_ORDER_MAGIC)
}
