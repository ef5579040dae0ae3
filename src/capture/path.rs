//! What the user names as a capture, and the files that it stands for.

use std::io;
use std::path::{Path, PathBuf};

use crate::time::Time;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CapturePath {
    /// A file, a folder of files, or `-` for standard input.
    pub path: PathBuf,
    /// Added to each timestamp. A file that is also named by itself, beside its folder, is read
    /// once and takes its own.
    pub offset: Time,
    /// Offsets of files inside it, each by the end of its name.
    pub inner_offsets: Vec<(PathBuf, Time)>,
    /// What to call it, where `path` is only a copy.
    pub original: Option<PathBuf>,
}

impl CapturePath {
    pub fn new(path: impl Into<PathBuf>, offset: Time) -> CapturePath {
        CapturePath { path: path.into(), offset, ..CapturePath::default() }
    }

    pub fn is_standard_input(&self) -> bool {
        self.path == Path::new("-")
    }

    /// Of the file with this name: itself, or one inside it.
    pub(super) fn offset_of(&self, name: &str) -> Time {
        let own = self.inner_offsets.iter().rfind(|(file, _)| Path::new(name).ends_with(file));
        own.map_or(self.offset, |&(_, offset)| offset)
    }

    /// Safe to print: a file's name can hold anything.
    pub(super) fn name(&self) -> String {
        let path = self.original.as_ref().unwrap_or(&self.path);
        if path == Path::new("-") {
            return "standard input".into();
        }
        path.to_string_lossy().replace(char::is_control, "\u{fffd}")
    }

    /// The files of a folder and of those inside it, without hidden ones, in natural order.
    pub(super) fn files(&self) -> io::Result<Vec<CapturePath>> {
        let mut files = Vec::new();
        let mut folders = vec![self.path.clone()];
        while let Some(folder) = folders.pop() {
            for entry in folder.read_dir()? {
                let entry = entry?;
                if entry.file_name().as_encoded_bytes().starts_with(b".") {
                    continue;
                }
                // A link to a folder is not followed, since it can lead in a circle.
                if entry.file_type()?.is_dir() {
                    folders.push(entry.path());
                } else if entry.path().is_file() {
                    files.push(CapturePath { path: entry.path(), ..self.clone() });
                }
            }
        }
        files.sort_by_cached_key(|file| (natural_key(&file.path), file.path.clone()));
        Ok(files)
    }
}

/// Puts `x.pcap2` before `x.pcap10`, as `tcpdump -C` writes them.
pub(super) fn natural_key(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = path.as_os_str().as_encoded_bytes();
    let runs = name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}
