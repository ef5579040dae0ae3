//! Requests and answers, each close to the record before it: two words or four, then one for
//! loads and one for the received copy where it has them.

use super::{ANSWER, Decoder, Encoder, REQUEST, head, words};
use crate::diameter::LoadValues;
use crate::net::End;
use crate::track::journal::{Asked, Entry, Onward, Record, ShapeId, Sighting};

/// Flags in the first word. Above them is the number of loads.
const RECEIVED: u64 = 1 << 16;
const PASSED_ON: u64 = 1 << 17;
const NEW_HOST: u64 = 1 << 18;
const NEW_REALM: u64 = 1 << 19;
const LATE: u64 = 1 << 20;
const LOADS_AT: u32 = 24;
const LOADS_IN_WORD: usize = 4;

#[inline(always)]
fn flag(is_set: bool, flag: u64) -> u64 {
    if is_set { flag } else { 0 }
}

/// How far `sighting` is from `base`, if that fits in a word.
#[inline(always)]
fn step(sighting: Sighting, base: Sighting) -> Option<u64> {
    let ([time, frame, message], base): ([i64; 3], [i64; 3]) = (sighting.into(), base.into());
    let time = i32::try_from(time.wrapping_sub(base[0])).ok()?;
    let frame = i16::try_from(frame.wrapping_sub(base[1])).ok()?;
    let message = i16::try_from(message.wrapping_sub(base[2])).ok()?;
    Some(u64::from(time as u32) << 32 | u64::from(frame as u16) << 16 | u64::from(message as u16))
}

#[inline(always)]
fn stepped(base: Sighting, step: u64) -> Sighting {
    let base: [i64; 3] = base.into();
    let step =
        [i64::from((step >> 32) as i32), i64::from((step >> 16) as i16), i64::from(step as i16)];
    [base[0].wrapping_add(step[0]), base[1].wrapping_add(step[1]), base[2].wrapping_add(step[2])]
        .into()
}

impl Encoder {
    #[inline(always)]
    pub fn request(&mut self, at: Sighting, shape: ShapeId, received: Option<Sighting>) {
        let (Some(own), Some(copy)) = (step(at, self.previous), step(received.unwrap_or(at), at))
        else {
            return self.write(&Record { at, entry: Entry::Request { shape, received } });
        };
        let count = 2 + usize::from(received.is_some());
        let head = head(REQUEST, count * 8, shape) | flag(received.is_some(), RECEIVED);
        self.append_words([head, own, copy], count);
        self.previous = at;
    }

    #[inline(always)]
    pub fn answer(
        &mut self,
        at: Sighting,
        shape: ShapeId,
        loads: &[u16],
        received: Option<Sighting>,
        request: Option<Asked>,
    ) {
        let fitted = request.and_then(|asked| self.short_answer(at, shape, loads, received, asked));
        if fitted.is_none() {
            let loads = LoadValues::from_slice(loads);
            self.write(&Record { at, entry: Entry::Answer { shape, loads, received, request } });
        }
    }

    /// Writes nothing for an answer that does not fit.
    #[inline(always)]
    fn short_answer(
        &mut self,
        at: Sighting,
        shape: ShapeId,
        loads: &[u16],
        received: Option<Sighting>,
        asked: Asked,
    ) -> Option<()> {
        if loads.len() > LOADS_IN_WORD {
            return None;
        }
        let (own, copy) = (step(at, self.previous)?, step(received.unwrap_or(at), at)?);
        let onward = asked.onward.map_or(0, |onward| {
            PASSED_ON | flag(onward.new_host, NEW_HOST) | flag(onward.new_realm, NEW_REALM)
        });
        let flags = onward | flag(received.is_some(), RECEIVED) | flag(asked.late, LATE);
        let count = 4 + usize::from(!loads.is_empty()) + usize::from(received.is_some());
        let head = head(ANSWER, count * 8, shape) | (loads.len() as u64) << LOADS_AT | flags;
        let request =
            u64::from(asked.shape) << 32 | asked.onward.map_or(0, |onward| onward.sender.0.into());
        let values = loads.iter().rev().fold(0, |word, &value| word << 16 | u64::from(value));
        let fifth = if loads.is_empty() { copy } else { values };
        self.append_words([head, own, request, step(asked.at, at)?, fifth, copy], count);
        self.previous = at;
        Some(())
    }

    /// Writing all and taking some back is quicker than a copy of varying length.
    #[inline(always)]
    fn append_words<const N: usize>(&mut self, words: [u64; N], count: usize) {
        let length = self.bytes.len() + count * 8;
        self.bytes.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
        self.bytes.truncate(length);
    }
}

#[inline(always)]
fn received(head: u64, at: Sighting, bytes: &mut &[u8]) -> Option<Option<Sighting>> {
    Some(if head & RECEIVED == 0 { None } else { Some(stepped(at, words::<1>(bytes)?[0])) })
}

impl Decoder {
    #[inline(always)]
    pub(super) fn request(&mut self, bytes: &mut &[u8]) -> Option<Record> {
        let [head, own] = words(bytes)?;
        let at = stepped(self.previous, own);
        self.previous = at;
        let (shape, received) = ((head >> 32) as u32, received(head, at, bytes)?);
        Some(Record { at, entry: Entry::Request { shape, received } })
    }

    #[inline(always)]
    pub(super) fn answer(&mut self, bytes: &mut &[u8]) -> Option<Record> {
        let [head, own, request, asked] = words(bytes)?;
        let (has, at) = (|flag: u64| head & flag != 0, stepped(self.previous, own));
        self.previous = at;
        let onward = has(PASSED_ON).then_some(Onward {
            sender: End(request as u32),
            new_host: has(NEW_HOST),
            new_realm: has(NEW_REALM),
        });
        let shape = (request >> 32) as u32;
        let request = Some(Asked { shape, at: stepped(at, asked), onward, late: has(LATE) });
        let count = usize::from((head >> LOADS_AT) as u8).min(LOADS_IN_WORD);
        let [values] = if count > 0 { words(bytes)? } else { [0] };
        let (shape, received) = ((head >> 32) as u32, received(head, at, bytes)?);
        let values = [0, 16, 32, 48].map(|shift| (values >> shift) as u16);
        let loads = LoadValues::from_buf_and_len(values, count);
        Some(Record { at, entry: Entry::Answer { shape, loads, received, request } })
    }
}
