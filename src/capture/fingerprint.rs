//! Notices a file that changes while it is read.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::time::Timestamp;

/// What shows whether the files of a capture are still what an earlier pass read.
#[derive(Clone, Debug, Default)]
pub struct Fingerprint {
    /// The files on disk, each with its name and size.
    pub(super) sizes: Vec<(PathBuf, String, u64)>,
    /// The first timestamp of each capture; 0 if it has no packet yet.
    pub(super) starts: BTreeMap<String, Timestamp>,
}

impl Fingerprint {
    /// The name of a file that is now shorter, or gone. One that tcpdump still writes may grow.
    pub fn shrunk(&self) -> Option<&str> {
        let is_shorter = |path: &PathBuf, size| !path.metadata().is_ok_and(|now| now.len() >= size);
        self.sizes
            .iter()
            .find(|(path, _, size)| is_shorter(path, *size))
            .map(|(_, name, _)| &name[..])
    }

    /// The name of a file that has shrunk, or begins otherwise in `later`.
    pub fn changed(&self, later: &Fingerprint) -> Option<&str> {
        let replaced = self
            .starts
            .iter()
            .find(|&(name, start)| *start != Timestamp(0) && later.starts.get(name) != Some(start));
        self.shrunk().or(replaced.map(|(name, _)| &name[..]))
    }
}
