//! One open capture file, of any format, and the packet that it stands at.

use pcap_parser::Linktype;
use smallvec::SmallVec;

use super::archive::Archive;
use super::buffer::{Buffer, Stream};
use super::error::Cause;
use super::pcap::Pcap;
use super::pcapng::Pcapng;
use super::record::PacketRecord;
use super::{Clock, Frame, FrameId, FrameTime, decompress, erf, text};
use crate::limits;
use crate::time::{Time, Timestamp};

/// Packets that are consulted about a doubtful timestamp, and the bytes read to find them.
const FOLLOWING_PACKETS: usize = 4;
const FOLLOWING_BYTES: usize = 1 << 20;
const LONGEST_RECORD_HEADER: usize = 28;
/// Enough to reach the mark in a tar header.
const SNIFF_BYTES: usize = 512;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Access {
    /// A file that is read for speed.
    Fast,
    /// A file that is read in little memory and with no thread, being one of many.
    LowMemory,
    /// A stream whose next packet may be long in coming.
    Pipe,
}

enum Format {
    Pcap(Pcap),
    Pcapng(Pcapng),
    Erf,
}

/// What a stream turns out to hold.
pub(super) enum Contents {
    Capture(Box<CaptureFile>),
    /// With its plain bytes.
    Archive(Archive, Buffer),
}

pub(super) struct CaptureFile {
    pub index: usize,
    /// It is text with hex in it.
    pub is_log: bool,
    buffer: Buffer,
    format: Format,
    access: Access,
    offset: Time,
    clock: Clock,
    packets: u64,
    record: PacketRecord,
    timestamp: Timestamp,
    failure: Option<Cause>,
}

impl CaptureFile {
    pub fn open(
        name: &str,
        offset: Time,
        stream: Stream,
        access: Access,
    ) -> Result<Contents, Cause> {
        // Small enough that a packet is still in the processor's cache when it is decoded.
        let capacity = if access == Access::LowMemory { 16 << 10 } else { 128 << 10 };
        let mut buffer =
            Buffer::new(decompress::plain(stream, access != Access::LowMemory)?, capacity);
        let mut is_log = false;
        buffer.fill(4)?;
        let format = if Pcap::recognises(buffer.unread()) {
            Format::Pcap(Pcap::open(&mut buffer)?)
        } else if Pcapng::recognises(buffer.unread()) {
            Format::Pcapng(Pcapng::open(&mut buffer)?)
        } else {
            buffer.fill_ahead(SNIFF_BYTES);
            let start = &buffer.unread()[..buffer.unread().len().min(SNIFF_BYTES)];
            if let Some(archive) = Archive::of(start) {
                return Ok(Contents::Archive(archive, buffer));
            } else if let Some(cause) = Cause::foreign(name, start) {
                return Err(cause);
            } else if let Some(kind) = text::Kind::of(start) {
                is_log = kind == text::Kind::Log;
                buffer = Buffer::new(kind.as_pcap(buffer)?, capacity);
                Format::Pcap(Pcap::open(&mut buffer)?)
            } else if erf::recognises(&mut buffer) {
                Format::Erf
            } else {
                return Err(Cause::NotCapture);
            }
        };
        let record = PacketRecord {
            timestamp: None,
            link: Linktype::NULL,
            data: 0..0,
            wire_length: 0,
            size: 0,
        };
        Ok(Contents::Capture(Box::new(CaptureFile {
            index: 0,
            is_log,
            buffer,
            format,
            access,
            offset,
            clock: Clock::default(),
            packets: 0,
            record,
            timestamp: Timestamp(0),
            failure: None,
        })))
    }

    /// Moves to the next packet; `false` at the end of the file, or where it cannot be read.
    #[inline(always)]
    pub fn advance(&mut self) -> bool {
        self.buffer.consume(self.record.size);
        let next = match &mut self.format {
            Format::Pcap(pcap) => pcap.next(&mut self.buffer, &mut self.record),
            Format::Pcapng(pcapng) => pcapng.next(&mut self.buffer, &mut self.record),
            Format::Erf => erf::next(&mut self.buffer, &mut self.record),
        };
        if !matches!(next, Ok(true)) {
            self.failure = next.err();
            return false;
        }
        self.packets += 1;
        if let Some(recorded) = self.record.timestamp {
            self.timestamp = recorded + self.offset;
            if !self.clock.tick_if_usual(self.timestamp) {
                let following = self.following_timestamps();
                self.clock.tick_before(self.timestamp, &following);
            }
        }
        true
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The packet's place among those of other files: its timestamp, made sane.
    pub fn position(&self) -> Timestamp {
        self.clock.origin().unwrap_or_default() + self.clock.now()
    }

    #[inline(always)]
    pub fn frame(&self, clock: Time) -> Frame<'_> {
        let (secrets, other_blocks) = match &self.format {
            Format::Pcap(_) | Format::Erf => (&[][..], 0),
            Format::Pcapng(pcapng) => (&pcapng.secrets[..], pcapng.numbered_blocks),
        };
        let frame = FrameId::new(self.index, self.packets + other_blocks);
        Frame {
            when: FrameTime { frame, timestamp: self.timestamp, clock },
            link: self.record.link,
            data: &self.buffer.unread()[self.record.data.clone()],
            wire_length: self.record.wire_length,
            secrets,
        }
    }

    /// What was wrong with the file so far.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if let Some(cause) = &self.failure {
            warnings.push(format!("{cause}; read as far as packet {}", self.packets));
        }
        if let Format::Pcapng(Pcapng { bad_blocks: count @ 1.., .. }) = self.format {
            warnings.push(format!("damaged blocks passed over: {count}"));
        }
        if let Format::Pcapng(Pcapng { oversize_blocks: count @ 1.., .. }) = self.format {
            let limit = limits::BLOCK_BYTES >> 20;
            warnings.push(format!("blocks over the limit of {limit} MiB passed over: {count}"));
        }
        if let count @ 1.. = self.clock.irregular() {
            warnings.push(format!("timestamps that jump, and were not taken as time: {count}"));
        }
        warnings
    }

    #[cold]
    fn following_timestamps(&mut self) -> SmallVec<[Timestamp; FOLLOWING_PACKETS]> {
        let mut following = SmallVec::new();
        let mut at = self.record.size;
        while following.len() < FOLLOWING_PACKETS && at < FOLLOWING_BYTES {
            if self.access != Access::Pipe {
                self.buffer.fill_ahead(at + LONGEST_RECORD_HEADER);
            }
            let ahead = self.buffer.unread().get(at..).unwrap_or_default();
            let next = match &self.format {
                Format::Pcap(pcap) => pcap.peek(ahead),
                Format::Pcapng(pcapng) => pcapng.peek(ahead),
                Format::Erf => erf::peek(ahead),
            };
            let Some((timestamp, size)) = next else { break };
            following.push(timestamp + self.offset);
            at = at.saturating_add(size);
        }
        following
    }
}
