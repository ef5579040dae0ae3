//! Finds the captures among what the user names: files, pipes, and what folders and archives hold.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::archive::{Allowance, Archive, Member};
use super::buffer::Stream;
use super::error::{CaptureError, Cause};
use super::file::{Access, CaptureFile, Contents};
use super::path::natural_key;
use super::source::Source;
use super::{CapturePath, Progress};
use crate::limits;
use crate::time::{Time, Timestamp};

/// A capture that is closed until the merge reaches it.
#[derive(Clone)]
pub(super) struct StoredFile {
    pub source: Source,
    pub length: u64,
    pub offset: Time,
    /// Of its first packet, with the offset.
    pub first: Timestamp,
    is_log: bool,
}

pub(super) enum Found {
    Stored(StoredFile),
    Pipe(Box<CaptureFile>),
}

#[derive(Default)]
pub(super) struct Listing {
    /// With their names.
    pub captures: Vec<(String, Found)>,
    pub passed_over: Vec<(String, Cause)>,
    /// The files on disk, each with its name and size.
    pub sizes: Vec<(PathBuf, String, u64)>,
    pub progress: Progress,
}

impl Listing {
    pub fn of(inputs: &[CapturePath]) -> Result<Listing, CaptureError> {
        let identity =
            |input: &CapturePath| input.path.canonicalize().unwrap_or(input.path.clone());
        let offsets: HashMap<PathBuf, Time> =
            inputs.iter().map(|input| (identity(input), input.offset)).collect();
        let named: HashSet<_> = inputs.iter().map(CapturePath::name).collect();
        let (mut listing, mut seen) = (Listing::default(), HashSet::default());
        for input in inputs {
            let failure = |cause| CaptureError { name: input.name(), cause };
            let is_folder = !input.is_standard_input() && input.path.is_dir();
            let files = if is_folder { input.files() } else { Ok(vec![input.clone()]) };
            let (mut has_capture, before) = (false, listing.captures.len());
            for mut file in files.map_err(|error| failure(error.into()))? {
                let identity = identity(&file);
                file.offset = offsets.get(&identity).copied().unwrap_or(file.offset);
                match if seen.insert(identity) { listing.add(&file) } else { Ok(()) } {
                    Ok(()) => has_capture = true,
                    Err(cause) if !is_folder => return Err(failure(cause)),
                    Err(cause) => listing.passed_over.push((file.name(), cause)),
                }
            }
            if !has_capture {
                return Err(failure(Cause::EmptyFolder));
            }
            listing.drop_stray_logs(before, &named);
        }
        Ok(listing)
    }

    /// Notes beside a capture often quote its messages, and have no times to merge them by.
    fn drop_stray_logs(&mut self, from: usize, named: &HashSet<String>) {
        let is_log = |found: &Found| matches!(found, Found::Stored(file) if file.is_log);
        if !self.captures[from..].iter().all(|(_, found)| is_log(found)) {
            let logs = self
                .captures
                .extract_if(from.., |(name, found)| is_log(found) && !named.contains(name));
            self.passed_over.extend(logs.map(|(name, _)| (name, Cause::LogAmongCaptures)));
        }
    }

    fn add(&mut self, input: &CapturePath) -> Result<(), Cause> {
        if input.is_standard_input() {
            return self.add_pipe(input, Box::new(io::stdin()));
        }
        let handle = File::open(&input.path)?;
        let metadata = handle.metadata()?;
        if !metadata.is_file() {
            return self.add_pipe(input, Box::new(handle));
        }
        let (source, length) = (Source::File(input.path.clone()), metadata.len());
        self.add_stored(input, input.name(), source, length, 0, &mut Allowance::of(length))?;
        self.sizes.push((input.path.clone(), input.name(), length));
        Ok(())
    }

    pub fn add_pipe(&mut self, input: &CapturePath, stream: Stream) -> Result<(), Cause> {
        let (name, stream) = (input.name(), self.progress.count(stream));
        match CaptureFile::open(&name, input.offset, stream, Access::Pipe)? {
            Contents::Capture(file) => self.captures.push((name, Found::Pipe(file))),
            Contents::Archive(_, plain) => {
                let mut bytes = Vec::new();
                // What came before any damage is read, as it is in a file.
                let length =
                    match plain.take(limits::PIPED_ARCHIVE_BYTES + 1).read_to_end(&mut bytes) {
                        Err(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
                            return Err(error.into());
                        }
                        _ => bytes.len() as u64,
                    };
                if length > limits::PIPED_ARCHIVE_BYTES {
                    return Err(Cause::PipedArchive);
                }
                let source = Source::Memory(bytes.into());
                self.add_stored(input, name, source, length, 0, &mut Allowance::of(length))?;
            }
        }
        Ok(())
    }

    /// Checks that a file is a capture and notes when it starts; or does so for each in an archive.
    fn add_stored(
        &mut self,
        input: &CapturePath,
        name: String,
        source: Source,
        length: u64,
        depth: usize,
        allowance: &mut Allowance,
    ) -> Result<(), Cause> {
        let offset = input.offset_of(&name);
        let archive = match CaptureFile::open(&name, offset, source.open_at(0)?, Access::LowMemory)?
        {
            Contents::Archive(archive, _) => archive,
            Contents::Capture(mut file) => {
                file.advance();
                let (first, is_log) = (file.position(), file.is_log);
                self.captures.push((
                    name,
                    Found::Stored(StoredFile { source, length, offset, first, is_log }),
                ));
                return Ok(());
            }
        };
        if depth == limits::ARCHIVE_DEPTH {
            return Err(Cause::ArchiveDepth);
        }
        let input = CapturePath { offset, ..input.clone() };
        self.add_archive(&input, &name, (archive, source, length), depth, allowance)
    }

    fn add_archive(
        &mut self,
        input: &CapturePath,
        name: &str,
        (archive, source, length): (Archive, Source, u64),
        depth: usize,
        allowance: &mut Allowance,
    ) -> Result<(), Cause> {
        let (captures, passed_over) = (self.captures.len(), self.passed_over.len());
        let listed = archive.list(source, length, allowance, &mut |member, allowance| {
            let Member { path, length, source } = member;
            let parts: Vec<_> =
                path.split('/').filter(|part| !matches!(*part, "" | "." | "..")).collect();
            if parts.iter().any(|part| part.starts_with('.')) {
                return Ok(());
            }
            let name = format!("{name}/{}", parts.join("/")).replace(char::is_control, "\u{fffd}");
            match source.and_then(|source| {
                self.add_stored(input, name.clone(), source, length, depth + 1, allowance)
            }) {
                Err(cause) if cause.is_archive_limit() => return Err(cause),
                Err(cause) => self.passed_over.push((name, cause)),
                Ok(()) => {}
            }
            Ok(())
        });
        let is_empty = self.captures.len() == captures;
        match listed {
            Err(cause) if is_empty || cause.is_archive_limit() => {
                self.captures.truncate(captures);
                self.passed_over.truncate(passed_over);
                return Err(cause);
            }
            Err(cause) => self.passed_over.push((format!("the rest of {name}"), cause)),
            Ok(()) if is_empty => {
                let mut others = self.passed_over.drain(passed_over..);
                let first = others.next().map(|(name, cause)| format!(" ({name}: {cause})"));
                return Err(Cause::EmptyArchive(first.unwrap_or_default()));
            }
            Ok(()) => {}
        }
        self.captures[captures..]
            .sort_by_cached_key(|(name, _)| (natural_key(Path::new(name)), name.clone()));
        Ok(())
    }
}
