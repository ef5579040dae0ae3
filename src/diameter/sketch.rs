//! Tells messages of one kind apart from all others, without decoding them.
//!
//! Nearly every message repeats an earlier one in all that a [`Digest`](super::Digest) holds. So
//! only the first of each kind is digested, and the rest shrink to a [`Sketch`].

use std::num::NonZeroU64;

use foldhash::HashMap;

use super::stream::{ConnectionEvent, Delivery, MessageId, WireEvent};
use super::{Message, Print, Scanner};
use crate::capture::Stamp;
use crate::net::End;

/// Stands for the latest sample that was given this number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
    /// As in its [`Print`].
    pub session: Option<NonZeroU64>,
}

#[derive(Clone, Copy)]
pub enum Note<'a> {
    /// The first message of a kind. Its own sketch follows.
    Sample(Kind, &'a Message<'a>),
    Sketch(&'a Sketch),
    Connection(&'a ConnectionEvent),
}

/// Knows kinds by a randomly keyed 64-bit hash. The chance that two of a full table agree is
/// about one in 10^11.
pub struct Sketcher {
    /// A delivery that comes with a print must have it from a clone of this.
    pub scanner: Scanner,
    kinds: HashMap<u64, Kind>,
}

impl Sketcher {
    pub fn new(scanner: Scanner) -> Sketcher {
        Sketcher { scanner, kinds: HashMap::default() }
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
        let print = delivery.print.or_else(|| self.scan(message));
        let known = print.and_then(|print| self.kinds.get(&print.kind).copied());
        let kind = known.unwrap_or_else(|| {
            let kind = print.map_or(Kind::DAMAGED, |print| self.number(print.kind));
            sink(Note::Sample(kind, message));
            kind
        });
        let session = print.map_or_else(|| self.scanner.session_of(message), |print| print.session);
        let (hop_by_hop, end_to_end) = (message.header.hop_by_hop, message.header.end_to_end);
        sink(Note::Sketch(&Sketch { id, stamp, sender, kind, hop_by_hop, end_to_end, session }));
    }

    #[inline(never)]
    fn scan(&self, message: &Message<'_>) -> Option<Print> {
        self.scanner.scan(message.bytes.get(..message.header.length as usize)?)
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
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diameter::Digester;
    use crate::diameter::overload::Dialect;
    use crate::support::avps::*;
    use crate::support::message::{self, group, text, uint32};

    fn sketch(sketcher: &mut Sketcher, bytes: &[u8]) -> Sketch {
        let mut sketch = None;
        sketcher.sketch(&Delivery::of(bytes), |note| {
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
        let sketcher = &mut Sketcher::new(Scanner::new(&Dialect::default()));
        let [one, other] = [1, 1000].map(|id| {
            let varying = [263, 1].map(|code| text(code, &id.to_string()));
            let message = request(id).with_all(varying).with(features(1));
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
            let sketcher = &mut Sketcher::new(Scanner::new(&Dialect::default()));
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
