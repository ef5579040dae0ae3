//! Keeps the broken ends of messages on both sides of a hole, so that bytes which turn up after
//! the hole was given up still make whole messages.

use std::collections::BTreeMap;

use super::delimiter::{Delimiter, InputEnd, Step};
use super::framer::Framed;
use super::partial::Partial;
use crate::time::Time;

/// Allows for a second probe whose clock is this far behind.
const LIFETIME: Time = Time::seconds(5);
const MOST_BYTES: usize = 512 << 10;
/// Each byte that arrives pays for looking at this many, which keeps crafted input linear.
const EFFORT_PER_BYTE: usize = 64;
const EFFORT_PER_PIECE: usize = 4 << 10;

struct Leftover {
    run: Partial,
    /// Some of it came late, so the framer has not seen it in one piece.
    is_late: bool,
    touched: Time,
}

#[derive(Default)]
pub(super) struct GapRecovery {
    scraps: BTreeMap<u64, Leftover>,
    held: usize,
    effort: usize,
}

impl GapRecovery {
    pub fn held(&self) -> usize {
        self.held
    }

    /// Drops old scraps, and says whether none is left.
    pub fn expire(&mut self, now: Time) -> bool {
        while let Some((&offset, oldest)) = self.scraps.first_key_value()
            && (now - oldest.touched > LIFETIME || self.held > MOST_BYTES)
        {
            self.take(offset);
        }
        self.scraps.is_empty()
    }

    /// `run` overlaps nothing that was added before, or delivered.
    pub fn add(&mut self, run: Partial, is_late: bool, now: Time, emit: &mut impl FnMut(Framed)) {
        self.expire(now);
        let earned = run.bytes().len() * EFFORT_PER_BYTE + EFFORT_PER_PIECE;
        self.effort = self.effort.saturating_add(earned);
        let mut scrap = Leftover { run, is_late, touched: now };
        let before = self.scraps.range(..scrap.run.offset()).next_back();
        let before = before.filter(|(_, before)| before.run.end() == scrap.run.offset());
        if let Some(mut before) = before.map(|(&offset, _)| offset).and_then(|at| self.take(at)) {
            before.run.append(&scrap.run);
            (scrap.run, scrap.is_late) = (before.run, is_late || before.is_late);
        }
        if let Some(after) = self.take(scrap.run.end()) {
            scrap.run.append(&after.run);
            scrap.is_late |= after.is_late;
        }
        if !scrap.is_late {
            self.keep(scrap);
        } else if let Some(left) = self.effort.checked_sub(scrap.run.bytes().len()) {
            self.effort = left;
            self.extract(scrap, emit);
        }
    }

    fn extract(&mut self, mut scrap: Leftover, emit: &mut impl FnMut(Framed)) {
        let (mut cutter, mut at) = (Delimiter::default(), 0);
        while let Some(rest) = scrap.run.bytes().get(at..).filter(|rest| !rest.is_empty()) {
            match cutter.step(rest, InputEnd::Open, false) {
                Step::Message(length) | Step::Unpadded(length) => {
                    self.keep(Leftover { run: scrap.run.front(at), ..scrap });
                    scrap.run.consume(std::mem::take(&mut at));
                    let (when, frames) = scrap.run.origin(length);
                    emit(Framed::Message(&scrap.run.bytes()[..length], when, &frames));
                    scrap.run.consume(length);
                }
                Step::Fault(_, count) | Step::Skip(count) | Step::Oversize(count) => at += count,
                Step::Cut | Step::Encrypted | Step::Wait => break,
            }
        }
        self.keep(scrap);
    }

    fn keep(&mut self, scrap: Leftover) {
        if !scrap.run.bytes().is_empty() {
            self.take(scrap.run.offset());
            self.held += scrap.run.held();
            self.scraps.insert(scrap.run.offset(), scrap);
        }
    }

    fn take(&mut self, offset: u64) -> Option<Leftover> {
        self.scraps.remove(&offset).inspect(|scrap| self.held -= scrap.run.held())
    }
}
