//! The tails of requests and answers. A request has the way back to its received copy, if there is
//! one. An answer has two words on its request, then the same, then its loads.

use super::head::{Form, RecordHeader};
use super::{Encoder, PADDING};
use crate::journal::{Answer, Entry, Forwarded, Loads, MessageRef, PatternId, Record, RequestRef};
use crate::net::EndpointId;

/// Flags in an answer's first word, above the request's pattern. Then come the number of loads, and
/// in the upper half the end that passed the request on.
const RECEIVED: u64 = 1 << 16;
const PASSED_ON: u64 = 1 << 17;
const NEW_HOST: u64 = 1 << 18;
const NEW_REALM: u64 = 1 << 19;
const LATE: u64 = 1 << 20;
const LOADS_AT: u32 = 24;

#[inline(always)]
fn flag(is_set: bool, flag: u64) -> u64 {
    if is_set { flag } else { 0 }
}

/// How far `earlier` is before `at`, if that fits in a word.
#[inline(always)]
fn way_back(at: MessageRef, earlier: MessageRef) -> Option<u64> {
    let [time, frames, messages] = at.since(earlier);
    (time >> 32 | (frames | messages) >> 16 == 0).then_some(time << 32 | frames << 16 | messages)
}

#[inline(always)]
fn back(at: MessageRef, way: u64) -> MessageRef {
    at.moved([way >> 32, way >> 16 & 0xffff, way & 0xffff].map(u64::wrapping_neg))
}

impl Encoder {
    #[inline(always)]
    pub fn request(&mut self, at: MessageRef, pattern: PatternId, received: Option<MessageRef>) {
        if self.short_request(at, pattern, received).is_none() {
            self.write(&Record { at, entry: Entry::Request { pattern, received } });
        }
    }

    #[inline(always)]
    pub fn answer(
        &mut self,
        at: MessageRef,
        pattern: PatternId,
        loads: Loads,
        received: Option<MessageRef>,
        request: Option<RequestRef>,
    ) {
        if self.short_answer(at, pattern, &loads, received, request).is_none() {
            self.write(&Record {
                at,
                entry: Entry::Answer(Answer { pattern, loads, received, request }),
            });
        }
    }

    /// The short forms write nothing for a message that does not fit.
    #[inline(always)]
    fn short_request(
        &mut self,
        at: MessageRef,
        pattern: PatternId,
        received: Option<MessageRef>,
    ) -> Option<()> {
        let (pattern, copy) =
            (pattern.try_into().ok()?, received.map_or(Some(0), |copy| way_back(at, copy))?);
        self.head(if received.is_some() { Form::Relayed } else { Form::Request }, pattern, at);
        self.tail([copy], 8 * usize::from(received.is_some()));
        self.previous = at;
        Some(())
    }

    #[inline(always)]
    fn short_answer(
        &mut self,
        at: MessageRef,
        pattern: PatternId,
        loads: &Loads,
        received: Option<MessageRef>,
        request: Option<RequestRef>,
    ) -> Option<()> {
        let (asked, &Loads::Few { count, word: values }) = (request?, loads) else { return None };
        let (pattern, request_pattern) =
            (pattern.try_into().ok()?, u16::try_from(asked.pattern).ok()?);
        let forwarded = asked.forwarded.map_or(0, |Forwarded { sender, new_host, new_realm }| {
            u64::from(sender.0) << 32
                | PASSED_ON
                | flag(new_host, NEW_HOST)
                | flag(new_realm, NEW_REALM)
        });
        let first = forwarded
            | u64::from(count) << LOADS_AT
            | flag(asked.late, LATE)
            | u64::from(request_pattern);
        let (asked_at, length) = (way_back(at, asked.at)?, 16 + 2 * usize::from(count));
        let (words, length) = match received {
            Some(copy) => ([first | RECEIVED, asked_at, way_back(at, copy)?, values], length + 8),
            None => ([first, asked_at, values, 0], length),
        };
        self.head(Form::Answer, pattern, at);
        self.tail(words, length);
        self.previous = at;
        Some(())
    }

    /// Writing all and taking some back is quicker than a copy of varying length.
    #[inline(always)]
    fn tail<const N: usize>(&mut self, words: [u64; N], length: usize) {
        let length = self.tails.len() + length;
        self.tails.extend_from_slice(words.map(u64::to_le_bytes).as_flattened());
        self.tails.truncate(length);
    }
}

/// As much as the longest tail of a message, from where one starts.
pub type Window = [u8; PADDING];

#[inline(always)]
fn word(tail: &Window, index: usize) -> u64 {
    u64::from_le_bytes(tail.as_chunks().0[index])
}

/// Its received copy, and the tail's length.
#[inline(always)]
pub fn request(head: RecordHeader, at: MessageRef, tail: &Window) -> (Option<MessageRef>, usize) {
    let is_relayed = head.form() == Form::Relayed;
    (is_relayed.then_some(back(at, word(tail, 0))), 8 * usize::from(is_relayed))
}

/// The word of an answer's tail that holds its loads, and their number.
#[inline(always)]
fn loads_in(tail: &Window) -> (usize, u8) {
    let first = word(tail, 0);
    (2 + usize::from(first & RECEIVED != 0), (first >> LOADS_AT) as u8 & 7)
}

#[inline(always)]
pub fn answer_length(tail: &Window) -> usize {
    let (place, count) = loads_in(tail);
    place * 8 + usize::from(count) * 2
}

#[inline(always)]
pub fn answer(head: RecordHeader, at: MessageRef, tail: &Window) -> Answer {
    let (first, (place, count)) = (word(tail, 0), loads_in(tail));
    let has = |flag: u64| first & flag != 0;
    let sender = EndpointId((first >> 32) as u32);
    let forwarded = Forwarded { sender, new_host: has(NEW_HOST), new_realm: has(NEW_REALM) };
    Answer {
        pattern: head.pattern(),
        loads: Loads::Few { count, word: word(tail, place) },
        received: has(RECEIVED).then_some(back(at, word(tail, 2))),
        request: Some(RequestRef {
            pattern: (first as u16).into(),
            at: back(at, word(tail, 1)),
            forwarded: has(PASSED_ON).then_some(forwarded),
            late: has(LATE),
        }),
    }
}
