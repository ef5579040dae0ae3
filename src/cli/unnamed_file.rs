//! A file that has no name until it is whole, so that no signal can leave a part of it behind.

use std::fs::{self, File, Permissions};
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use tempfile::Builder;

use super::signals;

const PREFIX: &str = ".diascope-";

pub struct UnnamedFile {
    pub file: File,
    path: PathBuf,
    /// Of the file that it replaces.
    permissions: Option<Permissions>,
    can_be_linked: bool,
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl UnnamedFile {
    pub fn create(path: &Path) -> io::Result<UnnamedFile> {
        // A link goes on pointing to the new file.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let permissions = fs::metadata(&path).ok().map(|existing| existing.permissions());
        let (file, can_be_linked) = match linkable(folder(&path)) {
            Some(file) => (file, true),
            None => (tempfile::tempfile_in(folder(&path))?, false),
        };
        Ok(UnnamedFile { file, path, permissions, can_be_linked })
    }

    /// Puts it in its place, in one step.
    pub fn name(mut self) -> io::Result<()> {
        if let Some(permissions) = &self.permissions {
            self.file
                .set_permissions(permissions.clone())
                .or_else(|error| if self.can_be_linked { Err(error) } else { Ok(()) })?;
        }
        let linked = Builder::new().prefix(PREFIX).make_in(folder(&self.path), |name| {
            match self.can_be_linked {
                true => link(&self.file, name),
                false => Err(io::ErrorKind::Unsupported.into()),
            }
        });
        match linked {
            Ok(linked) => Ok(linked.persist(&self.path)?),
            Err(_) => deferring_signals(|| self.copy()),
        }
    }

    /// Where a file cannot be given a name, as on NFS, its bytes go to one that has.
    fn copy(&mut self) -> io::Result<()> {
        let mut named = Builder::new()
            .prefix(PREFIX)
            .make_in(folder(&self.path), |name| File::create_new(name))?;
        if let Some(permissions) = self.permissions.take() {
            named.as_file().set_permissions(permissions)?;
        }
        self.file.rewind()?;
        io::copy(&mut self.file, named.as_file_mut())?;
        Ok(named.persist(&self.path).map(drop)?)
    }
}

/// A signal that comes during `work` ends the program after it.
fn deferring_signals(work: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
    let is_done = Arc::new(AtomicBool::new(false));
    let mut caught = Vec::new();
    for signal in signals::ending() {
        let has_come = Arc::new(AtomicBool::new(false));
        signal_hook::flag::register_conditional_default(signal, Arc::clone(&is_done))?;
        signal_hook::flag::register(signal, Arc::clone(&has_come))?;
        caught.push((signal, has_come));
    }
    let outcome = work();
    is_done.store(true, Ordering::SeqCst);
    for (signal, _) in caught.iter().filter(|(_, has_come)| has_come.load(Ordering::SeqCst)) {
        signal_hook::low_level::emulate_default_handler(*signal)?;
    }
    outcome
}

#[cfg(target_os = "linux")]
fn linkable(folder: &Path) -> Option<File> {
    use std::os::unix::fs::OpenOptionsExt;
    File::options().read(true).write(true).custom_flags(libc::O_TMPFILE).open(folder).ok()
}

#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let handle = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
    Ok(linkat(CWD, handle, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn linkable(_: &Path) -> Option<File> {
    None
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn it_shows_only_when_it_is_whole_whether_it_is_linked_or_copied() {
        for is_copied in [false, true] {
            let folder = tempfile::tempdir().unwrap();
            let path = folder.path().join("out");
            let mut unnamed = UnnamedFile::create(&path).unwrap();
            unnamed.can_be_linked &= !is_copied;
            unnamed.file.write_all(b"whole").unwrap();
            assert_eq!(folder.path().read_dir().unwrap().count(), 0);
            unnamed.name().unwrap();
            assert_eq!(fs::read(&path).unwrap(), b"whole");
            assert_eq!(folder.path().read_dir().unwrap().count(), 1);
        }
    }
}
