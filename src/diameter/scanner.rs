//! Checks a message's AVPs and hashes those that the analysis reads, in one walk.

use std::hash::{BuildHasher, Hasher};
use std::num::NonZeroU64;

use foldhash::quality::RandomState;

use super::codes::avp;
use super::overload::Dialect;
use super::{Avp, AvpHeader, HEADER_BYTES, Header, Message, digest};

/// Randomly keyed hashes, which can be compared only with those of the same scanner or its clones.
#[derive(Clone, Copy, Debug)]
pub struct Print {
    /// Of all that a [`Digest`](super::Digest) reads.
    pub kind: u64,
    /// Of the Session-Id; in an answer, only where features go by session.
    pub session: Option<NonZeroU64>,
}

/// Codes that differ by a multiple of this are digested if one is, which only makes more kinds.
const CODES: usize = 1 << 12;

#[derive(Clone, Debug)]
pub struct Scanner(Box<Tables>);

#[derive(Clone, Debug)]
struct Tables {
    /// By code, for AVPs with no vendor and with one.
    is_digested: [[bool; CODES]; 2],
    keys: [u64; 2],
    hasher: RandomState,
    answers_need_session: bool,
}

impl Scanner {
    pub fn new(dialect: &Dialect) -> Scanner {
        let mut is_digested = [[false; CODES]; 2];
        for (vendor, code) in digest::avps_read(dialect) {
            is_digested[usize::from(vendor != 0)][code as usize % CODES] = true;
        }
        let hasher = RandomState::default();
        let keys = [0u8, 1].map(|seed| hasher.hash_one(seed));
        let answers_need_session = dialect.options.features_per_session;
        Scanner(Box::new(Tables { is_digested, keys, hasher, answers_need_session }))
    }

    /// For all of a message's bytes; `None` if its AVPs are damaged or odd.
    #[inline(always)]
    pub fn scan(&self, bytes: &[u8]) -> Option<Print> {
        let mut id = None;
        let kind = self.0.walk(bytes, &mut id)?;
        Some(Print { kind, session: self.session(bytes, id) })
    }

    /// [`Print::session`] for any message at all.
    #[cold]
    pub fn session_of(&self, message: &Message<'_>) -> Option<NonZeroU64> {
        let is_session = |found: &Avp<'_>| (found.vendor, found.code) == (0, avp::SESSION_ID);
        let last = message.avps().flatten().filter(is_session).last();
        self.session(message.bytes, last.map(|session| session.data))
    }

    #[inline(always)]
    fn session(&self, message: &[u8], id: Option<&[u8]>) -> Option<NonZeroU64> {
        let is_needed = message.get(4)? & Header::REQUEST != 0 || self.0.answers_need_session;
        let mut hasher = self.0.hasher.build_hasher();
        hasher.write(id.filter(|_| is_needed)?);
        NonZeroU64::new(hasher.finish())
    }
}

impl Tables {
    /// The hottest loop of the program, kept apart so that it has the registers to itself.
    #[inline(never)]
    fn walk<'a>(&self, bytes: &'a [u8], session: &mut Option<&'a [u8]>) -> Option<u64> {
        let (header, mut rest) = bytes.split_first_chunk::<HEADER_BYTES>()?;
        let mut hash = self.mix(self.keys[0], *header[4..].first_chunk()?, [0; 8]);
        // AVPs that are digested mostly stand together, so whole runs of them are hashed.
        let mut run = rest;
        while let Some((&header, body)) = rest.split_first_chunk() {
            let AvpHeader { code, flags, length } = AvpHeader::read(header);
            let padded = (length + 3) & !3;
            if length < 8 || padded > rest.len() || AvpHeader::may_be_message(code) {
                return None;
            }
            let after = &rest[padded..];
            let is_digested = if flags & Avp::VENDOR != 0 {
                // A vendor of 0 is odd enough to be treated as damage.
                if length < 12 || body.starts_with(&[0; 4]) {
                    return None;
                }
                self.is_digested[1][code as usize % CODES]
            } else if code == avp::SESSION_ID {
                *session = rest.get(8..length);
                false
            } else {
                self.is_digested[0][code as usize % CODES]
            };
            if !is_digested {
                hash = self.hash_run(hash, &run[..run.len() - rest.len()]);
                run = after;
            }
            rest = after;
        }
        rest.is_empty().then(|| self.hash_run(hash, run))
    }

    /// For no AVPs or some whole ones.
    #[inline(always)]
    fn hash_run(&self, mut hash: u64, mut run: &[u8]) -> u64 {
        let Some(&last) = run.last_chunk() else { return hash };
        hash ^= run.len() as u64;
        while let Some((&first, rest)) = run.split_first_chunk() {
            let Some((&second, rest)) = rest.split_first_chunk() else {
                return self.mix(hash, first, last);
            };
            (hash, run) = (self.mix(hash, first, second), rest);
        }
        self.mix(hash, last, last)
    }

    /// The step that foldhash takes. Its `Hasher` makes a call or buffers, and either costs as
    /// much again.
    #[inline(always)]
    fn mix(&self, hash: u64, one: [u8; 8], other: [u8; 8]) -> u64 {
        let factors = (hash ^ u64::from_ne_bytes(one), self.keys[1] ^ u64::from_ne_bytes(other));
        let product = u128::from(factors.0) * u128::from(factors.1);
        product as u64 ^ (product >> 64) as u64
    }
}
