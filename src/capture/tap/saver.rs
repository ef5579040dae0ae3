//! Saves a tap's frames as pcapng: one file, or a ring of bounded ones.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use crate::capture::{Frame, PcapngWriter};
use crate::limits;

/// Upper bounds on what pcapng adds to a file, and to each packet.
const FILE_OVERHEAD: u64 = 256;
const PACKET_OVERHEAD: u64 = 36;

#[derive(Clone, Copy, Debug)]
pub struct Rotation {
    /// No file grows past this, unless its one packet does.
    pub bytes: u64,
    /// The oldest are deleted to keep this many.
    pub files: Option<usize>,
}

type Writer = PcapngWriter<BufWriter<File>>;

pub struct Saver {
    writer: Writer,
    path: PathBuf,
    ring: Option<Ring>,
}

struct Ring {
    rotation: Rotation,
    pattern: PathBuf,
    number: u64,
    /// Oldest first.
    kept: VecDeque<PathBuf>,
    /// Of the packets in the newest.
    bytes: u64,
    /// The TLS secrets so far. Each file starts with them, since the one that had them may be deleted.
    secrets: Vec<u8>,
}

fn naming(path: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::other(format!("{}: cannot be written: {error}", path.display()))
}

fn block_bytes(data: &[u8]) -> u64 {
    if data.is_empty() { 0 } else { data.len() as u64 + PACKET_OVERHEAD }
}

fn writer(file: File) -> io::Result<Writer> {
    PcapngWriter::new(BufWriter::with_capacity(256 << 10, file))
}

impl Ring {
    /// `tap.pcapng` gives `tap_00001.pcapng` and so on. An earlier run's files are passed over.
    fn next_file(&mut self) -> io::Result<(PathBuf, Writer)> {
        loop {
            self.number += 1;
            let mut name = self.pattern.file_stem().unwrap_or_default().to_owned();
            name.push(format!("_{:05}.", self.number));
            name.push(self.pattern.extension().unwrap_or("pcapng".as_ref()));
            let path = self.pattern.with_file_name(name);
            let writer = match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                file => file.and_then(writer).map_err(naming(&path))?,
            };
            self.bytes = 0;
            if let Some(most) = self.rotation.files {
                self.kept.push_back(path.clone());
                let surplus = self.kept.len().saturating_sub(most);
                // Whoever collects finished files may have moved it already.
                self.kept.drain(..surplus).for_each(|oldest| _ = fs::remove_file(oldest));
            }
            return Ok((path, writer));
        }
    }
}

impl Saver {
    pub fn create(path: &Path, rotation: Option<Rotation>) -> io::Result<Saver> {
        let Some(rotation) = rotation else {
            let writer = File::create(path).and_then(writer).map_err(naming(path))?;
            return Ok(Saver { writer, path: path.into(), ring: None });
        };
        let mut ring = Ring {
            rotation,
            pattern: path.into(),
            number: 0,
            kept: VecDeque::new(),
            bytes: 0,
            secrets: Vec::new(),
        };
        let (path, writer) = ring.next_file()?;
        Ok(Saver { writer, path, ring: Some(ring) })
    }

    pub fn write(&mut self, frame: &Frame<'_>) -> io::Result<()> {
        if let Some(ring) = &mut self.ring {
            let size = block_bytes(frame.data).max(PACKET_OVERHEAD) + block_bytes(frame.secrets);
            if ring.bytes > 0 && FILE_OVERHEAD + ring.bytes + size > ring.rotation.bytes {
                self.writer.flush().map_err(naming(&self.path))?;
                (self.path, self.writer) = ring.next_file()?;
                self.writer.write_secrets(&ring.secrets).map_err(naming(&self.path))?;
                ring.bytes = block_bytes(&ring.secrets);
            }
            ring.secrets.extend(frame.secrets);
            // The latest are kept, in at most half a file. A line that this cuts is passed over.
            let room = limits::BLOCK_BYTES
                .min(usize::try_from(ring.rotation.bytes / 2).unwrap_or(usize::MAX));
            ring.secrets.drain(..ring.secrets.len().saturating_sub(room));
            ring.bytes += size;
        }
        self.writer.write(frame, None).map_err(naming(&self.path))
    }

    /// After this, the file can be read as it stands.
    pub fn flush(&mut self) -> io::Result<()> {
        self.writer.flush().map_err(naming(&self.path))
    }

    pub fn finish(self) -> io::Result<()> {
        self.writer.finish().map(drop).map_err(naming(&self.path))
    }
}
