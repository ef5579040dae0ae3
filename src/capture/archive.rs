//! Finds the files in a zip or tar archive. They are read where they lie.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

use rawzip::{CompressionMethod, ZipLocator};

use super::decompress::Codec;
use super::error::Cause;
use super::source::Source;
use crate::limits;

/// Of the headers before one file of a tar, which hold its name.
const TAR_HEADER_BYTES: u64 = 1 << 20;

#[derive(Clone, Copy)]
pub(super) enum Archive {
    Zip,
    Tar,
}

/// A file in an archive.
pub(super) struct Member {
    pub path: String,
    pub length: u64,
    pub source: Result<Source, Cause>,
}

/// What an archive, with those inside it, may still unpack to.
pub(super) struct Allowance {
    entries: usize,
    bytes: u64,
}

impl Allowance {
    pub fn of(stored: u64) -> Allowance {
        let bytes =
            stored.saturating_mul(limits::ARCHIVE_EXPANSION).max(limits::PIPED_ARCHIVE_BYTES);
        Allowance { entries: limits::ARCHIVE_ENTRIES, bytes }
    }

    fn spend(&mut self, bytes: u64) -> Result<(), Cause> {
        self.entries = self.entries.checked_sub(1).ok_or(Cause::ArchiveEntries)?;
        self.bytes = self.bytes.checked_sub(bytes).ok_or(Cause::ArchiveExpansion)?;
        Ok(())
    }
}

type Visit<'a> = dyn FnMut(Member, &mut Allowance) -> Result<(), Cause> + 'a;

impl Archive {
    pub fn of(start: &[u8]) -> Option<Archive> {
        if start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06") {
            Some(Archive::Zip)
        } else {
            (start.get(257..262) == Some(b"ustar")).then_some(Archive::Tar)
        }
    }

    /// Visits each file in the order stored. `source` has `length` bytes, and may be compressed.
    pub fn list(
        self,
        source: Source,
        length: u64,
        allowance: &mut Allowance,
        visit: &mut Visit<'_>,
    ) -> Result<(), Cause> {
        let (source, length) = source.unpacked(length)?;
        match (self, length) {
            (Archive::Tar, _) => list_tar(&source, allowance, visit),
            (Archive::Zip, Some(length)) => list_zip(&source, length, allowance, visit),
            (Archive::Zip, None) => {
                let most = allowance.bytes.saturating_add(1);
                let length = io::copy(&mut source.open_at(0)?.take(most), &mut io::sink())?;
                allowance.spend(length)?;
                list_zip(&source, length, allowance, visit)
            }
        }
    }
}

fn list_tar(
    source: &Source,
    allowance: &mut Allowance,
    visit: &mut Visit<'_>,
) -> Result<(), Cause> {
    let left = Cell::new(TAR_HEADER_BYTES);
    let mut archive = tar::Archive::new(HeaderReader { source, position: 0, left: &left });
    for entry in archive.entries_with_seek()? {
        let entry = entry?;
        let (kind, length) = (entry.header().entry_type(), entry.size());
        allowance.spend(length)?;
        left.set(TAR_HEADER_BYTES);
        let source = match kind {
            tar::EntryType::Regular | tar::EntryType::Continuous => {
                Ok(source.part(entry.raw_file_position(), length))
            }
            tar::EntryType::GNUSparse => {
                Err(Cause::Packed { kind: "a sparse file", tool: "tar xf" })
            }
            _ => continue,
        };
        let path = String::from_utf8_lossy(&entry.path_bytes()).into();
        visit(Member { path, length, source }, allowance)?;
    }
    Ok(())
}

fn list_zip(
    source: &Source,
    length: u64,
    allowance: &mut Allowance,
    visit: &mut Visit<'_>,
) -> Result<(), Cause> {
    const DAMAGED: Cause = Cause::Damaged("its list of files is missing or wrong; try `zip -FF`");
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let archive =
        ZipLocator::new().locate_in_reader(source, &mut buffer, length).map_err(|_| DAMAGED)?;
    let mut entries = archive.entries(&mut buffer);
    while let Some(entry) = entries.next_entry().map_err(|_| DAMAGED)? {
        let length = entry.uncompressed_size_hint();
        allowance.spend(length)?;
        if entry.is_dir() {
            continue;
        }
        let (start, end) =
            archive.get_entry(entry.wayfinder()).map_err(|_| DAMAGED)?.compressed_data_range();
        let stored = source.part(start, end.saturating_sub(start));
        let compressed = |codec| Ok(Source::Compressed(Arc::new(stored.clone()), codec, None));
        let source = match entry.compression_method() {
            _ if entry.flags().is_encrypted() => Err(Cause::Password),
            CompressionMethod::STORE => Ok(stored),
            CompressionMethod::DEFLATE => compressed(Codec::Deflate),
            CompressionMethod::BZIP2 => compressed(Codec::Bzip2),
            CompressionMethod::XZ => compressed(Codec::Xz),
            CompressionMethod::ZSTD => compressed(Codec::ZstdOrLz4),
            method => Err(Cause::ZipMethod(method.to_string())),
        };
        let path = String::from_utf8_lossy(entry.file_path().as_ref()).replace('\\', "/");
        visit(Member { path, length, source }, allowance)?;
    }
    Ok(())
}

impl rawzip::ReaderAt for Source {
    fn read_at(&self, out: &mut [u8], offset: u64) -> io::Result<usize> {
        self.open_at(offset)?.read(out)
    }
}

/// Keeps no decoder between reads, so that each file is looked at with the one that found it.
struct HeaderReader<'a> {
    source: &'a Source,
    position: u64,
    left: &'a Cell<u64>,
}

impl Read for HeaderReader<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        // An archive ends in a block of zeros, and never in nothing.
        let read = match self.source.open_at(self.position)?.read(out)? {
            0 if !out.is_empty() => return Err(io::ErrorKind::UnexpectedEof.into()),
            read => read,
        };
        let left = self.left.get().checked_sub(read as u64);
        self.left.set(left.ok_or_else(|| io::Error::other("a file's header is over 1 MiB"))?);
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for HeaderReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(_) => None,
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
