//! Checks a message's AVPs and hashes those that the analysis reads, in one walk.

use std::hash::{BuildHasher, Hasher};
use std::num::NonZeroU64;

use foldhash::fast::RandomState;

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

/// What an AVP is to a print.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Part {
    Nothing,
    Digested,
    Session,
}

/// Codes that share a place in the table count as digested, which only makes more kinds.
const PLACES: usize = 1 << 12;

#[inline(always)]
fn place(code: u32) -> usize {
    code as usize % PLACES
}

#[derive(Clone, Debug)]
pub struct Scanner {
    /// For AVPs with no vendor, and with one.
    parts: Box<[[Part; PLACES]; 2]>,
    hasher: RandomState,
    answers_need_session: bool,
}

impl Scanner {
    pub fn new(dialect: &Dialect) -> Scanner {
        let mut parts = Box::new([[Part::Nothing; PLACES]; 2]);
        for (vendor, code) in digest::avps_read(dialect) {
            parts[usize::from(vendor != 0)][place(code)] = Part::Digested;
        }
        parts[0][place(avp::SESSION_ID)] = Part::Session;
        let answers_need_session = dialect.options.features_per_session;
        Scanner { parts, hasher: RandomState::default(), answers_need_session }
    }

    /// For all of a message's bytes; `None` if its AVPs are damaged or odd.
    /// This is the hottest loop of the program, and [`Avps`](super::Avps) takes twice as long.
    #[inline(always)]
    pub fn scan(&self, bytes: &[u8]) -> Option<Print> {
        let mut hasher = self.hasher.build_hasher();
        hasher.write_u128(u64::from_ne_bytes(*bytes.get(4..)?.first_chunk()?).into());
        // AVPs that are digested mostly stand together, so whole runs of them are hashed.
        let mut rest = bytes.get(HEADER_BYTES..)?;
        let (mut run, mut session) = (rest, None);
        while let Some((&header, body)) = rest.split_first_chunk::<8>() {
            let header = AvpHeader::read(header);
            let AvpHeader { code, flags, length } = header;
            let padded = (length + 3) & !3;
            if length < 8 || padded > rest.len() || header.may_be_message() {
                return None;
            }
            let has_vendor = flags & Avp::VENDOR != 0;
            // A vendor of 0 is odd enough to be treated as damage.
            if has_vendor && (length < 12 || body.starts_with(&[0; 4])) {
                return None;
            }
            let (part, after) = (self.parts[usize::from(has_vendor)][place(code)], &rest[padded..]);
            if part != Part::Digested {
                if part == Part::Session {
                    // Another code in its place may be one that is digested.
                    session = Some(rest.get(8..length).filter(|_| code == avp::SESSION_ID)?);
                }
                hash_run(&mut hasher, &run[..run.len() - rest.len()]);
                run = after;
            }
            rest = after;
        }
        hash_run(&mut hasher, run);
        rest.is_empty()
            .then(|| Print { kind: hasher.finish(), session: self.session(bytes, session) })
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
        let is_needed = message.get(4)? & Header::REQUEST != 0 || self.answers_need_session;
        let mut hasher = self.hasher.build_hasher();
        hasher.write(id.filter(|_| is_needed)?);
        NonZeroU64::new(hasher.finish())
    }
}

/// For no AVPs or some whole ones. [`Hasher::write`] makes a call, which costs as much again.
#[inline(always)]
fn hash_run(hasher: &mut impl Hasher, run: &[u8]) {
    let Some(&last) = run.last_chunk() else { return };
    let (blocks, _) = run.as_chunks();
    blocks.iter().for_each(|&block| hasher.write_u128(u128::from_ne_bytes(block)));
    let before = run[run.len().saturating_sub(16)..].first_chunk().copied().unwrap_or(last);
    hasher.write_u128(
        u128::from(u64::from_ne_bytes(before)) << 64 | u128::from(u64::from_ne_bytes(last)),
    );
}
