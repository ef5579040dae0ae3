//! Traces and logs. Their messages are turned into a pcap of exported PDUs, as they are read.

mod ascii;
mod hex_line;
mod hex_log;
mod pdu;
#[cfg(test)]
mod tests;
mod trace;

use std::io::{BufReader, Read};

pub use ascii::Ascii;

use super::buffer::Stream;
use super::error::Cause;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// 3GPP TS 32.423.
    Trace,
    /// Any other text, which may have hex in it.
    Log,
}

impl Kind {
    /// `None` unless a file that starts like this is text.
    pub fn of(start: &[u8]) -> Option<Kind> {
        let text = Ascii::all(start);
        let is_binary = text.iter().any(|byte| matches!(byte, 0..=6 | 0x0e..=0x19));
        let is_markup = text.trim_ascii_start().starts_with(b"<");
        let is_trace = [&b"<?xml"[..], b"traceCollecFile"]
            .iter()
            .any(|mark| memchr::memmem::find(&text, mark).is_some());
        (!is_binary).then_some(if is_markup && is_trace { Kind::Trace } else { Kind::Log })
    }

    /// Fails unless there is a first message.
    pub fn as_pcap(self, text: impl Read + Send + 'static) -> Result<Stream, Cause> {
        let text = BufReader::new(Ascii::new(text));
        match self {
            Kind::Trace => pdu::as_pcap(trace::Trace::new(text)),
            Kind::Log => pdu::as_pcap(hex_log::HexLog::new(text)),
        }
    }
}
