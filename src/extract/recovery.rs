//! Keeps the broken ends of messages on both sides of a hole, so that bytes which turn up after
//! the hole was given up still make whole messages.

use std::collections::BTreeMap;

use super::delimiter::{Delimiter, InputEnd, Step};
use super::framed::Framed;
use super::partial::Partial;
use crate::time::Time;

/// Allows for a second probe whose clock is this far behind.
const LIFETIME: Time = Time::seconds(5);
const MOST_BYTES: usize = 512 << 10;
/// Each byte that arrives pays for looking at this many, which keeps crafted input linear.
const EFFORT_PER_BYTE: usize = 64;
const EFFORT_PER_CHUNK: usize = 4 << 10;

struct Leftover {
    run: Partial,
    /// Some of it came late, so the framer has not seen it in one piece.
    is_late: bool,
    touched: Time,
}

#[derive(Default)]
pub(super) struct GapRecovery {
    leftovers: BTreeMap<u64, Leftover>,
    held: usize,
    effort: usize,
}

impl GapRecovery {
    pub fn held(&self) -> usize {
        self.held
    }

    /// Drops old leftovers, and says whether none is left.
    pub fn expire(&mut self, now: Time) -> bool {
        while let Some((&offset, oldest)) = self.leftovers.first_key_value()
            && (now - oldest.touched > LIFETIME || self.held > MOST_BYTES)
        {
            self.take(offset);
        }
        self.leftovers.is_empty()
    }

    /// `run` overlaps nothing that was added before, or delivered.
    pub fn add(&mut self, run: Partial, is_late: bool, now: Time, emit: &mut impl FnMut(Framed)) {
        self.expire(now);
        let earned = run.bytes().len() * EFFORT_PER_BYTE + EFFORT_PER_CHUNK;
        self.effort = self.effort.saturating_add(earned);
        let mut leftover = Leftover { run, is_late, touched: now };
        let before = self.leftovers.range(..leftover.run.offset()).next_back();
        let before = before.filter(|(_, before)| before.run.end() == leftover.run.offset());
        if let Some(mut before) = before.map(|(&offset, _)| offset).and_then(|at| self.take(at)) {
            before.run.append(&leftover.run);
            (leftover.run, leftover.is_late) = (before.run, is_late || before.is_late);
        }
        if let Some(after) = self.take(leftover.run.end()) {
            leftover.run.append(&after.run);
            leftover.is_late |= after.is_late;
        }
        if !leftover.is_late {
            self.keep(leftover);
        } else if let Some(left) = self.effort.checked_sub(leftover.run.bytes().len()) {
            self.effort = left;
            self.extract(leftover, emit);
        }
    }

    fn extract(&mut self, mut leftover: Leftover, emit: &mut impl FnMut(Framed)) {
        let (mut delimiter, mut at) = (Delimiter::default(), 0);
        while let Some(rest) = leftover.run.bytes().get(at..).filter(|rest| !rest.is_empty()) {
            match delimiter.step(rest, InputEnd::Open, false) {
                Step::Message(length) | Step::Unpadded(length) => {
                    self.keep(Leftover { run: leftover.run.front(at), ..leftover });
                    leftover.run.consume(std::mem::take(&mut at));
                    let (when, frames) = leftover.run.origin(length);
                    emit(Framed::Message(&leftover.run.bytes()[..length], when, &frames));
                    leftover.run.consume(length);
                }
                Step::Fault(_, count) | Step::Skip(count) | Step::Oversize(count) => at += count,
                Step::Cut | Step::Encrypted | Step::Wait => break,
            }
        }
        self.keep(leftover);
    }

    fn keep(&mut self, leftover: Leftover) {
        if !leftover.run.bytes().is_empty() {
            self.take(leftover.run.offset());
            self.held += leftover.run.held();
            self.leftovers.insert(leftover.run.offset(), leftover);
        }
    }

    fn take(&mut self, offset: u64) -> Option<Leftover> {
        self.leftovers.remove(&offset).inspect(|leftover| self.held -= leftover.run.held())
    }
}
