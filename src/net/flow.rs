//! One connection of any transport: its reassembly, and the protocol's session on top.

use super::packet::{Packet, Route};
use super::quality::{LimitsReached, Ported, Tally};
use super::{
    Closure, Interest, Link, Piece, Protocol, Record, Session, Side, Transport, sctp, tcp,
};
use crate::capture::Stamp;
use crate::time::Time;

/// Watchdogs keep a link far busier than this, unless they were filtered out.
const WANTED_IDLE: Time = Time::seconds(1_800);
const OTHER_IDLE: Time = Time::seconds(60);
/// A closed connection is remembered this long, so that its repeated packets are known as such.
const LINGER: Time = Time::seconds(120);
/// The same handshake this long after the close is a new connection, not a repeated packet.
const REUSE: Time = Time::seconds(2);

pub(super) enum Carrier {
    Tcp(tcp::Streams),
    Sctp(sctp::Association),
    Exported,
}

/// The way up from reassembly to the protocol.
pub(super) struct Outlet<'a, P: Protocol> {
    protocol: &'a mut P,
    session: &'a mut P::Session,
    pub link: &'a mut Link,
    pub tally: &'a mut Tally,
    pub limits: &'a mut LimitsReached,
}

impl<P: Protocol> Outlet<'_, P> {
    #[inline]
    pub fn stream(&mut self, side: Side, piece: Piece) {
        self.protocol.stream(self.session, self.link, side, piece);
    }

    #[inline]
    pub fn record(&mut self, side: Side, record: Record) {
        self.protocol.record(self.session, self.link, side, record);
    }

    /// For a record that came by `route`, which matters only on a link with several.
    #[inline]
    pub fn record_by(&mut self, side: Side, route: &Route, record: Record) {
        let addresses = (!self.link.further.is_empty()).then(|| route.addresses());
        self.record(side, Record { addresses: addresses.as_ref(), ..record });
    }

    pub fn gap(&mut self, side: Side, lost: u64, stamp: Stamp) {
        self.tally.lost += lost;
        self.protocol.gap(self.session, self.link, side, stamp);
    }

    /// What was counted as lost came after all.
    pub fn found(&mut self, count: u64) {
        self.tally.lost = self.tally.lost.saturating_sub(count);
    }
}

pub(super) struct Flow<S> {
    pub carrier: Carrier,
    pub link: Link,
    pub session: S,
    pub tally: Tally,
    /// Of its first packet.
    pub path: u32,
    pub born: Stamp,
    /// The network that each side was first seen in; 0 until it is seen in one.
    networks: [u32; 2],
    pub last: Time,
    /// When its timer is set for.
    pub wake: Time,
    /// Its share of the memory in use, as last counted.
    pub held: usize,
    /// Some session of it was wanted.
    pub is_wanted: bool,
    /// It is counted among the wanted connections.
    pub is_counted: bool,
    pub closed: Option<(Stamp, Closure)>,
}

impl<S: Session> Flow<S> {
    pub fn new(carrier: Carrier, transport: Transport, packet: &Packet, tunnel: u32) -> Flow<S> {
        let addresses = packet.route.addresses();
        Flow {
            carrier,
            link: Link { transport, addresses, further: Vec::new(), from_start: false, tunnel },
            session: S::default(),
            tally: Tally::default(),
            path: packet.route.path,
            born: packet.stamp,
            networks: [packet.route.network, 0],
            last: packet.stamp.clock,
            wake: Time::MAX,
            held: 0,
            is_wanted: false,
            is_counted: false,
            closed: None,
        }
    }

    #[inline]
    pub fn split<'a, P: Protocol<Session = S>>(
        &'a mut self,
        protocol: &'a mut P,
        limits: &'a mut LimitsReached,
    ) -> (&'a mut Carrier, Outlet<'a, P>) {
        let Flow { carrier, session, link, tally, .. } = self;
        (carrier, Outlet { protocol, session, link, tally, limits })
    }

    #[inline(always)]
    pub fn count_packet(&mut self, time: Time) {
        self.tally.packets += 1;
        self.last = self.last.max(time);
    }

    /// A packet may be seen in a tunnel and outside it, and each direction may have a tunnel of
    /// its own, but one direction in two networks is two connections.
    pub fn admits(&self, side: Side, route: &Route) -> bool {
        let known = self.networks[side.index()];
        known == 0 || route.network == 0 || known == route.network
    }

    /// Notes a new way by which `side` sends.
    pub fn learn<P: Protocol<Session = S>>(&mut self, side: Side, route: &Route, protocol: &mut P) {
        if self.networks[side.index()] == 0 {
            self.networks[side.index()] = route.network;
        }
        for (side, address) in [side, side.peer()].into_iter().zip(route.addresses()) {
            let has_room = self.link.further.len() < crate::limits::CONNECTION_PATHS;
            if has_room && !self.link.has(side, address) {
                self.link.further.push((side, address));
                protocol.address(&mut self.session, side, address);
            }
        }
    }

    /// Whether a handshake that it has already had now begins another connection.
    pub fn is_over(&self, stamp: Stamp) -> bool {
        let is_same_probe = stamp.frame.file() == self.born.frame.file();
        is_same_probe && self.closed.is_some_and(|(end, _)| stamp.clock - end.clock > REUSE)
    }

    /// Whether its handshake may still come, out of order or from a probe with another clock.
    pub fn is_young(&self, stamp: Stamp) -> bool {
        let is_other_probe = stamp.frame.file() != self.born.frame.file();
        self.closed.is_none() && (is_other_probe || stamp.clock - self.born.clock < REUSE)
    }

    /// Whether something that `side` sent below `end` is neither seen nor given up.
    pub fn lacks(&self, side: Side, end: u64) -> bool {
        match &self.carrier {
            Carrier::Tcp(streams) => streams.lacks(side, end),
            Carrier::Sctp(association) => association.lacks(side, end),
            Carrier::Exported => false,
        }
    }

    #[inline]
    pub fn holds(&self) -> usize {
        let reassembly = match &self.carrier {
            Carrier::Tcp(streams) => streams.held(),
            Carrier::Sctp(association) => association.held(),
            Carrier::Exported => 0,
        };
        reassembly + self.session.held()
    }

    /// When it is forgotten, unless another packet comes.
    #[inline]
    pub fn expiry(&self) -> Time {
        self.last
            + match (self.is_wanted, self.closed.is_some()) {
                (true, false) => WANTED_IDLE,
                (true, true) => LINGER,
                (false, _) => OTHER_IDLE,
            }
    }

    /// When it next needs attention.
    #[inline]
    pub fn deadline(&self) -> Time {
        let waits = match &self.carrier {
            Carrier::Tcp(streams) => streams.deadline(),
            Carrier::Sctp(association) => association.deadline(),
            Carrier::Exported => Time::MAX,
        };
        waits.min(self.expiry())
    }

    /// Gives up the holes that were waited for until `due`.
    pub fn expire<P: Protocol<Session = S>>(
        &mut self,
        due: Time,
        stamp: Stamp,
        protocol: &mut P,
        limits: &mut LimitsReached,
    ) {
        match self.split(protocol, limits) {
            (Carrier::Tcp(streams), mut outlet) => streams.expire(due, stamp, &mut outlet),
            (Carrier::Sctp(association), mut outlet) => association.expire(due, stamp, &mut outlet),
            (Carrier::Exported, _) => {}
        }
    }

    /// Delivers all that waits, and frees the memory that it took.
    pub fn flush<P: Protocol<Session = S>>(
        &mut self,
        stamp: Stamp,
        protocol: &mut P,
        limits: &mut LimitsReached,
    ) {
        self.expire(Time::MAX, stamp, protocol, limits);
        protocol.flush(&mut self.session, &self.link, stamp);
    }

    /// Data that still comes after this goes to a new session.
    pub fn close<P: Protocol<Session = S>>(
        &mut self,
        stamp: Stamp,
        closure: Closure,
        protocol: &mut P,
        limits: &mut LimitsReached,
    ) {
        self.flush(stamp, protocol, limits);
        self.note_interest();
        let closure = self.closed.get_or_insert((stamp, closure)).1;
        protocol.closed(std::mem::take(&mut self.session), stamp, closure);
    }

    #[inline]
    pub fn note_interest(&mut self) {
        self.is_wanted |= self.session.interest() == Interest::Wanted;
    }

    pub fn ported(&self) -> (Ported, [u16; 2]) {
        let protocol =
            if self.link.transport == Transport::Tcp { Ported::Tcp } else { Ported::Sctp };
        (protocol, self.link.addresses.map(|address| address.port()))
    }
}
