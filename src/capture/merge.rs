//! Any number of files, read as one capture in the order of time.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;

use foldhash::{HashMap, HashSet};

use super::buffer::Stream;
use super::error::{CaptureError, Cause};
use super::file::{Access, CaptureFile};
use super::reopening::ReopeningFile;
use super::{CapturePath, Clock, Frame, Progress};
use crate::limits;
use crate::time::{Time, Timestamp};

/// Files that keep a handle, a large buffer and a thread at one time.
const FAST_FILES: usize = 4;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CaptureSummary {
    /// By the index in a frame's id.
    pub files: Vec<String>,
    pub packets: u64,
    /// The timestamp of time zero; `None` without a packet.
    pub first: Option<Timestamp>,
    /// The last packet's time.
    pub clock: Time,
    /// One line each, naming its file.
    pub warnings: Vec<String>,
}

/// A packet's place in the merge. Of two at one instant, that of the file begun first goes first.
type MergeKey = (Timestamp, usize);

#[derive(Default)]
pub struct Capture {
    names: Vec<String>,
    /// Closed until the merge reaches their first packet, in that order.
    waiting: VecDeque<(Timestamp, usize, CapturePath)>,
    /// Pipes that were not yet asked for a packet.
    unread: Vec<CaptureFile>,
    ready: BTreeMap<MergeKey, Box<CaptureFile>>,
    /// The file of the last frame, and its rank among those begun.
    current: Option<(usize, Box<CaptureFile>)>,
    begun: usize,
    clock: Clock,
    packets: u64,
    warnings: Vec<String>,
    was_at_limit: bool,
    progress: Progress,
}

impl Capture {
    pub fn open(inputs: &[CapturePath]) -> Result<Capture, CaptureError> {
        let mut capture = Capture::default();
        capture.progress.total = Some(0);
        let identity =
            |input: &CapturePath| input.path.canonicalize().unwrap_or(input.path.clone());
        let offsets: HashMap<PathBuf, Time> =
            inputs.iter().map(|input| (identity(input), input.offset)).collect();
        let mut seen = HashSet::default();
        for input in inputs {
            let failure = |cause| CaptureError { name: input.name(), cause };
            let is_folder = !input.is_standard_input() && input.path.is_dir();
            let files = if is_folder { input.files() } else { Ok(vec![input.clone()]) };
            let mut has_capture = false;
            for mut file in files.map_err(|error| failure(error.into()))? {
                let identity = identity(&file);
                file.offset = offsets.get(&identity).copied().unwrap_or(file.offset);
                match if seen.insert(identity) { capture.add(&file) } else { Ok(()) } {
                    Ok(()) => has_capture = true,
                    Err(cause) if !is_folder => return Err(failure(cause)),
                    Err(cause) => {
                        capture.warnings.push(format!("{}: {cause}; passed over", file.name()));
                    }
                }
            }
            if !has_capture {
                return Err(failure(Cause::EmptyFolder));
            }
        }
        capture.waiting.make_contiguous().sort_by_key(|&(first, index, _)| (first, index));
        Ok(capture)
    }

    pub fn from_reader(
        name: impl Into<String>,
        reader: impl Read + Send + 'static,
    ) -> Result<Capture, CaptureError> {
        let (name, mut capture) = (name.into(), Capture::default());
        match capture.add_pipe(name.clone(), Time::ZERO, Box::new(reader)) {
            Ok(()) => Ok(capture),
            Err(cause) => Err(CaptureError { name, cause }),
        }
    }

    /// A file that is damaged or cut short ends there, with a warning in the summary.
    #[inline(always)]
    pub fn next_frame(&mut self) -> Option<Frame<'_>> {
        if let Some((_, file)) = &mut self.current
            && !file.advance()
        {
            self.close_current();
        }
        if self.current.is_none() || !self.ready.is_empty() || !self.waiting.is_empty() {
            self.choose();
        }
        let (_, file) = self.current.as_ref()?;
        self.packets += 1;
        if file.clock().origin().is_some() {
            self.clock.tick_judged(file.position());
        }
        Some(file.frame(self.clock.now()))
    }

    pub fn summary(&self) -> CaptureSummary {
        let open = self.current.iter().map(|(_, file)| file).chain(self.ready.values());
        let recent = open.flat_map(|file| self.warnings_of(file));
        CaptureSummary {
            files: self.names.clone(),
            packets: self.packets,
            first: self.clock.origin().or((self.packets > 0).then_some(Timestamp(0))),
            clock: self.clock.now(),
            warnings: self.warnings.iter().cloned().chain(recent).collect(),
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Checks that a file is a capture and notes when it starts, then closes it until then.
    fn add(&mut self, input: &CapturePath) -> Result<(), Cause> {
        if input.is_standard_input() {
            return self.add_pipe(input.name(), input.offset, Box::new(io::stdin()));
        }
        let handle = File::open(&input.path)?;
        let metadata = handle.metadata()?;
        if !metadata.is_file() {
            return self.add_pipe(input.name(), input.offset, Box::new(handle));
        }
        let (name, index) = (input.name(), self.names.len());
        let mut file =
            CaptureFile::open(&name, index, input.offset, Box::new(handle), Access::LowMemory)?;
        file.advance();
        self.waiting.push_back((file.position(), index, input.clone()));
        self.names.push(name);
        self.progress.total = self.progress.total.map(|total| total + metadata.len());
        Ok(())
    }

    fn add_pipe(&mut self, name: String, offset: Time, stream: Stream) -> Result<(), Cause> {
        let stream = self.progress.count(stream);
        self.unread.push(CaptureFile::open(&name, self.names.len(), offset, stream, Access::Pipe)?);
        self.names.push(name);
        self.progress.total = None;
        Ok(())
    }

    /// Makes the file with the earliest packet the current one.
    #[inline(never)]
    fn choose(&mut self) {
        while let Some(pipe) = self.unread.pop() {
            self.begin(pipe);
        }
        let own = self.current.as_ref().map(|(rank, file)| (file.position(), *rank));
        while let Some(&(first, ..)) = self.waiting.front() {
            let earliest = own.into_iter().chain(self.ready.keys().next().copied()).min();
            if earliest.is_some_and(|(position, _)| position <= first) || self.is_at_limit() {
                break;
            }
            self.open_next();
        }
        if let Some(other) = self.ready.first_entry()
            && own.is_none_or(|own| *other.key() < own)
        {
            let ((_, rank), file) = other.remove_entry();
            if let (Some(own), Some((_, previous))) = (own, self.current.replace((rank, file))) {
                self.ready.insert(own, previous);
            }
        }
    }

    fn is_at_limit(&mut self) -> bool {
        let is_at_limit = self.ready.len() >= limits::MERGED_FILES;
        if is_at_limit && !std::mem::replace(&mut self.was_at_limit, true) {
            self.warnings.push(format!(
                "more than the limit of {} files overlap in time; some are read out of order",
                limits::MERGED_FILES
            ));
        }
        is_at_limit
    }

    fn open_next(&mut self) {
        let Some((_, index, input)) = self.waiting.pop_front() else { return };
        let (stream, access) = if self.ready.len() < FAST_FILES {
            (File::open(&input.path).map(|file| Box::new(file) as Stream), Access::Fast)
        } else {
            (
                Ok(Box::new(ReopeningFile { path: input.path, position: 0 }) as Stream),
                Access::LowMemory,
            )
        };
        let name = &self.names[index];
        let opened = stream.map_err(Cause::from).and_then(|stream| {
            CaptureFile::open(name, index, input.offset, self.progress.count(stream), access)
        });
        match opened {
            Ok(file) => self.begin(file),
            Err(cause) => self.warnings.push(format!("{name}: {cause}; passed over")),
        }
    }

    fn begin(&mut self, mut file: CaptureFile) {
        if file.advance() {
            self.begun += 1;
            self.ready.insert((file.position(), self.begun), Box::new(file));
        } else {
            self.warnings.extend(self.warnings_of(&file));
        }
    }

    #[cold]
    fn close_current(&mut self) {
        if let Some((_, file)) = self.current.take() {
            self.warnings.extend(self.warnings_of(&file));
        }
    }

    fn warnings_of(&self, file: &CaptureFile) -> Vec<String> {
        let name = &self.names[file.index];
        file.warnings().iter().map(|warning| format!("{name}: {warning}")).collect()
    }
}
