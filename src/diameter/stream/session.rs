//! Decides whether a connection carries Diameter, and turns what it carries into events.

use std::net::SocketAddr;

use super::cutter::{Cutter, Ending, Footing, Step};
use super::framer::{Framed, Framer, Setting, Spares};
use super::{Delivery, MessageId, WireEvent, probe};
use crate::capture::Stamp;
use crate::diameter::Message;
use crate::net::{self, Closure, Connection, ConnectionId, Interest, Link, Piece, Record, Side};

/// RFC 6733 §11.4 and §11.5. It gives 5658 for TLS, where IANA assigned 5868.
const PORT: u16 = 3868;
const SECURE_PORTS: [u16; 2] = [5658, 5868];
const PROTOCOL: u32 = 46;
const SECURE_PROTOCOL: u32 = 47;
/// A stream on another port that shows no message in this many bytes gets only a quick look.
const TRIAL_BYTES: u32 = 8 << 10;

/// What all connections share.
#[derive(Default)]
pub(super) struct Totals {
    connections: u32,
    messages: u64,
    pub gaps: u64,
    pub cut_messages: u64,
    pub oversize_messages: u64,
    pub encrypted_connections: u64,
}

/// What has been said of a connection.
#[derive(Default)]
struct Standing {
    id: Option<ConnectionId>,
    /// Sides that lost something before it was known to be Diameter.
    has_gap: [bool; 2],
    is_encrypted: bool,
}

#[derive(Default)]
pub(super) struct Session {
    standing: Standing,
    is_dismissed: bool,
    framers: [Framer; 2],
}

impl net::Session for Session {
    #[inline]
    fn interest(&self) -> Interest {
        match (self.standing.id, self.is_dismissed) {
            (Some(_), _) => Interest::Wanted,
            (None, true) => Interest::Unwanted,
            (None, false) => Interest::Undecided,
        }
    }

    #[inline]
    fn held(&self) -> usize {
        self.framers[0].held() + self.framers[1].held()
    }
}

pub(super) struct Reporter<'a, F> {
    pub totals: &'a mut Totals,
    pub sink: &'a mut F,
}

impl<F: FnMut(WireEvent<'_>)> Reporter<'_, F> {
    /// `addresses` are the source, then the destination.
    #[inline]
    fn report(
        &mut self,
        standing: &mut Standing,
        link: &Link,
        side: Side,
        addresses: [SocketAddr; 2],
        framed: Framed,
    ) {
        let (Framed::Message(_, stamp, _) | Framed::Fault(_, stamp) | Framed::Oversize(stamp)) =
            framed;
        let id = standing.id.unwrap_or_else(|| self.open(standing, link, stamp));
        let sender = id.ends()[side.index()];
        match framed {
            Framed::Message(bytes, _, earlier_frames) => {
                let Some(message) = Message::parse(bytes) else { return };
                let (id, [source, destination]) = (MessageId(self.totals.messages), addresses);
                self.totals.messages += 1;
                self.totals.cut_messages += u64::from(message.is_truncated());
                let transport = link.transport;
                let delivery = Delivery {
                    id,
                    stamp,
                    earlier_frames,
                    sender,
                    transport,
                    source,
                    destination,
                    message,
                };
                (self.sink)(WireEvent::Message(delivery));
            }
            Framed::Fault(fault, _) => (self.sink)(WireEvent::Malformed { sender, stamp, fault }),
            Framed::Oversize(_) => {
                self.totals.oversize_messages += 1;
                self.gap(standing, side, stamp);
            }
        }
    }

    #[cold]
    fn open(&mut self, standing: &mut Standing, link: &Link, stamp: Stamp) -> ConnectionId {
        let id = *standing.id.insert(ConnectionId(self.totals.connections));
        self.totals.connections = self.totals.connections.wrapping_add(1);
        let Link { transport, addresses, from_start, tunnel, .. } = *link;
        let connection = Connection { id, transport, addresses, from_start, tunnel };
        (self.sink)(WireEvent::Opened(connection, stamp));
        for &(side, address) in &link.further {
            (self.sink)(WireEvent::Address(id.ends()[side.index()], address));
        }
        for side in Side::BOTH {
            if standing.has_gap[side.index()] {
                self.gap(standing, side, stamp);
            }
        }
        id
    }

    fn gap(&mut self, standing: &mut Standing, side: Side, stamp: Stamp) {
        standing.has_gap[side.index()] = true;
        if let Some(id) = standing.id {
            self.totals.gaps += 1;
            (self.sink)(WireEvent::Gap { sender: id.ends()[side.index()], stamp });
        }
    }

    /// `side` sent something under TLS that cannot be read.
    fn encrypted(&mut self, standing: &mut Standing, is_diameter: bool, side: Side, stamp: Stamp) {
        if (is_diameter || standing.id.is_some())
            && !std::mem::replace(&mut standing.is_encrypted, true)
        {
            self.totals.encrypted_connections += 1;
        }
        if !standing.has_gap[side.index()] {
            self.gap(standing, side, stamp);
        }
    }
}

/// Diameter, as the protocol above reassembly.
pub(super) struct Diameter<'a, F> {
    pub reporter: Reporter<'a, F>,
    pub spares: &'a mut Spares,
}

#[inline]
fn has_port(link: &Link, port: u16) -> bool {
    link.addresses.iter().any(|address| address.port() == port)
}

fn has_any_port(link: &Link) -> bool {
    has_port(link, PORT) || SECURE_PORTS.iter().any(|&port| has_port(link, port))
}

impl<F: FnMut(WireEvent<'_>)> Diameter<'_, F> {
    /// Runs `act` on one side's framer, and reports what that finds.
    #[inline]
    fn frame<T>(
        &mut self,
        session: &mut Session,
        link: &Link,
        side: Side,
        act: impl FnOnce(&mut Framer, &mut Setting, &mut &mut dyn FnMut(Framed)) -> T,
    ) -> T {
        let Session { standing, framers, .. } = session;
        let is_known = standing.id.is_some();
        let is_expected = is_known || has_port(link, PORT);
        let mut setting = Setting { is_known, is_expected, spares: self.spares };
        let mut emit = |framed: Framed| {
            self.reporter.report(standing, link, side, side.order(link.addresses), framed)
        };
        act(&mut framers[side.index()], &mut setting, &mut (&mut emit as &mut dyn FnMut(Framed)))
    }
}

impl<F: FnMut(WireEvent<'_>)> net::Protocol for Diameter<'_, F> {
    type Session = Session;

    #[inline]
    fn recognises(&self, bytes: &[u8]) -> bool {
        probe::glimpse(bytes)
    }

    #[inline]
    fn stream(&mut self, session: &mut Session, link: &Link, side: Side, piece: Piece) {
        let is_joined_tls =
            session.standing.id.is_none() && !piece.is_first && probe::is_encrypted(piece.bytes);
        let is_tls = session.standing.is_encrypted
            || is_joined_tls
            || self
                .frame(session, link, side, |framer, setting, emit| {
                    framer.push(piece, setting, emit)
                })
                .is_some();
        if is_tls {
            self.reporter.encrypted(&mut session.standing, has_any_port(link), side, piece.stamp);
        }
        if session.standing.id.is_none() {
            let framer = &session.framers[side.index()];
            let has_failed =
                framer.discarded > TRIAL_BYTES && !framer.is_inside() && !has_port(link, PORT);
            if is_tls || has_failed {
                (session.is_dismissed, session.framers) = (true, Default::default());
            }
        }
    }

    #[inline]
    fn record(&mut self, session: &mut Session, link: &Link, side: Side, record: Record) {
        let Record { mut bytes, stamp, earlier_frames, addresses, .. } = record;
        let standing = &mut session.standing;
        let is_known = standing.id.is_some();
        let is_expected = is_known || record.protocol == PROTOCOL || has_port(link, PORT);
        // Some stacks write the identifier in their own byte order.
        let is_labelled = [PROTOCOL, PROTOCOL.swap_bytes(), 0].contains(&record.protocol);
        let mut cutter =
            Cutter::new(if is_known && is_labelled { Footing::Boundary } else { Footing::Opening });
        let ending = if record.is_cut { Ending::Cut } else { Ending::Whole };
        // Another protocol's record gets a look at its start, and no search.
        if !is_expected
            && bytes.first() != Some(&1)
            && !probe::is_encrypted(bytes)
            && record.protocol != SECURE_PROTOCOL
        {
            return;
        }
        while !bytes.is_empty() {
            let step = match record.protocol {
                SECURE_PROTOCOL if bytes[0] != 1 => Step::Encrypted,
                _ if standing.is_encrypted && bytes[0] != 1 => Step::Encrypted,
                _ => cutter.step(bytes, ending, is_expected),
            };
            let mut emit =
                |framed: Framed| self.reporter.report(standing, link, side, addresses, framed);
            Framed::emit(step, bytes, stamp, earlier_frames, &mut emit);
            let count = match step {
                Step::Message(count)
                | Step::Unpadded(count)
                | Step::Fault(_, count)
                | Step::Oversize(count) => count,
                Step::Skip(count) if is_expected => count,
                Step::Encrypted => {
                    // Hardly anything else runs TLS straight over SCTP with no identifier.
                    let is_diameter =
                        is_labelled || record.protocol == SECURE_PROTOCOL || has_any_port(link);
                    return self.reporter.encrypted(standing, is_diameter, side, stamp);
                }
                Step::Skip(_) | Step::Cut | Step::Wait => return,
            };
            bytes = bytes.get(count..).unwrap_or_default();
        }
    }

    fn gap(&mut self, session: &mut Session, link: &Link, side: Side, stamp: Stamp) {
        self.frame(session, link, side, |framer, setting, emit| framer.interrupt(setting, emit));
        self.reporter.gap(&mut session.standing, side, stamp);
    }

    fn address(&mut self, session: &mut Session, side: Side, address: SocketAddr) {
        if let Some(id) = session.standing.id {
            (self.reporter.sink)(WireEvent::Address(id.ends()[side.index()], address));
        }
    }

    fn flush(&mut self, session: &mut Session, link: &Link) {
        for side in Side::BOTH {
            self.frame(session, link, side, |framer, setting, emit| framer.flush(setting, emit));
        }
    }

    fn closed(&mut self, session: Session, stamp: Stamp, closure: Closure) {
        if let Some(id) = session.standing.id {
            (self.reporter.sink)(WireEvent::Closed(id, stamp, closure));
        }
    }
}
