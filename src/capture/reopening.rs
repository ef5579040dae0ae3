//! Reading with no open handle.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;

/// A file that holds no handle between reads, so that any number can be merged.
pub(super) struct ReopeningFile {
    pub path: PathBuf,
    pub position: u64,
}

impl Read for ReopeningFile {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(self.position))?;
        let read = file.read(out)?;
        self.position += read as u64;
        Ok(read)
    }
}
