//! Knows a message whose end was overwritten in the capture, as some anonymisers do from a fixed
//! byte of each packet. Its lengths are wrong, and not by its sender's fault.

use crate::diameter::codes::avp;
use crate::diameter::{Avps, HEADER_BYTES, Message};

/// A bad length is put down to a mask if this many bytes from its last on are alike.
const RUN_BYTES: usize = 8;

#[derive(Default)]
pub(super) struct Mask {
    /// The latest place at which one was seen to start in a message, and its byte.
    seen: Option<(usize, u8)>,
    pub messages: u64,
}

/// Whether `bytes` starts with a run of one byte, or is a shorter one of zeros.
pub(super) fn is_filler(bytes: &[u8]) -> bool {
    let run = &bytes[..bytes.len().min(RUN_BYTES)];
    run.iter().all(|&byte| byte == run[0]) && (run.len() == RUN_BYTES || run.first() == Some(&0))
}

impl Mask {
    /// `false` only if a message whose top-level AVPs line up is surely not masked.
    #[inline]
    pub fn may_cover(&self, message: &[u8]) -> bool {
        self.seen.is_some() || message.ends_with(&[0; 12])
    }

    /// The message as far as it was left alone.
    pub fn cut<'a>(&mut self, bytes: &'a [u8]) -> &'a [u8] {
        let Some(message) = Message::parse(bytes).filter(|message| !message.is_truncated()) else {
            return bytes;
        };
        if !self.may_cover(bytes) && super::probe::avps_line_up(bytes) {
            return bytes;
        }
        let inside = bad_avp(message.avps(), true).and_then(|offset| {
            // A stub that is too short for an AVP has no length to look at.
            let last_of_length = offset + 7;
            is_filler(bytes.get(last_of_length..)?).then_some(last_of_length)
        });
        // Where only the last value is gone, the place that others show gives it away.
        let as_before = || {
            self.seen.filter(|&(start, fill)| {
                start < bytes.len()
                    && bytes[start..].iter().all(|&byte| byte == fill)
                    && bytes.len() - start > 3
            })
        };
        let Some(inside) = inside.or(as_before().map(|(start, _)| start)) else { return bytes };
        let fill = bytes[inside];
        let start = bytes[..inside]
            .iter()
            .rposition(|&byte| byte != fill)
            .map_or(0, |last| last + 1)
            .max(HEADER_BYTES);
        self.seen = self.seen.max(Some((start, fill)));
        self.messages += 1;
        &bytes[..start]
    }

    pub fn is_seen(&self) -> bool {
        self.seen.is_some()
    }
}

/// The offset of the first AVP with a wrong length, in the groups that the analysis reads too.
fn bad_avp(avps: Avps<'_>, is_top: bool) -> Option<usize> {
    const GROUPS: [u32; 4] =
        [avp::SUPPORTED_FEATURES, avp::OLR, avp::LOAD, avp::EXPERIMENTAL_RESULT];
    avps.without_recovery().find_map(|found| match found {
        Err(error) => Some(error.offset),
        Ok(group) if is_top && group.vendor == 0 && GROUPS.contains(&group.code) => {
            bad_avp(group.members(), false)
        }
        Ok(_) => None,
    })
}
