//! Decides what the next bytes of a stream or user message are: a message, a fault, or nothing.
//!
//! A header's length is checked against the AVPs, since a wrong one would otherwise swallow the
//! messages after it or pass the blame to them.

use super::FramingFault;
use super::probe::{self, Hints, Probe};
use crate::diameter::{AvpHeader, HEADER_BYTES, Header};
use crate::limits;
use crate::net::tls;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum SyncState {
    /// At the start of a connection or user message that is not yet known to be Diameter.
    Opening,
    /// Where a message must start. Only here is a fault charged to the sender.
    Boundary,
    /// Where a message seems to start.
    Found,
    /// Where one is likely to: at the start of a segment, or past a message that was cut.
    #[default]
    Aligned,
    Lost,
}

/// What comes after the available bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum InputEnd {
    /// More of the stream.
    Open,
    /// Nothing: the user message is whole.
    Whole,
    /// Bytes that were not captured.
    Cut,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Message(usize),
    /// A message that really is this long, though that is no multiple of four.
    Unpadded(usize),
    /// A fault, and the bytes to pass over.
    Fault(FramingFault, usize),
    Skip(usize),
    /// A message over the limit, which may be longer than the available bytes.
    Oversize(usize),
    /// All the bytes are the start of a message whose end is missing.
    Cut,
    /// TLS starts here.
    Encrypted,
    Wait,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Delimiter {
    pub sync: SyncState,
    /// How far the unfinished message has been checked, so that no byte is checked twice.
    checked: u32,
    /// One of its AVP lengths is wrong.
    is_broken: bool,
    /// The length of the message that ended here; 0 if none did.
    previous: u32,
}

impl Delimiter {
    pub fn new(sync: SyncState) -> Delimiter {
        Delimiter { sync, ..Delimiter::default() }
    }

    /// Whether a message must start at the next byte, and none has been begun.
    #[inline]
    pub fn is_between_messages(&self) -> bool {
        self.sync == SyncState::Boundary && self.checked == 0
    }

    /// Steps over a message that is known to be flawless.
    #[inline]
    pub fn step_over(&mut self, length: usize) {
        self.previous = length as u32;
    }

    /// After `Wait` or `Cut`, the next call is to start at the same byte.
    pub fn step(&mut self, bytes: &[u8], input_end: InputEnd, is_expected: bool) -> Step {
        if self.sync != SyncState::Boundary
            && let Some(step) = self.seek(bytes, input_end, is_expected)
        {
            return step;
        }
        let may_report_fault = self.sync == SyncState::Boundary && input_end != InputEnd::Cut;
        match self.measure(bytes, input_end) {
            Step::Fault(_, skip) if !may_report_fault => Step::Skip(skip),
            step => step,
        }
    }

    /// `None` once a message starts at the first byte.
    #[inline(never)]
    fn seek(&mut self, bytes: &[u8], input_end: InputEnd, is_expected: bool) -> Option<Step> {
        match self.sync {
            SyncState::Boundary | SyncState::Found => return None,
            SyncState::Opening if tls::is_record(bytes) => return Some(Step::Encrypted),
            SyncState::Opening => match probe::opening(bytes) {
                Probe::Yes => {
                    self.sync = SyncState::Boundary;
                    return None;
                }
                Probe::Short if input_end == InputEnd::Open => return Some(Step::Wait),
                _ => self.sync = SyncState::Aligned,
            },
            SyncState::Aligned | SyncState::Lost => {}
        }
        let is_aligned = self.sync == SyncState::Aligned;
        let hints = Hints { is_aligned, is_expected, is_cut: input_end != InputEnd::Open };
        match probe::find(bytes, hints).unwrap_or((bytes.len(), Probe::No)) {
            (0, Probe::Yes) => {
                self.sync = SyncState::Found;
                None
            }
            (0, _) => Some(Step::Wait),
            (skip, _) => Some(self.then(SyncState::Lost, Step::Skip(skip))),
        }
    }

    fn measure(&mut self, bytes: &[u8], input_end: InputEnd) -> Step {
        let Some(header) = Header::parse(bytes) else {
            return self.short_header(bytes, input_end);
        };
        let (version, length) = (header.version, header.length as usize);
        if version != 1 || length < HEADER_BYTES {
            if tls::is_record(bytes) {
                return Step::Encrypted;
            }
            if length < HEADER_BYTES || probe::usual_fields(bytes) != Probe::Yes {
                return self.then(SyncState::Lost, Step::Fault(self.fault(bytes), 1));
            }
        }
        let mut at = (self.checked as usize).max(HEADER_BYTES);
        let within = &bytes[..length.min(bytes.len())];

        while !self.is_broken
            && let Some((code, size)) = within.get(at..).and_then(probe::avp_header)
            && (!AvpHeader::may_be_message(code) || probe::usual_header(&bytes[at..]) == Probe::No)
        {
            match size.filter(|size| at + size <= length) {
                Some(size) => at += size.next_multiple_of(4),
                None => self.is_broken = true,
            }
        }
        let is_plain = at == length && version == 1 && length <= limits::MESSAGE_BYTES;
        if is_plain && !self.is_broken && (length == bytes.len() || bytes.get(length) == Some(&1)) {
            return self.deliver(length, Step::Message(length));
        }
        self.examine(bytes, length, at, input_end)
    }

    /// For a message that is unfinished or odd. Its AVPs are sound up to `at`.
    #[inline(never)]
    fn examine(&mut self, bytes: &[u8], length: usize, mut at: usize, input_end: InputEnd) -> Step {
        let within = &bytes[..length.min(bytes.len())];
        let mut next = Probe::No;
        if at < within.len() && self.is_broken {
            let found =
                probe::find(&bytes[at..], Hints::default()).filter(|(n, _)| at + n < length);
            (at, next) = found.map_or((within.len(), Probe::No), |(n, verdict)| (at + n, verdict));
            // Its last bytes may look like the start of anything.
            if next == Probe::Short && probe::usual_header(&bytes[at..]) != Probe::Yes {
                next = Probe::No;
            }
        } else if at < within.len() {
            next = probe::usual_header(&bytes[at..]);
        }
        if next == Probe::Yes {
            return self.then(self.sync, Step::Fault(self.fault(bytes), at));
        }
        if within.len() > limits::MESSAGE_BYTES {
            return self.then(SyncState::Aligned, Step::Oversize(length));
        }
        if bytes.len() < length || (next == Probe::Short && input_end == InputEnd::Open) {
            self.checked = at as u32;
            return match input_end {
                InputEnd::Whole => {
                    self.then(SyncState::Lost, Step::Fault(self.fault(bytes), bytes.len()))
                }
                InputEnd::Cut if bytes[0] == 1 => Step::Cut,
                _ => Step::Wait,
            };
        }
        let after = &bytes[length..];
        let is_followed = after.is_empty() || probe::usual_header(after) != Probe::No;
        let is_sound = !self.is_broken && at >= length;
        let ends_here =
            if is_sound && at == length { !probe::is_more_avps(after) } else { is_followed };
        match (ends_here, bytes[0], length.is_multiple_of(4)) {
            (true, 1, true) => self.deliver(length, Step::Message(length)),
            (true, 1, false) if is_sound => self.deliver(length, Step::Unpadded(length)),
            (true, version, _) if is_sound => {
                self.then(self.sync, Step::Fault(FramingFault::Version(version), length))
            }
            _ => self.then(SyncState::Lost, Step::Fault(self.fault(bytes), at.min(length))),
        }
    }

    /// For fewer bytes than a header.
    fn short_header(&mut self, bytes: &[u8], input_end: InputEnd) -> Step {
        if tls::is_record(bytes) {
            return Step::Encrypted;
        }
        if input_end != InputEnd::Whole {
            return Step::Wait;
        }
        let length = if self.previous == 0 { bytes.len() as u32 } else { self.previous };
        self.then(SyncState::Lost, Step::Fault(FramingFault::Length(length), bytes.len()))
    }

    /// What is wrong with a header that cannot be right.
    fn fault(&self, bytes: &[u8]) -> FramingFault {
        let header = Header::parse(bytes).unwrap_or_default();
        match header.version {
            1 => FramingFault::Length(header.length),
            _ if self.previous != 0 && probe::is_more_avps(bytes) => {
                FramingFault::Length(self.previous)
            }
            version => FramingFault::Version(version),
        }
    }

    #[inline]
    fn deliver(&mut self, length: usize, step: Step) -> Step {
        // A guess that held a broken AVP has not been borne out.
        let is_doubtful = self.is_broken && self.sync == SyncState::Found;
        let sync = if is_doubtful { SyncState::Aligned } else { SyncState::Boundary };
        *self = Delimiter { previous: length as u32, ..Delimiter::new(sync) };
        step
    }

    fn then(&mut self, sync: SyncState, step: Step) -> Step {
        *self = Delimiter::new(if sync == SyncState::Found { SyncState::Aligned } else { sync });
        step
    }
}

/// The message that `bytes` starts with and what follows it, if all of it is there and its header
/// is not odd. It is flawless if its AVPs line up too.
#[inline]
pub(super) fn split_message(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    // Any version but 1 makes it too long.
    let length = u32::from_be_bytes(*bytes.first_chunk()?).wrapping_sub(1 << 24) as usize;
    let parts = bytes.split_at_checked(length).filter(|_| length <= limits::MESSAGE_BYTES)?;
    matches!(parts.1, [] | [1, ..]).then_some(parts)
}
