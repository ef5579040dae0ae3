//! Tells messages of one kind apart from all others, without decoding them.
//!
//! Nearly every message repeats an earlier one in all that a [`Digest`](super::Digest) holds. So
//! only the first of each kind is digested, and the rest shrink to a [`Sketch`].

use std::hash::{BuildHasher, Hasher};
use std::num::NonZeroU64;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::codes::avp;
use super::overload::Dialect;
use super::stream::{ConnectionEvent, Delivery, MessageId, WireEvent};
use super::{Avp, HEADER_BYTES, Message, digest};
use crate::capture::Stamp;
use crate::net::End;

/// Stands for the latest sample that was given this number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kind(u32);

impl Kind {
    /// A damaged message is a kind of its own.
    const DAMAGED: Kind = Kind(0);
    /// Numbering starts afresh here; that costs time, and loses nothing.
    const MOST: usize = 28_000;

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// What sets a message apart from others of its kind.
#[derive(Clone, Copy, Debug)]
pub struct Sketch {
    pub id: MessageId,
    pub stamp: Stamp,
    pub sender: End,
    pub kind: Kind,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
    /// A hash of the Session-Id; of an answer, only where features go by session.
    pub session: Option<NonZeroU64>,
}

#[derive(Clone, Copy)]
pub enum Note<'a> {
    /// The first message of a kind. Its own sketch follows.
    Sample(Kind, &'a Message<'a>),
    Sketch(&'a Sketch),
    Connection(&'a ConnectionEvent),
}

/// What an AVP is to a sketch.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    Nothing,
    Digested,
    Session,
}

/// Codes that share a place in the table count as digested, which only makes more kinds.
const PLACES: usize = 1 << 13;

#[inline(always)]
fn place(code: u32, has_vendor: bool) -> usize {
    ((code as usize) << 1 | usize::from(has_vendor)) % PLACES
}

/// Knows kinds by a randomly keyed 64-bit hash. The chance that two of a full table agree is
/// about one in 10^11.
pub struct Sketcher {
    parts: Box<[Part; PLACES]>,
    hasher: RandomState,
    kinds: HashMap<u64, Kind>,
    answers_need_session: bool,
}

impl Sketcher {
    pub fn new(dialect: &Dialect) -> Sketcher {
        let mut parts = Box::new([Part::Nothing; PLACES]);
        for (vendor, code) in digest::avps_read(dialect) {
            parts[place(code, vendor != 0)] = Part::Digested;
        }
        parts[place(avp::SESSION_ID, false)] = Part::Session;
        Sketcher {
            parts,
            hasher: RandomState::default(),
            kinds: HashMap::default(),
            answers_need_session: dialect.options.features_per_session,
        }
    }

    #[inline(always)]
    pub fn note(&mut self, event: &WireEvent<'_>, mut sink: impl FnMut(Note<'_>)) {
        match event {
            WireEvent::Message(delivery) => self.sketch(delivery, sink),
            WireEvent::Connection(event) => sink(Note::Connection(event)),
        }
    }

    #[inline(always)]
    fn sketch(&mut self, delivery: &Delivery<'_>, mut sink: impl FnMut(Note<'_>)) {
        let &Delivery { id, stamp, sender, ref message, .. } = delivery;
        let (print, session) = match self.scan(message) {
            Some((print, session)) => (Some(print), session),
            None => (None, last_session(message)),
        };
        let known = print.and_then(|print| self.kinds.get(&print).copied());
        let kind = known.unwrap_or_else(|| {
            let kind = print.map_or(Kind::DAMAGED, |print| self.number(print));
            sink(Note::Sample(kind, message));
            kind
        });
        let is_needed = message.header.is_request() || self.answers_need_session;
        let session = session
            .filter(|_| is_needed)
            .and_then(|session| NonZeroU64::new(self.hash_session(session)));
        let (hop_by_hop, end_to_end) = (message.header.hop_by_hop, message.header.end_to_end);
        sink(Note::Sketch(&Sketch { id, stamp, sender, kind, hop_by_hop, end_to_end, session }));
    }

    #[cold]
    fn number(&mut self, print: u64) -> Kind {
        if self.kinds.len() >= Kind::MOST {
            self.kinds.clear();
        }
        let kind = Kind(self.kinds.len() as u32 + 1);
        self.kinds.insert(print, kind);
        kind
    }

    #[inline(always)]
    fn hash(&self, before: u64, bytes: &[u8]) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(bytes);
        hasher.write_u64(before);
        hasher.finish()
    }

    #[inline(always)]
    fn hash_session(&self, session: &[u8]) -> u64 {
        let mut hasher = self.hasher.build_hasher();
        hasher.write(session);
        hasher.finish()
    }

    /// A hash of all that a digest would read, and the Session-Id; `None` for a damaged message.
    /// This is the hottest loop of the program, and [`Avps`](super::Avps) takes twice as long.
    #[inline(always)]
    fn scan<'a>(&self, message: &Message<'a>) -> Option<(u64, Option<&'a [u8]>)> {
        let bytes = message.bytes.get(..message.header.length as usize)?;
        let mut print = u64::from_ne_bytes(*bytes.get(4..)?.first_chunk()?);
        // AVPs that are digested mostly stand together, so whole runs of them are hashed.
        let mut rest = bytes.get(HEADER_BYTES..)?;
        let (mut run, mut session) = (rest, None);
        while let Some((header, body)) = rest.split_first_chunk::<8>() {
            let header = u64::from_be_bytes(*header);
            let (code, length) = ((header >> 32) as u32, header as usize & 0xff_ffff);
            let padded = (length + 3) & !3;
            if length < 8 || padded > rest.len() {
                return None;
            }
            let after = &rest[padded..];
            let part = if (header >> 24) as u8 & Avp::VENDOR == 0 {
                self.parts[place(code, false)]
            } else {
                // A vendor of 0 is odd enough to be treated as damage.
                body.first_chunk().filter(|&&vendor| vendor != [0; 4] && length >= 12)?;
                self.parts[place(code, true)]
            };
            if part != Part::Digested {
                if part == Part::Session {
                    // Another code in its place may be one that is digested.
                    session = Some(rest.get(8..length).filter(|_| code == avp::SESSION_ID)?);
                }
                if run.len() > rest.len() {
                    print = self.hash(print, &run[..run.len() - rest.len()]);
                }
                run = after;
            }
            rest = after;
        }
        let print = if run.is_empty() { print } else { self.hash(print, run) };
        rest.is_empty().then_some((print, session))
    }
}

#[cold]
fn last_session<'a>(message: &Message<'a>) -> Option<&'a [u8]> {
    let is_session = |found: &Avp<'_>| (found.vendor, found.code) == (0, avp::SESSION_ID);
    message.avps().flatten().filter(is_session).last().map(|session| session.data)
}
