//! Notices when the probes of a merged capture disagree about the time.

use std::num::NonZeroU64;

use foldhash::HashMap;

use super::request::Request;
use crate::diameter::Identity;
use crate::journal::MessageRef;
use crate::time::Time;

/// Two probes' clocks are at least this far apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Skew {
    pub behind: usize,
    pub ahead: usize,
    pub by: Time,
}

/// Two probes seldom agree better than this, and no rule minds so little.
const TOLERANCE: Time = Time::millis(20);
/// One journey in this many is remembered.
const SAMPLING: u32 = 8;
const REMEMBERED: usize = 20_000;

type JourneyKey = (u32, u32, Option<Identity>, Option<NonZeroU64>);

fn journey(request: &Request) -> JourneyKey {
    (
        request.end_to_end,
        request.template.header.command,
        request.template.origin_host,
        request.session,
    )
}

/// A sampled transaction. One nearer the server must lie wholly inside it.
struct Sampled {
    file: usize,
    route_length: u8,
    sent: Time,
    answered: Option<Time>,
}

#[derive(Default)]
pub struct SkewDetector {
    newest_file: usize,
    /// Files take turns, so they are from several probes and not one probe's rotation.
    pub several_probes: bool,
    passages: HashMap<JourneyKey, Sampled>,
    pub worst: Option<Skew>,
}

impl SkewDetector {
    #[inline]
    pub fn request(&mut self, request: &Request) {
        let (at, file) = (request.at, request.at.frame.file());
        self.several_probes |= file < self.newest_file;
        self.newest_file = self.newest_file.max(file);
        if self.wants_more(at)
            && request.end_to_end.is_multiple_of(SAMPLING)
            && !request.template.header.is_retransmitted()
        {
            let route_length = request.template.route_length;
            self.sample(
                journey(request),
                Sampled { file, route_length, sent: at.time, answered: None },
            );
        }
    }

    /// With one file so far, only its start is sampled, in case a second probe runs ahead.
    fn wants_more(&self, at: MessageRef) -> bool {
        self.several_probes || at.frame.number() < 2_000
    }

    #[inline(never)]
    fn sample(&mut self, journey: JourneyKey, new: Sampled) {
        match self.passages.get(&journey) {
            Some(old) if old.file != new.file && old.route_length != new.route_length => {
                let too_early = (old.route_length > new.route_length).then(|| new.sent - old.sent);
                let by = too_early
                    .or(old.answered.map(|answered| new.sent - answered))
                    .unwrap_or_default();
                if by > self.worst.map_or(TOLERANCE, |worst| worst.by) {
                    self.worst = Some(Skew { behind: old.file, ahead: new.file, by });
                }
            }
            _ => {
                if self.passages.len() >= REMEMBERED {
                    self.passages.clear();
                }
                self.passages.insert(journey, new);
            }
        }
    }

    #[inline(always)]
    pub fn answered(&mut self, request: &Request, at: MessageRef) {
        if self.wants_more(at) && request.end_to_end.is_multiple_of(SAMPLING) {
            self.complete(journey(request), request.at.time, at.time);
        }
    }

    #[inline(never)]
    fn complete(&mut self, journey: JourneyKey, sent: Time, answered: Time) {
        if let Some(passage) = self.passages.get_mut(&journey).filter(|old| old.sent == sent) {
            passage.answered = Some(answered);
        }
    }
}
