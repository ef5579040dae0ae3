//! Copies pipes to temporary files, for commands that read a capture more than once.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::capture::Input;

/// The inputs, with a file in the place of each pipe for as long as this lives.
pub struct Spool {
    pub inputs: Vec<Input>,
    /// Each copy's path, its pipe's name, and what keeps the copy in being.
    copies: Vec<(String, String, tempfile::NamedTempFile)>,
}

impl Spool {
    /// For a single pass, which can read a pipe as it comes.
    pub fn none(inputs: Vec<Input>) -> Spool {
        Spool { inputs, copies: Vec::new() }
    }

    pub fn new(mut inputs: Vec<Input>) -> io::Result<Spool> {
        let mut copies = Vec::new();
        for input in &mut inputs {
            let (name, mut pipe): (String, Box<dyn Read>) = if input.path == Path::new("-") {
                ("standard input".into(), Box::new(io::stdin()))
            } else if input.path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
                (input.path.display().to_string(), Box::new(File::open(&input.path)?))
            } else {
                continue;
            };
            let mut copy = tempfile::NamedTempFile::new()?;
            input.path = reopenable(&mut copy);
            io::copy(&mut pipe, &mut copy)?;
            copies.push((input.path.display().to_string(), name, copy));
        }
        Ok(Spool { inputs, copies })
    }

    /// `text` with each copy called by its pipe's name.
    pub fn renamed(&self, text: &str) -> String {
        let pipe = self
            .copies
            .iter()
            .rev()
            .find_map(|(path, name, _)| Some((name, text.strip_prefix(path)?)));
        pipe.map_or_else(|| text.into(), |(name, rest)| format!("{name}{rest}"))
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
