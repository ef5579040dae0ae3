//! Tells kinds of message apart without decoding them: one walk checks a message's AVPs, and
//! hashes those that the analysis reads.

use std::hint::cold_path;
use std::num::NonZeroU64;

use super::codes::avp;
use super::fingerprint::Fingerprint;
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
    blank: Fingerprint,
    answers_need_session: bool,
}

impl Scanner {
    pub fn new(dialect: &Dialect) -> Scanner {
        let mut is_digested = [[false; CODES]; 2];
        for (vendor, code) in digest::avps_read(dialect) {
            is_digested[usize::from(vendor != 0)][code as usize % CODES] = true;
        }
        let answers_need_session = dialect.options.features_per_session;
        let blank = Fingerprint::random();
        let tables = Box::new(Tables { is_digested, blank, answers_need_session });
        Scanner { tables, kinds: Numbers::default(), kind_count: 0 }
    }

    /// For all of a message's bytes; `None` if its AVPs are damaged or odd.
    #[inline(always)]
    pub fn scan(&self, bytes: &[u8]) -> Option<Scan> {
        self.tables.walk(bytes).inspect(|scan| self.kinds.prefetch(scan.kind.get()))
    }

    /// `scan` is the message's own, if that has been made already.
    #[inline(always)]
    pub fn print(&mut self, message: &Message<'_>, scan: Option<Scan>) -> Print {
        let Some(Scan { kind, session }) =
            scan.or_else(|| self.scan_if_whole(message.bytes, message.header.length))
        else {
            return Print { session: self.session_of_damaged(message.bytes), ..Print::BLANK };
        };
        let hash = kind.get();
        let known = self.kinds.get(hash, hash);
        let kind = known.map_or_else(|| self.number(hash), Kind);
        Print { kind, is_first: known.is_none(), session }
    }

    #[cold]
    #[inline(never)]
    fn scan_if_whole(&self, bytes: &[u8], length: u32) -> Option<Scan> {
        self.scan(bytes.get(..length as usize)?)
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
    fn session_of_damaged(&self, bytes: &[u8]) -> Option<NonZeroU64> {
        let message = Message::parse(bytes)?;
        let is_session = |found: &Avp<'_>| (found.vendor, found.code) == (0, avp::SESSION_ID);
        let last = message.avps().flatten().filter(is_session).last()?;
        self.tables.needs_session(message.header.flags).then(|| self.tables.blank.of(last.data))
    }
}

impl Tables {
    /// The hottest loop of the program, kept apart so that it has the registers to itself.
    #[inline(never)]
    fn walk(&self, bytes: &[u8]) -> Option<Scan> {
        let header = bytes.first_chunk::<HEADER_BYTES>()?;
        let (mut kind, mut session) = (self.blank, 0);
        kind.add(&header[4..12]);
        // AVPs that are digested mostly stand together, so whole runs of them are hashed.
        let (mut run, mut at, last_start) = (HEADER_BYTES, HEADER_BYTES, bytes.len() - 8);
        while at <= last_start {
            let start = at;
            let AvpHeader { code, flags, length } = header_at(bytes, start)?;
            at += (length + 3) & !3;
            if length < 8 {
                return damaged();
            }
            if code as usize >= CODES {
                cold_path();
                if AvpHeader::may_be_message(code) {
                    return None;
                }
            }
            if flags & Avp::VENDOR != 0 {
                // A vendor of 0 is odd enough to be treated as damage.
                if length < 12 || bytes[start + 8..].starts_with(&[0; 4]) {
                    return damaged();
                }
                if self.is_digested[1][code as usize % CODES] {
                    continue;
                }
            } else if self.is_digested[0][code as usize % CODES] {
                continue;
            } else if code == avp::SESSION_ID {
                session = start;
            }
            if run < start {
                kind.add(&bytes[run..start]);
            }
            run = at;
        }
        if at != bytes.len() {
            return damaged();
        }
        if run < at {
            kind.add(&bytes[run..]);
        }
        let (kind, needs_session) = (kind.finish(), self.needs_session(header[4]));
        if session == 0 || !needs_session {
            return Some(Scan { kind, session: None });
        }
        let id = bytes[session..].get(8..header_at(bytes, session)?.length)?;
        Some(Scan { kind, session: Some(self.blank.of(id)) })
    }

    #[inline(always)]
    fn needs_session(&self, message_flags: u8) -> bool {
        message_flags & Header::REQUEST != 0 || self.answers_need_session
    }
}

#[inline(always)]
fn header_at(bytes: &[u8], at: usize) -> Option<AvpHeader> {
    Some(AvpHeader::read(*bytes[at..].first_chunk()?))
}

#[cold]
fn damaged() -> Option<Scan> {
    None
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
