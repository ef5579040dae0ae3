//! Notices when the probes of a merged capture disagree about the time.

use std::num::NonZeroU64;

use foldhash::HashMap;

use crate::diameter::{Digest, Name};
use crate::time::Time;
use crate::track::journal::Sighting;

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

type Journey = (u32, u32, Option<Name>, Option<NonZeroU64>);

/// A sampled transaction. One nearer the server must lie wholly inside it.
struct Passage {
    file: usize,
    route_length: usize,
    sent: Time,
    answered: Option<Time>,
}

#[derive(Default)]
pub struct SkewDetector {
    newest_file: usize,
    /// Files take turns, so they are from several probes and not one probe's rotation.
    pub several_probes: bool,
    passages: HashMap<Journey, Passage>,
    pub worst: Option<Skew>,
}

impl SkewDetector {
    #[inline]
    pub fn request(&mut self, digest: &Digest, at: Sighting) {
        let file = at.frame.file();
        self.several_probes |= file < self.newest_file;
        self.newest_file = self.newest_file.max(file);
        if digest.header.end_to_end.is_multiple_of(SAMPLING)
            && !digest.header.is_retransmitted()
            && self.wants_more(at)
        {
            self.sample(
                digest,
                Passage { file, route_length: digest.route.len(), sent: at.time, answered: None },
            );
        }
    }

    /// With one file so far, only its start is sampled, in case a second probe runs ahead.
    fn wants_more(&self, at: Sighting) -> bool {
        self.several_probes || at.frame.number() < 2_000
    }

    fn sample(&mut self, digest: &Digest, new: Passage) {
        let journey =
            (digest.header.end_to_end, digest.header.command, digest.origin_host, digest.session);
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

    #[inline]
    pub fn answered(&mut self, request: &super::pending::Request, at: Sighting) {
        if request.header.end_to_end.is_multiple_of(SAMPLING) && self.wants_more(at) {
            let journey = (
                request.header.end_to_end,
                request.header.command,
                request.origin_host,
                request.session,
            );
            if let Some(passage) =
                self.passages.get_mut(&journey).filter(|passage| passage.sent == request.at.time)
            {
                passage.answered = Some(at.time);
            }
        }
    }
}
