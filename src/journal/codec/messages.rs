//! The short forms of requests and answers: the pattern, flags, and a word for each step from one
//! message to another. A writer gives `None` for a message that does not fit.

use serde::de::DeserializeOwned;

use crate::diameter::Identity;
use crate::diameter::overload::VaryingFields;
use crate::journal::record::{Answer, Entry, Forwarded, MessageRef, PatternId, Record, RequestRef};
use crate::net::EndpointId;
use crate::time::Time;

const RECEIVED: u8 = 1;
const PASSED_ON: u8 = 2;
const NEW_HOST: u8 = 4;
const NEW_REALM: u8 = 8;
const LATE: u8 = 16;
const HELD: u8 = 32;
const TIMED_UPSTREAM: u8 = 64;
const ANNOUNCED: u8 = 128;

fn flag(is_set: bool, flag: u8) -> u8 {
    if is_set { flag } else { 0 }
}

/// 32 bits of nanoseconds, and 16 each of frames and messages.
fn step(from: MessageRef, to: MessageRef) -> Option<[u8; 8]> {
    let (from, to): ([i64; 3], [i64; 3]) = (from.into(), to.into());
    let [time, frames, messages] = [0, 1, 2].map(|part| to[part].wrapping_sub(from[part]) as u64);
    let fits = time >> 32 | (frames | messages) >> 16 == 0;
    fits.then_some((time << 32 | frames << 16 | messages).to_le_bytes())
}

/// Reads a step, and takes it forwards (1) or back (-1).
fn take_step(bytes: &mut &[u8], from: MessageRef, direction: i64) -> Option<MessageRef> {
    let (step, from) = (u64::from_le_bytes(take(bytes)?), <[i64; 3]>::from(from));
    let parts = [step >> 32, step >> 16 & 0xffff, step & 0xffff];
    Some([0, 1, 2].map(|part| from[part].wrapping_add(parts[part] as i64 * direction)).into())
}

pub fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (&taken, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(taken)
}

pub fn take_serialized<T: DeserializeOwned>(bytes: &mut &[u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(bytes).ok()?;
    *bytes = rest;
    Some(value)
}

#[inline]
pub fn write_request(
    bytes: &mut Vec<u8>,
    previous: MessageRef,
    at: MessageRef,
    pattern: PatternId,
    received: Option<MessageRef>,
) -> Option<()> {
    let [low, high] = u16::try_from(pattern).ok()?.to_le_bytes();
    bytes.extend([low, high, flag(received.is_some(), RECEIVED)]);
    bytes.extend(step(previous, at)?);
    if let Some(copy) = received {
        bytes.extend(step(copy, at)?);
    }
    Some(())
}

#[inline]
pub fn read_request(bytes: &mut &[u8], previous: &mut MessageRef) -> Option<Record> {
    let [low, high, flags] = take(bytes)?;
    let at = take_step(bytes, *previous, 1)?;
    let received = if flags & RECEIVED != 0 { Some(take_step(bytes, at, -1)?) } else { None };
    *previous = at;
    Some(Record {
        at,
        entry: Entry::Request { pattern: u16::from_le_bytes([low, high]).into(), received },
    })
}

#[inline]
pub fn write_answer(
    bytes: &mut Vec<u8>,
    previous: MessageRef,
    at: MessageRef,
    answer: &Answer,
) -> Option<()> {
    let request = answer.request.filter(|request| answer.latency == at.time - request.at.time)?;
    let [a, b] = u16::try_from(answer.pattern).ok()?.to_le_bytes();
    let [c, d] = u16::try_from(request.pattern).ok()?.to_le_bytes();
    let forwarding = request.forwarded.map_or(0, |forwarded| {
        PASSED_ON
            | flag(forwarded.new_host, NEW_HOST)
            | flag(forwarded.new_realm, NEW_REALM)
            | flag(forwarded.held, HELD)
            | flag(forwarded.announced, ANNOUNCED)
    });
    let flags = forwarding
        | flag(answer.received.is_some(), RECEIVED)
        | flag(request.late, LATE)
        | flag(answer.upstream_latency.is_some(), TIMED_UPSTREAM);
    let (sequences, loads) = (answer.varying.sequences(), answer.varying.loads());
    bytes.extend([a, b, c, d, flags, sequences.len() as u8, loads.len() as u8]);
    bytes.extend(step(previous, at)?);
    bytes.extend(step(request.at, at)?);
    bytes.extend((Identity::word(request.origin_host) as u32).to_le_bytes());
    if let Some(latency) = answer.upstream_latency {
        bytes.extend(u32::try_from(latency.0).ok()?.to_le_bytes());
    }
    if let Some(copy) = answer.received {
        bytes.extend(step(copy, at)?);
    }
    if let Some(forwarded) = request.forwarded {
        bytes.extend(forwarded.sender.0.to_le_bytes());
    }
    sequences.iter().for_each(|number| bytes.extend(number.to_le_bytes()));
    loads.iter().for_each(|value| bytes.extend(value.to_le_bytes()));
    Some(())
}

#[inline]
pub fn read_answer(bytes: &mut &[u8], previous: &mut MessageRef) -> Option<Record> {
    let [a, b, c, d, flags, sequences, loads] = take(bytes)?;
    let has = |flag: u8| flags & flag != 0;
    let at = take_step(bytes, *previous, 1)?;
    let sent = take_step(bytes, at, -1)?;
    let origin_host = Identity::of_word(u32::from_le_bytes(take(bytes)?));
    let upstream_latency = if has(TIMED_UPSTREAM) {
        Some(Time(u32::from_le_bytes(take(bytes)?).into()))
    } else {
        None
    };
    let received = if has(RECEIVED) { Some(take_step(bytes, at, -1)?) } else { None };
    let sender =
        if has(PASSED_ON) { Some(EndpointId(u32::from_le_bytes(take(bytes)?))) } else { None };
    let forwarded = sender.map(|sender| Forwarded {
        sender,
        new_host: has(NEW_HOST),
        new_realm: has(NEW_REALM),
        held: has(HELD),
        announced: has(ANNOUNCED),
    });
    let mut varying = VaryingFields::default();
    (0..sequences).try_for_each(|_| varying.push_sequence(u64::from_le_bytes(take(bytes)?)))?;
    (0..loads).try_for_each(|_| varying.push_load(u16::from_le_bytes(take(bytes)?)))?;
    let [pattern, request_pattern] = [[a, b], [c, d]].map(|id| u16::from_le_bytes(id).into());
    let request = Some(RequestRef {
        pattern: request_pattern,
        at: sent,
        origin_host,
        forwarded,
        late: has(LATE),
    });
    *previous = at;
    Some(Record {
        at,
        entry: Entry::Answer(Answer {
            pattern,
            varying,
            received,
            request,
            latency: at.time - sent.time,
            upstream_latency,
        }),
    })
}
