//! One message of a trace or a log, and a run of them as a pcap file.

use std::io::{self, Cursor, Read};

use crate::capture::buffer::Stream;
use crate::capture::error::Cause;
use crate::capture::exported;
use crate::time::Timestamp;

pub(super) struct Pdu {
    pub timestamp: Timestamp,
    /// An exported PDU, with its tags.
    pub frame: Vec<u8>,
    /// Bytes at its end that the text lacks.
    pub missing: usize,
}

fn little(words: &[u32]) -> impl Iterator<Item = u8> {
    words.iter().flat_map(|word| word.to_le_bytes())
}

impl Pdu {
    fn record(&self) -> Vec<u8> {
        let (time, length) = (self.timestamp.0.max(0), self.frame.len() as u32);
        let seconds = u32::try_from(time / 1_000_000_000).unwrap_or(u32::MAX);
        let header = [seconds, (time % 1_000_000_000) as u32, length, length + self.missing as u32];
        little(&header).chain(self.frame.iter().copied()).collect()
    }
}

pub(super) fn as_pcap(
    mut pdus: impl Iterator<Item = io::Result<Pdu>> + Send + 'static,
) -> Result<Stream, Cause> {
    const NANOSECONDS: u32 = 0xa1b2_3c4d;
    const VERSION: u32 = 4 << 16 | 2;
    let first = pdus.next().ok_or(Cause::NotCapture)??;
    let header = [NANOSECONDS, VERSION, 0, 0, 0, exported::LINK.0 as u32];
    let unread = Cursor::new(little(&header).chain(first.record()).collect());
    Ok(Box::new(Records { pdus, unread }))
}

struct Records<I> {
    pdus: I,
    unread: Cursor<Vec<u8>>,
}

impl<I: Iterator<Item = io::Result<Pdu>>> Read for Records<I> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.unread.position() == self.unread.get_ref().len() as u64
            && let Some(pdu) = self.pdus.next()
        {
            self.unread = Cursor::new(pdu?.record());
        }
        self.unread.read(out)
    }
}
