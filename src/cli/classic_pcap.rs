//! `-F pcap`: the older capture format, which has one link type and no comments.

use std::io::{Seek, Write};

use super::args::Destination;
use super::failure::Failure;
use crate::capture::Capture;

const ETHERNET: u32 = 1;
const SNAP_LENGTH: u32 = 1 << 18;

#[derive(clap::ValueEnum, Clone, Copy, Default, PartialEq, Eq)]
pub enum FileFormat {
    #[default]
    Pcapng,
    #[value(alias = "libpcap")]
    Pcap,
    Nsecpcap,
}

impl FileFormat {
    /// Puts what `save` writes as pcapng into `out`, in this format.
    pub fn save(
        self,
        mut out: Destination,
        save: impl FnOnce(Destination) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (magic, tick) = match self {
            FileFormat::Pcapng => return save(out),
            FileFormat::Pcap => (0xa1b2_c3d4, 1000),
            FileFormat::Nsecpcap => (0xa1b2_3c4d, 1),
        };
        let (temporary, mut file) = Destination::temporary()?;
        save(temporary)?;
        file.rewind()?;
        let (mut capture, mut link) = (Capture::from_reader("the chosen packets", file)?, None);
        let header =
            |link: u32| [magic, 4 << 16 | 2, 0, 0, SNAP_LENGTH, link].map(u32::to_le_bytes);
        while let Some(frame) = capture.next_frame() {
            match link.replace(frame.link) {
                None => out.write_all(header(frame.link.0 as u32).as_flattened())?,
                Some(link) if link == frame.link => {}
                Some(_) => {
                    return Err(Failure::new("pcap holds only one link type; use -F pcapng"));
                }
            }
            let (nanos, kept) = (frame.when.timestamp.0, frame.data.len() as u32);
            let (seconds, ticks) = (nanos / 1_000_000_000, nanos % 1_000_000_000 / tick);
            let record = [seconds as u32, ticks as u32, kept, frame.wire_length];
            out.write_all(record.map(u32::to_le_bytes).as_flattened())?;
            out.write_all(frame.data)?;
        }
        if link.is_none() {
            out.write_all(header(ETHERNET).as_flattened())?;
        }
        out.finish()
    }
}
