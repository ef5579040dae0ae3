//! Puts IP fragments together, in bounded memory.

use std::collections::VecDeque;

use etherparse::defrag::IpDefragBuf;
use etherparse::{IpFragOffset, IpNumber};
use foldhash::HashMap;

use super::cursor::{Fragment, PacketCursor};
use crate::capture::{FrameId, FrameTime};
use crate::limits;
use crate::net::packet::FlowTuple;
use crate::time::Time;

/// Fragments are sent back to back, and a busy host uses an identifier again within seconds.
const LIFETIME: Time = Time::seconds(2);
/// What a packet or a fragment is taken to cost beside its bytes.
const OVERHEAD_BYTES: usize = 256;

type Key = (FlowTuple, u32, u8);

/// An IP payload that is whole again.
pub struct Datagram {
    pub bytes: Vec<u8>,
    /// Bytes after these that the snap length cut off.
    pub missing: usize,
    pub earlier_frames: Vec<FrameId>,
}

/// It stays after it is complete, so that a repeated fragment does not begin another.
struct Assembly {
    buffer: IpDefragBuf,
    /// Where the first byte that was cut off belongs.
    cut: usize,
    frames: Vec<FrameId>,
}

impl Assembly {
    fn new(protocol: u8) -> Assembly {
        let buffer = IpDefragBuf::new(IpNumber(protocol), Vec::new(), Vec::new());
        Assembly { buffer, cut: usize::MAX, frames: Vec::new() }
    }

    fn cost(&self) -> usize {
        self.buffer.data().len() + (self.frames.len() + 1) * OVERHEAD_BYTES
    }

    /// The bytes that it already has at this place.
    fn known(&self, start: usize, length: usize) -> Option<&[u8]> {
        let mut sections = self.buffer.sections().iter();
        sections.find(|s| usize::from(s.start) <= start && start + length <= usize::from(s.end))?;
        self.buffer.data().get(start..start + length)
    }
}

#[derive(Default)]
pub struct Fragments {
    assemblies: HashMap<Key, Assembly>,
    by_age: VecDeque<(Time, Key)>,
    bytes: usize,
    expired: u64,
    /// Packets that were dropped unfinished, to stay within the limit.
    pub evicted: u64,
}

impl Fragments {
    pub fn add(
        &mut self,
        fragment: Fragment,
        rest: &PacketCursor,
        when: FrameTime,
    ) -> Option<Datagram> {
        self.make_room(when.clock);
        let offset = IpFragOffset::try_new(fragment.offset).ok()?;
        let (start, length) = (usize::from(fragment.offset) * 8, rest.bytes.len() + rest.missing);
        if start + length > usize::from(u16::MAX) {
            return None;
        }
        let key = (FlowTuple { ports: [0; 2], ..rest.tuple }, fragment.id, fragment.protocol);
        let assembly = self.assemblies.entry(key).or_insert_with(|| {
            self.by_age.push_back((when.clock, key));
            self.bytes += OVERHEAD_BYTES;
            Assembly::new(fragment.protocol)
        });
        let known = assembly.known(start, length);
        if known.is_some_and(|known| known.starts_with(rest.bytes)) {
            return None;
        }
        self.bytes -= assembly.cost();
        if known.is_some() || assembly.buffer.is_complete() {
            *assembly = Assembly::new(fragment.protocol);
        }
        let mut padded = rest.bytes.to_vec();
        padded.resize(length, 0);
        let is_added = assembly.buffer.add(offset, fragment.more, &padded).is_ok();
        if is_added && rest.missing > 0 {
            assembly.cut = assembly.cut.min(start + rest.bytes.len());
        }
        let datagram = (is_added && assembly.buffer.is_complete()).then(|| {
            let whole = assembly.buffer.data();
            let (kept, cut) = whole.split_at(assembly.cut.min(whole.len()));
            let earlier_frames = assembly.frames.clone();
            Datagram { bytes: kept.to_vec(), missing: cut.len(), earlier_frames }
        });
        assembly.frames.extend(is_added.then_some(when.frame));
        self.bytes += assembly.cost();
        datagram
    }

    /// Packets that lack a fragment.
    pub fn incomplete(&self) -> u64 {
        let waiting = self.assemblies.values().filter(|assembly| !assembly.buffer.is_complete());
        self.expired + waiting.count() as u64
    }

    fn make_room(&mut self, now: Time) {
        while let Some(&(since, key)) = self.by_age.front() {
            let is_old = now - since > LIFETIME;
            if !is_old && self.bytes <= limits::FRAGMENT_BYTES {
                break;
            }
            self.by_age.pop_front();
            if let Some(assembly) = self.assemblies.remove(&key) {
                self.bytes -= assembly.cost();
                let count = if is_old { &mut self.expired } else { &mut self.evicted };
                *count += u64::from(!assembly.buffer.is_complete());
            }
        }
    }
}
