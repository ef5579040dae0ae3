//! Why a capture cannot be opened, or read to its end.

use std::io;

use crate::limits;

#[derive(Debug, thiserror::Error)]
#[error("{name}: {cause}")]
pub struct CaptureError {
    pub(super) name: String,
    pub(super) cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("no such file or folder")]
    Missing,
    #[error("the file is empty")]
    Empty,
    #[error("the folder holds no capture")]
    EmptyFolder,
    #[error("not a capture: it starts like neither pcap nor pcapng")]
    NotCapture,
    #[error(
        "{format} captures are not supported; convert it with: editcap -F pcapng {name} out.pcapng"
    )]
    OtherFormat { format: &'static str, name: String },
    #[error("this is {kind}, not a capture; unpack it first with `{tool}`")]
    Packed { kind: &'static str, tool: &'static str },
    #[error("the file is cut short")]
    CutShort,
    #[error("the file is damaged: {0}")]
    Damaged(&'static str),
    #[error(
        "the file is damaged: a packet claims {0} bytes, over the limit of {limit}",
        limit = limits::BLOCK_BYTES
    )]
    Oversize(usize),
    #[error("a section has more than the limit of {} interfaces", limits::INTERFACES)]
    Interfaces,
    #[error("cannot be read: {0}")]
    Io(io::Error),
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Cause {
        match error.kind() {
            io::ErrorKind::NotFound => Cause::Missing,
            io::ErrorKind::UnexpectedEof => Cause::CutShort,
            _ => Cause::Io(error),
        }
    }
}

/// First bytes of the formats that Wireshark reads and diascope does not.
const OTHER_FORMATS: &[(&[u8], &str)] = &[
    (b"snoop\0\0\0", "snoop"),
    (b"GMBU", "Network Monitor"),
    (b"RTSS", "Network Monitor"),
    (b"XCP\0", "NetXRay"),
    (b"TRSNIFF data", "Sniffer"),
    (b"iptrace ", "AIX iptrace"),
    (b"ObserverPktBuffe", "Observer"),
    (b"\x7fver", "OmniPeek"),
    (b"\x05VNF", "Visual Networks"),
    (b"\xaa\xaa\xaa\xaa", "5View"),
    (b"\x54\x52\x00\x64\x00", "HP-UX nettl"),
    (b"\x00\x00\x02\x00\x12\x05\x00\x10", "Tektronix K12"),
    (b"+---------+-----", "Tektronix K12 text"),
    (b"Session Transcri", "Catapult DCT2000"),
    (b"btsnoop\0", "btsnoop"),
];

const ARCHIVES: &[(&[u8], &str, &str)] = &[
    (b"BZh", "a bzip2 file", "bunzip2"),
    (b"PK\x03\x04", "a zip archive", "unzip"),
    (b"7z\xbc\xaf", "a 7-Zip archive", "7z x"),
    (b"Rar!", "a RAR archive", "unrar x"),
];

impl Cause {
    /// Enough to reach the mark in a tar header.
    pub const SNIFF_BYTES: usize = 262;

    /// Names what a file is, given that it is neither pcap nor pcapng.
    pub fn foreign(name: &str, start: &[u8]) -> Cause {
        if let Some(&(_, format)) = OTHER_FORMATS.iter().find(|known| start.starts_with(known.0)) {
            Cause::OtherFormat { format, name: shell_word(name) }
        } else if let Some(&(_, kind, tool)) = ARCHIVES.iter().find(|a| start.starts_with(a.0)) {
            Cause::Packed { kind, tool }
        } else if start.get(257..Self::SNIFF_BYTES) == Some(b"ustar") {
            Cause::Packed { kind: "a tar archive", tool: "tar xf" }
        } else if is_erf(start) {
            Cause::OtherFormat { format: "Endace ERF", name: shell_word(name) }
        } else if start.is_empty() {
            Cause::Empty
        } else {
            Cause::NotCapture
        }
    }
}

/// ERF has no file header: this is an Ethernet or provenance record whose lengths agree.
fn is_erf(start: &[u8]) -> bool {
    let Some(&[kind, _, r0, r1, _, _, w0, w1]) = start.get(8..16) else { return false };
    let (record, wire) = (u16::from_be_bytes([r0, r1]), u16::from_be_bytes([w0, w1]));
    matches!(kind & 0x7f, 2 | 27) && record.checked_sub(wire).is_some_and(|n| (12..64).contains(&n))
}

fn shell_word(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c)) {
        name.to_owned()
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}
