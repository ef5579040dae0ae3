//! Copies pipes to temporary files, for commands that read a capture more than once.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use crate::capture::CapturePath;

/// The inputs, with a file in the place of each pipe for as long as this lives.
pub struct PipeCopy {
    pub inputs: Vec<CapturePath>,
    _copies: Vec<tempfile::NamedTempFile>,
}

impl PipeCopy {
    /// For a single pass, which can read a pipe as it comes.
    pub fn none(inputs: Vec<CapturePath>) -> PipeCopy {
        PipeCopy { inputs, _copies: Vec::new() }
    }

    pub fn new(mut inputs: Vec<CapturePath>) -> io::Result<PipeCopy> {
        let mut copies = Vec::new();
        for input in &mut inputs {
            let mut pipe: Box<dyn Read> = if input.is_standard_input() {
                Box::new(io::stdin())
            } else if input.path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
                Box::new(File::open(&input.path)?)
            } else {
                continue;
            };
            let mut copy = tempfile::NamedTempFile::new()?;
            input.original = Some(std::mem::replace(&mut input.path, reopenable(&mut copy)));
            io::copy(&mut pipe, &mut copy)?;
            copies.push(copy);
        }
        Ok(PipeCopy { inputs, _copies: copies })
    }
}

/// Linux can open a file again after it is deleted, so that even Ctrl-C leaves no capture behind.
fn reopenable(copy: &mut tempfile::NamedTempFile) -> PathBuf {
    #[cfg(target_os = "linux")]
    {
        let handle =
            PathBuf::from(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(copy)));
        if handle.exists() && std::fs::remove_file(copy.path()).is_ok() {
            copy.disable_cleanup(true);
            return handle;
        }
    }
    copy.path().into()
}
