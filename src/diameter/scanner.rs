//! Tells kinds of message apart without decoding them: one walk checks a message's AVPs, and
//! hashes those that the analysis reads.

use std::hash::{BuildHasher, Hasher};
use std::num::NonZeroU64;

use foldhash::quality::RandomState;

use super::codes::avp;
use super::overload::Dialect;
use super::{Avp, AvpHeader, HEADER_BYTES, Header, Message, digest};
use crate::cache::Numbers;

/// Messages of one kind agree in all that a [`Digest`](super::Digest) reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Kind(u32);

impl Kind {
    /// A damaged message is a kind of its own.
    const DAMAGED: Kind = Kind(0);
    /// Numbering starts afresh here; that costs time, and loses nothing.
    const MOST: u32 = 28_000;

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Print {
    pub kind: Kind,
    /// The kind's number stands for this message from here on.
    pub is_first: bool,
    /// A randomly keyed hash of the Session-Id; in an answer, only where features go by session.
    pub session: Option<NonZeroU64>,
}

impl Print {
    /// Of a message that was not scanned.
    pub const BLANK: Print = Print { kind: Kind::DAMAGED, is_first: true, session: None };
}

/// The hashes of a sound message, from which its [`Print`] is made.
#[derive(Clone, Copy, Debug)]
pub struct Scan {
    /// Never 0, so that an `Option<Scan>` fits two registers. Copying it through memory stalls
    /// the processor.
    kind: NonZeroU64,
    session: Option<NonZeroU64>,
}

/// Codes that differ by a multiple of this are digested if one is, which only makes more kinds.
const CODES: usize = 1 << 12;

pub struct Scanner {
    tables: Box<Tables>,
    kinds: Numbers<{ 1 << 13 }>,
    kind_count: u32,
}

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
        let tables = Box::new(Tables { is_digested, keys, hasher, answers_need_session });
        Scanner { tables, kinds: Numbers::default(), kind_count: 0 }
    }

    /// For all of a message's bytes; `None` if its AVPs are damaged or odd.
    #[inline(always)]
    pub fn scan(&self, bytes: &[u8]) -> Option<Scan> {
        let mut id = None;
        let kind = self.tables.walk(bytes, &mut id)?;
        self.kinds.prefetch(kind);
        let kind = NonZeroU64::new(kind).unwrap_or(NonZeroU64::MIN);
        Some(Scan { kind, session: self.session(bytes, id) })
    }

    /// The same, for callers that seldom need it and should stay small.
    #[inline(never)]
    pub fn scan_apart(&self, bytes: &[u8]) -> Option<Scan> {
        self.scan(bytes)
    }

    /// `scan` is the message's own, if that has been made already.
    #[inline(always)]
    pub fn print(&mut self, message: &Message<'_>, scan: Option<Scan>) -> Print {
        let Some(Scan { kind, session }) = scan.or_else(|| self.scan_if_whole(message)) else {
            return Print { session: self.session_of_damaged(message), ..Print::BLANK };
        };
        let hash = kind.get();
        let known = self.kinds.get(hash, hash);
        let kind = known.map_or_else(|| self.number(hash), Kind);
        Print { kind, is_first: known.is_none(), session }
    }

    #[inline(never)]
    fn scan_if_whole(&self, message: &Message<'_>) -> Option<Scan> {
        self.scan_apart(message.bytes.get(..message.header.length as usize)?)
    }

    #[cold]
    fn number(&mut self, hash: u64) -> Kind {
        if self.kind_count >= Kind::MOST {
            self.kinds.clear();
            self.kind_count = 0;
        }
        self.kind_count += 1;
        self.kinds.insert(hash, hash, self.kind_count);
        Kind(self.kind_count)
    }

    #[cold]
    fn session_of_damaged(&self, message: &Message<'_>) -> Option<NonZeroU64> {
        let is_session = |found: &Avp<'_>| (found.vendor, found.code) == (0, avp::SESSION_ID);
        let last = message.avps().flatten().filter(is_session).last();
        self.session(message.bytes, last.map(|session| session.data))
    }

    #[inline(always)]
    fn session(&self, message: &[u8], id: Option<&[u8]>) -> Option<NonZeroU64> {
        let is_needed = message.get(4)? & Header::REQUEST != 0 || self.tables.answers_need_session;
        let mut hasher = self.tables.hasher.build_hasher();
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diameter::Digester;
    use crate::support::avps::*;
    use crate::support::message::{self, group, text, uint32};

    fn print(scanner: &mut Scanner, bytes: &[u8]) -> Print {
        scanner.print(&Message::parse(bytes).unwrap(), None)
    }

    fn request(id: u32) -> message::Message {
        message::Message::request(272, 4, id, "mme1.example.org")
    }

    #[test]
    fn identifiers_sessions_and_subscribers_do_not_make_a_kind() {
        let scanner = &mut Scanner::new(&Dialect::default());
        let [one, other] = [1, 1000].map(|id| {
            let varying = [263, 1].map(|code| text(code, &id.to_string()));
            let message = request(id).with_all(varying).with(features(1));
            print(scanner, &message.with(uint32(623, id).vendor(10415)).encode())
        });
        assert_eq!(one.kind, other.kind);
        assert!(one.kind != Kind::DAMAGED && one.session.is_some() && one.session != other.session);
    }

    #[test]
    fn no_change_to_a_byte_changes_the_digest_and_not_the_kind() {
        let numbers = [268, 278, 301, 416, 480].map(|code| uint32(code, 2));
        let apart = numbers.into_iter().flat_map(|number| [number, text(1, "001010123456789")]);
        let others = [
            text(293, "hss1.example.net"),
            text(282, "dra1.example.net"),
            group(297, [uint32(298, 5198)]),
            peer_offer("dra1.example.net"),
            report(HOST, 7, 50, 30),
            host_load("hss1.example.net", 9),
        ];
        let vendors = [533, 2904].map(|code| request(1).with(uint32(code, 1).vendor(10415)));
        let mut changed = 0;
        for message in [request(1).with_all(apart).with_all(others)].into_iter().chain(vendors) {
            let scanner = &mut Scanner::new(&Dialect::default());
            let mut digester = Digester::new(Dialect::default());
            let mut read = |bytes: &[u8]| {
                let mut digest = digester.digest(&Message::parse(bytes).unwrap());
                // Framing has made sure of it.
                digest.header.version = 1;
                (print(scanner, bytes).kind, format!("{digest:?}"))
            };
            let bytes = message.encode();
            let (kind, digest) = read(&bytes);
            for (at, bit) in (4..bytes.len()).flat_map(|at| (0..8).map(move |bit| (at, bit))) {
                let mut other = bytes.clone();
                other[at] ^= 1 << bit;
                let (other_kind, other_digest) = read(&other);
                assert!(other_kind != kind || other_digest == digest, "byte {at}, bit {bit}");
                changed += usize::from(other_digest != digest);
            }
        }
        assert!(changed > 2_000, "{changed}");
    }
}
