//! Writes frames as pcapng.

use std::io::{self, Write};

use pcap_parser::{DSB_MAGIC, EPB_MAGIC, IDB_MAGIC, Linktype, OptionCode, SHB_MAGIC, SecretsType};

use super::Frame;
use super::pcapng::BYTE_ORDER_MAGIC;

/// Describes one interface for each link type, with timestamps to the nanosecond. Each block is
/// one write, so a file is whole after any of them; give it a `BufWriter` for speed.
pub struct PcapngWriter<W> {
    out: W,
    links: Vec<Linktype>,
    block: Vec<u8>,
}

impl<W: Write> PcapngWriter<W> {
    pub fn new(out: W) -> io::Result<PcapngWriter<W>> {
        PcapngWriter::with_comment(out, None)
    }

    /// Wireshark shows the comment among the file's properties.
    pub fn with_comment(out: W, comment: Option<&str>) -> io::Result<PcapngWriter<W>> {
        const VERSION: u32 = 1;
        const UNKNOWN_LENGTH: u32 = u32::MAX;
        let mut writer = PcapngWriter { out, links: Vec::new(), block: Vec::new() };
        let fields = [BYTE_ORDER_MAGIC, VERSION, UNKNOWN_LENGTH, UNKNOWN_LENGTH];
        let program =
            (OptionCode::ShbUserAppl, concat!("diascope ", env!("CARGO_PKG_VERSION")).as_bytes());
        let options: Vec<_> = comment.map(comment_option).into_iter().chain([program]).collect();
        writer.write_block(SHB_MAGIC, &fields, &[], &options)?;
        Ok(writer)
    }

    /// With any secrets that came before it.
    pub fn write(&mut self, frame: &Frame, comment: Option<&str>) -> io::Result<()> {
        self.write_secrets(frame.secrets)?;
        let interface = self.interface(frame.link)?;
        let time = u64::try_from(frame.when.timestamp.0).unwrap_or(0);
        let kept = frame.data.len() as u32;
        let fields =
            [interface, (time >> 32) as u32, time as u32, kept, frame.wire_length.max(kept)];
        self.write_block(EPB_MAGIC, &fields, frame.data, comment.map(comment_option).as_slice())
    }

    /// Lines of a TLS key log.
    pub fn write_secrets(&mut self, secrets: &[u8]) -> io::Result<()> {
        if secrets.is_empty() {
            return Ok(());
        }
        self.write_block(DSB_MAGIC, &[SecretsType::TlsKeyLog.0, secrets.len() as u32], secrets, &[])
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// Flushes, and gives the output back.
    pub fn finish(mut self) -> io::Result<W> {
        // libpcap refuses a file that describes no interface.
        if self.links.is_empty() {
            self.interface(Linktype::ETHERNET)?;
        }
        self.flush()?;
        Ok(self.out)
    }

    fn interface(&mut self, link: Linktype) -> io::Result<u32> {
        const NO_SNAP_LENGTH: u32 = 0;
        if let Some(index) = self.links.iter().position(|known| *known == link) {
            return Ok(index as u32);
        }
        let fields = [link.0 as u32 & 0xffff, NO_SNAP_LENGTH];
        self.write_block(IDB_MAGIC, &fields, &[], &[(OptionCode::IfTsresol, &[9])])?;
        self.links.push(link);
        Ok(self.links.len() as u32 - 1)
    }

    fn write_block(
        &mut self,
        kind: u32,
        fields: &[u32],
        data: &[u8],
        options: &[(OptionCode, &[u8])],
    ) -> io::Result<()> {
        let block = &mut self.block;
        block.clear();
        block.extend([kind, 0].iter().chain(fields).flat_map(|field| field.to_le_bytes()));
        block.extend(data);
        block.resize(block.len().next_multiple_of(4), 0);
        for &(code, value) in options {
            block.extend([code.0, value.len() as u16].map(u16::to_le_bytes).as_flattened());
            block.extend(value);
            block.resize(block.len().next_multiple_of(4), 0);
        }
        if !options.is_empty() {
            // The end of the options.
            block.extend([0; 4]);
        }
        let length = (block.len() as u32 + 4).to_le_bytes();
        block[4..8].copy_from_slice(&length);
        block.extend(length);
        self.out.write_all(block)
    }
}

/// Cut to the 65,535 bytes that the format allows.
fn comment_option(text: &str) -> (OptionCode, &[u8]) {
    (OptionCode::Comment, &text.as_bytes()[..text.floor_char_boundary(u16::MAX.into())])
}
