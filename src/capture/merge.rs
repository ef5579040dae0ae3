//! Any number of files, read as one capture in the order of time.

use std::collections::{BTreeMap, VecDeque};
use std::fs::File;
use std::io::Read;

use super::buffer::Stream;
use super::error::{CaptureError, Cause};
use super::file::{Access, CaptureFile, Contents};
use super::listing::{Found, Listing, StoredFile};
use super::source::Source;
use super::{CapturePath, CaptureSummary, Clock, ClockSkew, Fingerprint, Frame, Progress};
use crate::limits;
use crate::time::{Time, Timestamp};

/// Files that keep a handle, a large buffer and a thread at one time.
const FAST_FILES: usize = 4;

/// A packet's place in the merge. Of two at one instant, that of the file begun first goes first.
type MergeKey = (Timestamp, usize);

#[derive(Default)]
pub struct Capture {
    names: Vec<String>,
    /// Closed until the merge reaches their first packet, in that order.
    waiting: VecDeque<(usize, StoredFile)>,
    /// Pipes that were not yet asked for a packet.
    #[expect(clippy::vec_box, reason = "they stay boxed in the merge")]
    unread: Vec<Box<CaptureFile>>,
    ready: BTreeMap<MergeKey, Box<CaptureFile>>,
    /// The file of the last frame, and its rank among those begun.
    current: Option<(usize, Box<CaptureFile>)>,
    begun: usize,
    clock: Clock,
    packets: u64,
    passed_over: Vec<(String, Cause)>,
    warnings: Vec<String>,
    skews: Vec<ClockSkew>,
    was_at_limit: bool,
    fingerprint: Fingerprint,
    progress: Progress,
}

impl Capture {
    pub fn open(inputs: &[CapturePath]) -> Result<Capture, CaptureError> {
        Listing::of(inputs).map(Capture::of)
    }

    pub fn from_reader(
        name: impl Into<String>,
        reader: impl Read + Send + 'static,
    ) -> Result<Capture, CaptureError> {
        let (name, mut listing) = (name.into(), Listing::default());
        match listing.add_pipe(&CapturePath::new(&name, Time::ZERO), Box::new(reader)) {
            Ok(()) => Ok(Capture::of(listing)),
            Err(cause) => Err(CaptureError { name, cause }),
        }
    }

    fn of(Listing { captures, passed_over, sizes, progress }: Listing) -> Capture {
        let mut capture = Capture { passed_over, progress, ..Capture::default() };
        capture.fingerprint.sizes = sizes;
        for (index, (name, found)) in captures.into_iter().enumerate() {
            match found {
                Found::Stored(file) => {
                    capture.fingerprint.starts.insert(name.clone(), file.first);
                    capture.waiting.push_back((index, file));
                }
                Found::Pipe(mut file) => {
                    file.index = index;
                    capture.unread.push(file);
                }
            }
            capture.names.push(name);
        }
        let stored =
            capture.waiting.iter().map(|(_, file)| file.length).fold(0, u64::saturating_add);
        capture.progress.total = capture.unread.is_empty().then_some(stored);
        capture.sort();
        capture
    }

    fn sort(&mut self) {
        self.waiting.make_contiguous().sort_by_key(|(index, file)| (file.first, *index));
    }

    /// Before the first frame: each file that can be read twice, as a capture of its own.
    pub fn each_file(&self) -> impl ExactSizeIterator<Item = Capture> {
        self.waiting.iter().map(|file| Capture {
            names: self.names.clone(),
            waiting: [file.clone()].into(),
            ..Capture::default()
        })
    }

    /// The first timestamps of those files, in order.
    pub fn starts(&self) -> impl Iterator<Item = Timestamp> {
        self.waiting.iter().map(|(_, file)| file.first)
    }

    /// Before the first frame: moves a file that is `behind` another, unless either has an offset.
    pub fn mend_skew(&mut self, file: usize, against: usize, behind: Time) {
        let is_given = |index| {
            let has_offset = self
                .waiting
                .iter()
                .any(|(own, stored)| *own == index && stored.offset != Time::ZERO);
            has_offset && !self.skews.iter().any(|skew| skew.file == index && skew.is_mended)
        };
        let is_mended = !is_given(file) && !is_given(against);
        let Some((_, stored)) = self.waiting.iter_mut().find(|(index, _)| *index == file) else {
            return;
        };
        let offset = stored.offset + behind;
        if is_mended {
            (stored.offset, stored.first) = (offset, stored.first + behind);
        }
        self.skews.push(ClockSkew { file, against, behind, offset, is_mended });
        self.sort();
    }

    /// Changes the names by which the files are shown, before the first frame.
    pub fn rename(&mut self, rename: impl Fn(&str) -> String) {
        self.names.iter_mut().for_each(|name| *name = rename(name));
        for (name, _) in &mut self.passed_over {
            *name = rename(name);
        }
    }

    pub fn fingerprint(&self) -> &Fingerprint {
        &self.fingerprint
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
        let passed_over =
            self.passed_over.iter().map(|(name, cause)| format!("{name}: {cause}; passed over"));
        CaptureSummary {
            files: self.names.clone(),
            packets: self.packets,
            first: self.clock.origin().or((self.packets > 0).then_some(Timestamp(0))),
            clock: self.clock.now(),
            warnings: passed_over.chain(self.warnings.iter().cloned()).chain(recent).collect(),
            skews: self.skews.clone(),
            shrunk: self.fingerprint.shrunk().map(Into::into),
        }
    }

    pub fn progress(&self) -> Progress {
        self.progress.clone()
    }

    /// Makes the file with the earliest packet the current one.
    #[inline(never)]
    fn choose(&mut self) {
        while let Some(pipe) = self.unread.pop() {
            self.begin(pipe);
        }
        let own = self.current.as_ref().map(|(rank, file)| (file.position(), *rank));
        while let Some(first) = self.waiting.front().map(|(_, file)| file.first) {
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
        let Some((index, stored)) = self.waiting.pop_front() else { return };
        let access = if self.ready.len() < FAST_FILES { Access::Fast } else { Access::LowMemory };
        let stream = match &stored.source {
            Source::File(path) if access == Access::Fast => {
                File::open(path).map(|file| Box::new(file) as Stream)
            }
            source => source.open_at(0),
        };
        let name = &self.names[index];
        let opened = stream.map_err(Cause::from).and_then(|stream| {
            match CaptureFile::open(name, stored.offset, self.progress.count(stream), access)? {
                Contents::Capture(file) => Ok(file),
                Contents::Archive(..) => Err(Cause::NotCapture),
            }
        });
        match opened {
            Ok(mut file) => {
                file.index = index;
                self.begin(file);
            }
            Err(cause) => self.warnings.push(format!("{name}: {cause}; passed over")),
        }
    }

    fn begin(&mut self, mut file: Box<CaptureFile>) {
        if file.advance() {
            self.begun += 1;
            self.ready.insert((file.position(), self.begun), file);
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
