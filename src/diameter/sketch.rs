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
const PLACES: usize = 1 << 12;

#[inline(always)]
fn place(code: u32) -> usize {
    code as usize % PLACES
}

/// Knows kinds by a randomly keyed 64-bit hash. The chance that two of a full table agree is
/// about one in 10^11.
pub struct Sketcher {
    /// For AVPs with no vendor, and with one.
    parts: [[Part; PLACES]; 2],
    hasher: RandomState,
    kinds: HashMap<u64, Kind>,
    answers_need_session: bool,
}

impl Sketcher {
    pub fn new(dialect: &Dialect) -> Sketcher {
        let mut parts = [[Part::Nothing; PLACES]; 2];
        for (vendor, code) in digest::avps_read(dialect) {
            parts[usize::from(vendor != 0)][place(code)] = Part::Digested;
        }
        parts[0][place(avp::SESSION_ID)] = Part::Session;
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
        let mut hasher = self.hasher.build_hasher();
        hasher.write_u128(u64::from_ne_bytes(*bytes.get(4..)?.first_chunk()?).into());
        // AVPs that are digested mostly stand together, so whole runs of them are hashed.
        let mut rest = bytes.get(HEADER_BYTES..)?;
        let (mut run, mut session) = (rest, None);
        while let Some((&header, body)) = rest.split_first_chunk::<8>() {
            let header = u64::from_be_bytes(header);
            let (code, length) = ((header >> 32) as u32, header as usize & 0xff_ffff);
            let padded = (length + 3) & !3;
            if length < 8 || padded > rest.len() {
                return None;
            }
            let has_vendor = (header >> 24) as u8 & Avp::VENDOR != 0;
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
        rest.is_empty().then(|| (hasher.finish(), session))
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

#[cold]
fn last_session<'a>(message: &Message<'a>) -> Option<&'a [u8]> {
    let is_session = |found: &Avp<'_>| (found.vendor, found.code) == (0, avp::SESSION_ID);
    message.avps().flatten().filter(is_session).last().map(|session| session.data)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::Stamp;
    use crate::diameter::Digester;
    use crate::net::Transport;
    use crate::support::avps::*;
    use crate::support::message::{self, group, text, uint32};

    fn sketch(sketcher: &mut Sketcher, bytes: &[u8]) -> Sketch {
        let address = "192.0.2.1:3868".parse().unwrap();
        let delivery = Delivery {
            id: MessageId(0),
            stamp: Stamp::default(),
            earlier_frames: &[],
            sender: End(0),
            transport: Transport::Tcp,
            source: address,
            destination: address,
            message: Message::parse(bytes).unwrap(),
        };
        let mut sketch = None;
        sketcher.sketch(&delivery, |note| {
            if let Note::Sketch(&made) = note {
                sketch = Some(made);
            }
        });
        sketch.unwrap()
    }

    fn request(id: u32) -> message::Message {
        message::Message::request(272, 4, id, "mme1.example.org")
    }

    #[test]
    fn identifiers_sessions_and_subscribers_do_not_make_a_kind() {
        let sketcher = &mut Sketcher::new(&Dialect::default());
        let [one, other] = [1, 1000].map(|id| {
            let message = request(id).with(text(1, &id.to_string())).with(features(1));
            sketch(sketcher, &message.with(uint32(623, id).vendor(10415)).encode())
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
            let sketcher = &mut Sketcher::new(&Dialect::default());
            let mut digester = Digester::new(Dialect::default());
            let mut read = |bytes: &[u8]| {
                let mut digest = digester.digest(&Message::parse(bytes).unwrap());
                // Framing has made sure of it.
                digest.header.version = 1;
                (sketch(sketcher, bytes).kind, format!("{digest:?}"))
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
