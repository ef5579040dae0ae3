//! Puts the fragments of SCTP user messages together.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::ops::Range;

use smallvec::SmallVec;

use super::chunk::Data;
use crate::capture::{FrameId, FrameTime};
use crate::net::UserMessage;
use crate::net::packet::Packet;
use crate::time::Time;

/// Covers the back-off of several retransmissions.
const LIFETIME: Time = Time::seconds(30);
/// What a fragment is taken to cost beside its bytes.
const OVERHEAD_BYTES: usize = 320;
/// DATA fragments have no message name: their TSNs follow each other.
const BY_TSN: u64 = u64::MAX;

/// A message's name, and a place in it.
type Place = (u64, u64);

struct Fragment {
    bytes: Vec<u8>,
    is_cut: bool,
    protocol: u32,
    addresses: [SocketAddr; 2],
    when: FrameTime,
    ip_fragments: Vec<FrameId>,
}

/// Fragments that follow each other.
#[derive(Clone, Copy)]
struct Run {
    end: u64,
    has_first: bool,
    has_last: bool,
    /// It was given as a cut message, and is kept in case the rest comes.
    is_delivered: bool,
    touched: Time,
}

#[derive(Default)]
pub struct Fragments {
    fragments: BTreeMap<Place, Fragment>,
    runs: BTreeMap<Place, Run>,
    pub bytes: usize,
    /// No run is too old before this.
    sweep: Option<Time>,
}

impl Fragments {
    pub fn deadline(&self) -> Time {
        self.sweep.unwrap_or(Time::MAX)
    }

    /// `tsn` is the chunk's, widened.
    pub fn add(
        &mut self,
        tsn: u64,
        data: Data,
        packet: &Packet,
        give: &mut impl FnMut(UserMessage),
    ) {
        let (name, index) = data.interleaved.map_or((BY_TSN, tsn), |(name, at)| (name, at.into()));
        if self.fragments.contains_key(&(name, index)) {
            return;
        }
        let fragment = Fragment {
            bytes: data.bytes.to_vec(),
            is_cut: data.is_cut,
            protocol: data.protocol,
            addresses: packet.tuple.addresses(),
            when: packet.when,
            ip_fragments: packet.fragments.to_vec(),
        };
        self.fragments.insert((name, index), fragment);
        self.bytes += data.bytes.len() + OVERHEAD_BYTES;
        let (has_first, has_last, touched) = (data.is_first, data.is_last, packet.when.clock);
        let mut start = (name, index);
        let mut run = Run { end: index + 1, has_first, has_last, is_delivered: false, touched };
        if let Some((&place, before)) = self.runs.range((name, 0)..start).next_back()
            && before.end == index
            && !(before.has_last || has_first)
        {
            (start, run.has_first, run.is_delivered) =
                (place, before.has_first, before.is_delivered);
        }
        if let Some(&after) = self.runs.get(&(name, run.end))
            && !(after.has_first || has_last)
        {
            self.runs.remove(&(name, run.end));
            (run.end, run.has_last) = (after.end, after.has_last);
        }
        if run.has_first && run.has_last {
            self.deliver(start, run, give);
            self.remove(start, run);
        } else {
            self.runs.insert(start, run);
            self.sweep.get_or_insert(touched + LIFETIME);
        }
    }

    /// Gives the start of a message that went on in these lost TSNs.
    pub fn cut_at(&mut self, lost: Range<u64>, give: &mut impl FnMut(UserMessage)) {
        let mut before = self.runs.range_mut((BY_TSN, 0)..(BY_TSN, lost.start));
        if let Some((&start, run)) = before.next_back()
            && run.end == lost.start
            && run.has_first
            && !std::mem::replace(&mut run.is_delivered, true)
        {
            let run = *run;
            self.deliver(start, run, give);
        }
    }

    /// Drops the runs that are too old at `due`, and gives those that start a message.
    pub fn expire(&mut self, due: Time, give: &mut impl FnMut(UserMessage)) {
        if self.deadline() > due {
            return;
        }
        let is_old = |_: &Place, run: &mut Run| run.touched + LIFETIME <= due;
        for (start, run) in self.runs.extract_if(.., is_old).collect::<Vec<_>>() {
            if run.has_first && !run.is_delivered {
                self.deliver(start, run, give);
            }
            self.remove(start, run);
        }
        self.sweep = (!self.runs.is_empty()).then_some(due + LIFETIME);
    }

    fn deliver(&self, start: Place, run: Run, give: &mut impl FnMut(UserMessage)) {
        let all = || self.fragments.range(start..(start.0, run.end)).map(|(_, fragment)| fragment);
        let latest = all().max_by_key(|fragment| (fragment.when.clock, fragment.when.frame));
        let (Some(first), Some(latest)) = (all().next(), latest) else { return };
        let mut bytes = Vec::with_capacity(all().map(|fragment| fragment.bytes.len()).sum());
        let is_snapped = all().any(|fragment| {
            bytes.extend_from_slice(&fragment.bytes);
            fragment.is_cut
        });
        let frames = all().flat_map(|f| f.ip_fragments.iter().copied().chain([f.when.frame]));
        let mut frames: SmallVec<[_; 8]> = frames.filter(|&id| id != latest.when.frame).collect();
        frames.sort_unstable();
        frames.dedup();
        give(UserMessage {
            bytes: &bytes,
            is_cut: is_snapped || !run.has_last,
            protocol: first.protocol,
            addresses: Some(&latest.addresses),
            when: latest.when,
            earlier_frames: &frames,
        });
    }

    fn remove(&mut self, start: Place, run: Run) {
        self.runs.remove(&start);
        for (_, fragment) in self.fragments.extract_if(start..(start.0, run.end), |_, _| true) {
            self.bytes -= fragment.bytes.len() + OVERHEAD_BYTES;
        }
    }
}
