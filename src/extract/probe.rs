//! Judges whether a message starts at some byte, where nothing says that one does. A header
//! alone is weak evidence: other protocols, and AVPs that hold an application id, look like one.

use std::ops::RangeInclusive;
use std::sync::LazyLock;

use memchr::memmem::Finder;

use crate::diameter::codes::avp::SESSION_ID;
use crate::diameter::{Avp, AvpHeader, Avps, HEADER_BYTES, Header};

/// Enough sound AVPs to settle it, which bounds the work on each look-alike.
const ENOUGH_AVPS: usize = 16;
const BASE_AVPS: RangeInclusive<u32> = 257..=300;

/// No application id reads as a length above this.
const LONGEST_LOOK_ALIKE: usize = 256;
/// A stream is not picked up at a longer message whose header is unusual.
const LONGEST_UNUSUAL: usize = 4 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Probe {
    Yes,
    No,
    /// More bytes would tell.
    Short,
}

/// What speaks for a message, beside its bytes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Hints {
    /// They start a segment or a user message.
    pub is_aligned: bool,
    /// The connection, its port or its payload protocol says Diameter.
    pub is_expected: bool,
    /// The rest was not captured, so these must do.
    pub is_cut: bool,
}

#[inline]
fn word(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// The code of the AVP that `bytes` starts with, and its length if that is possible.
#[inline]
pub(super) fn avp_header(bytes: &[u8]) -> Option<(u32, Option<usize>)> {
    let AvpHeader { code, flags, length } = AvpHeader::read(*bytes.first_chunk()?);
    Some((code, (length >= Avp::length_of_header(flags)).then_some(length)))
}

/// Whether a whole message's AVPs end just where it does, with nothing odd among them.
pub(super) fn avps_line_up(message: &[u8]) -> bool {
    let is_plain = |avp: Avp| !AvpHeader::may_be_message(avp.code);
    message.get(HEADER_BYTES..).is_some_and(|body| {
        body.len().is_multiple_of(4)
            && Avps::new(body, HEADER_BYTES).without_recovery().all(|avp| avp.is_ok_and(is_plain))
    })
}

/// The same, but only with no reserved flag.
fn usual_avp(bytes: &[u8]) -> Option<(u32, Option<usize>)> {
    avp_header(bytes).map(|(code, length)| (code, length.filter(|_| bytes[4] & 0x1f == 0)))
}

/// Whether the flags, command and application are like those in use, as far as they are there.
pub(super) fn usual_fields(bytes: &[u8]) -> Probe {
    let Some(second) = word(bytes, 4) else { return Probe::Short };
    if !Header::is_usual_command(second) {
        return Probe::No;
    }
    match word(bytes, 8).map(Header::is_usual_application) {
        None => Probe::Short,
        Some(true) => Probe::Yes,
        Some(false) => Probe::No,
    }
}

/// Whether a usual header starts here, going by its first 12 bytes.
pub(super) fn usual_header(bytes: &[u8]) -> Probe {
    let is_too_short = word(bytes, 0).is_some_and(|first| first & 0xff_ffff < HEADER_BYTES as u32);
    if bytes.first() != Some(&1) || is_too_short { Probe::No } else { usual_fields(bytes) }
}

/// Whether these bytes, met after a message, are more of its AVPs.
pub(super) fn is_more_avps(bytes: &[u8]) -> bool {
    bytes.first() == Some(&0)
        && matches!(usual_avp(bytes), Some((1.., Some(_))))
        && opening(bytes) == Probe::No
}

/// Whether a stream or user message that starts like this is Diameter, be its version or length wrong.
pub(super) fn opening(bytes: &[u8]) -> Probe {
    match (usual_fields(bytes), bytes.get(HEADER_BYTES..).and_then(usual_avp)) {
        (Probe::No, _) => Probe::No,
        (_, None) => Probe::Short,
        (_, Some((code, Some(..0x1_0000)))) if BASE_AVPS.contains(&code) => Probe::Yes,
        _ => Probe::No,
    }
}

/// `bytes` starts with a 1.
pub(super) fn message(bytes: &[u8], hints: Hints) -> Probe {
    let short = if hints.is_cut { Probe::No } else { Probe::Short };
    let fields = usual_header(bytes);
    let is_usual = fields == Probe::Yes;
    if fields == Probe::No && !hints.is_aligned {
        return Probe::No;
    }
    let Some(header) = Header::parse(bytes) else { return short };
    let length = header.length as usize;
    // The tail of a message that was cut may claim megabytes, and waiting for them holds up the rest.
    if !is_usual && length > LONGEST_UNUSUAL {
        return Probe::No;
    }
    let (mut at, mut count, mut has_base, mut first) = (HEADER_BYTES, 0, false, 0);
    let is_broken = loop {
        if at >= length || count == ENOUGH_AVPS {
            let is_convincing = if is_usual { count > 0 } else { count >= 2 && has_base };
            return if is_convincing { Probe::Yes } else { Probe::No };
        }
        match bytes.get(at..).and_then(usual_avp) {
            None => break at + 8 > length,
            Some((code @ 1.., Some(size))) if at + size <= length => {
                first = if count == 0 { code } else { first };
                (at, count) = (at + size.next_multiple_of(4), count + 1);
                has_base |= BASE_AVPS.contains(&code);
            }
            Some(_) => break true,
        }
    };
    if !is_broken && !hints.is_cut {
        return Probe::Short;
    }
    let starts_well = first == SESSION_ID
        || (hints.is_aligned && BASE_AVPS.contains(&first))
        || (count >= 3 && has_base && length > LONGEST_LOOK_ALIKE);
    let ends_well = length == bytes.len() || bytes.get(length) == Some(&1) || !is_broken;
    let is_hinted = hints.is_aligned && hints.is_expected && ends_well;
    let is_sound = is_usual && length.is_multiple_of(4);
    if is_sound && (starts_well || is_hinted) { Probe::Yes } else { Probe::No }
}

/// The first place where a message starts or may start, and which of the two.
pub(super) fn find(bytes: &[u8], hints: Hints) -> Option<(usize, Probe)> {
    let verdict_at =
        |at| message(&bytes[at..], Hints { is_aligned: hints.is_aligned && at == 0, ..hints });
    let mut verdicts = memchr::memchr_iter(1, bytes).map(|at| (at, verdict_at(at)));
    verdicts.find(|&(_, verdict)| verdict != Probe::No)
}

/// A quick look at a segment of some other protocol. Past the start, it sees only messages under
/// 64 KiB, whose first two bytes make a far rarer pattern than the version alone.
#[inline]
pub(super) fn quick_check(bytes: &[u8]) -> bool {
    static START: LazyLock<Finder> = LazyLock::new(|| Finder::new(&[1, 0]));
    let is_promising = |at: usize| {
        let rest = &bytes[at..];
        usual_header(rest) == Probe::Yes && message(rest, Hints::default()) != Probe::No
    };
    is_promising(0) || START.find_iter(bytes).any(is_promising)
}
