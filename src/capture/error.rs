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
    #[error("not a capture: it is not pcap, pcapng, ERF, a 3GPP trace or Diameter in hex")]
    NotCapture,
    #[error("a log is not merged with the captures beside it unless it is named by itself")]
    LogAmongCaptures,
    #[error("the archive holds no capture{0}")]
    EmptyArchive(String),
    #[error("it is locked with a password; unpack it first with `unzip`")]
    Password,
    #[error("the zip method {0} is not read; unpack it first with `unzip`")]
    ZipMethod(String),
    #[error(
        "archives are nested over the limit of {} deep; unpack the outer ones first",
        limits::ARCHIVE_DEPTH
    )]
    ArchiveDepth,
    #[error(
        "the archive has over the limit of {} entries; unpack it first",
        limits::ARCHIVE_ENTRIES
    )]
    ArchiveEntries,
    #[error(
        "the archive unpacks to over the limit of {} times its size; unpack it first if you trust it",
        limits::ARCHIVE_EXPANSION
    )]
    ArchiveExpansion,
    #[error("an archive over the limit of {} MiB cannot be read from a pipe; give it as a file", limits::PIPED_ARCHIVE_BYTES >> 20)]
    PipedArchive,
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

const ARCHIVES: &[(&[u8], &str, &str)] =
    &[(b"7z\xbc\xaf", "a 7-Zip archive", "7z x"), (b"Rar!", "a RAR archive", "unrar x")];

impl Cause {
    /// Names a format that is known by its first bytes, and is not read.
    pub fn foreign(name: &str, start: &[u8]) -> Option<Cause> {
        if let Some(&(_, format)) = OTHER_FORMATS.iter().find(|known| start.starts_with(known.0)) {
            Some(Cause::OtherFormat { format, name: shell_word(name) })
        } else if let Some(&(_, kind, tool)) = ARCHIVES.iter().find(|a| start.starts_with(a.0)) {
            Some(Cause::Packed { kind, tool })
        } else {
            start.is_empty().then_some(Cause::Empty)
        }
    }

    /// It refuses a whole archive, where other causes cost one file of it.
    pub fn is_archive_limit(&self) -> bool {
        matches!(self, Cause::ArchiveDepth | Cause::ArchiveEntries | Cause::ArchiveExpansion)
    }
}

pub(super) fn shell_word(name: &str) -> String {
    if name.chars().all(|c| c.is_alphanumeric() || "/._-+".contains(c)) {
        name.to_owned()
    } else {
        format!("'{}'", name.replace('\'', r"'\''"))
    }
}
