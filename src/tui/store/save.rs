//! Saves messages as a capture. The browser keeps no packets, so each is an exported PDU.

use std::io::{self, BufWriter};
use std::ops::ControlFlow;
use std::path::Path;

use super::messages::Messages;
use crate::capture::exported::{self, Tags};
use crate::capture::{Frame, PcapngWriter};
use crate::net::Transport;

/// `chosen` are in order; with `None`, all are saved. An existing file is never replaced.
pub fn save(messages: &Messages, chosen: Option<&[u64]>, path: &Path) -> io::Result<()> {
    if path.symlink_metadata().is_ok() {
        return Err(io::ErrorKind::AlreadyExists.into());
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let mut file = tempfile::NamedTempFile::new_in(folder.unwrap_or(Path::new(".")))?;
    let mut writer = PcapngWriter::new(BufWriter::new(&mut file))?;
    let failure = messages.scan(messages.ids(), |kept| {
        let captured = &kept.captured;
        if chosen.is_some_and(|chosen| chosen.binary_search(&captured.id.0).is_err()) {
            return ControlFlow::Continue(());
        }
        let is_sctp = captured.transport == Transport::Sctp;
        let ports = if is_sctp { exported::SCTP_PORT } else { exported::TCP_PORT };
        let tags = Tags::new("diameter").between([captured.source, captured.destination], ports);
        let data = &tags.before(captured.message.bytes);
        let missing =
            captured.message.header.length.saturating_sub(captured.message.bytes.len() as u32);
        let wire_length = data.len() as u32 + missing;
        let frame =
            Frame { when: captured.when, link: exported::LINK, data, wire_length, secrets: &[] };
        writer.write(&frame, None).map_or_else(ControlFlow::Break, ControlFlow::Continue)
    })?;
    failure.map_or(Ok(()), Err)?;
    drop(writer.finish()?);
    file.persist_noclobber(path).map(drop).map_err(|failed| failed.error)
}
