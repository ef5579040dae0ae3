//! One connection of any transport: its reassembly, and the protocol's session on top.

use crate::capture::FrameTime;
use crate::net::packet::{FlowTuple, Packet};
use crate::net::quality::{ConnCounts, L4, LimitsReached};
use crate::net::{
    Closure, ConnInfo, Interest, ParserState, Protocol, Side, StreamChunk, Transport, UserMessage,
    sctp, tcp,
};
use crate::time::Time;

/// Watchdogs keep a link far busier than this, unless they were filtered out.
const WANTED_IDLE: Time = Time::seconds(1_800);
const OTHER_IDLE: Time = Time::seconds(60);
/// A closed connection is remembered this long, so that its repeated packets are known as such.
const LINGER: Time = Time::seconds(120);
/// The same handshake this long after the close is a new connection, not a repeated packet.
const REUSE: Time = Time::seconds(2);

pub(in crate::net) enum Reassembly {
    Tcp(tcp::Streams),
    Sctp(sctp::Association),
    Exported,
}

/// The way up from reassembly to the protocol.
pub(in crate::net) struct Sink<'a, P: Protocol> {
    protocol: &'a mut P,
    session: &'a mut P::Parser,
    pub link: &'a mut ConnInfo,
    pub tally: &'a mut ConnCounts,
    pub limits: &'a mut LimitsReached,
}

impl<P: Protocol> Sink<'_, P> {
    #[inline]
    pub fn stream(&mut self, side: Side, piece: StreamChunk) {
        self.protocol.stream(self.session, self.link, side, piece);
    }

    #[inline]
    pub fn record(&mut self, side: Side, record: UserMessage) {
        self.protocol.record(self.session, self.link, side, record);
    }

    /// For a record that came by `route`, which matters only on a link with several.
    #[inline]
    pub fn record_by(&mut self, side: Side, route: &FlowTuple, record: UserMessage) {
        let addresses = (!self.link.further.is_empty()).then(|| route.addresses());
        self.record(side, UserMessage { addresses: addresses.as_ref(), ..record });
    }

    pub fn gap(&mut self, side: Side, lost: u64, when: FrameTime) {
        self.tally.lost += lost;
        self.protocol.gap(self.session, self.link, side, when);
    }

    /// What was counted as lost came after all.
    pub fn found(&mut self, count: u64) {
        self.tally.lost = self.tally.lost.saturating_sub(count);
    }
}

pub(in crate::net) struct Conn<S> {
    pub carrier: Reassembly,
    pub link: ConnInfo,
    pub session: S,
    pub tally: ConnCounts,
    /// Of its first packet.
    pub path: u32,
    pub born: FrameTime,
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
    pub closed: Option<(FrameTime, Closure)>,
}

impl<S: ParserState> Conn<S> {
    pub fn new(carrier: Reassembly, transport: Transport, packet: &Packet, tunnel: u32) -> Conn<S> {
        let addresses = packet.route.addresses();
        Conn {
            carrier,
            link: ConnInfo { transport, addresses, further: Vec::new(), from_start: false, tunnel },
            session: S::default(),
            tally: ConnCounts::default(),
            path: packet.route.path,
            born: packet.when,
            networks: [packet.route.network, 0],
            last: packet.when.clock,
            wake: Time::MAX,
            held: 0,
            is_wanted: false,
            is_counted: false,
            closed: None,
        }
    }

    #[inline]
    pub fn split<'a, P: Protocol<Parser = S>>(
        &'a mut self,
        protocol: &'a mut P,
        limits: &'a mut LimitsReached,
    ) -> (&'a mut Reassembly, Sink<'a, P>) {
        let Conn { carrier, session, link, tally, .. } = self;
        (carrier, Sink { protocol, session, link, tally, limits })
    }

    #[inline(always)]
    pub fn count_packet(&mut self, time: Time) {
        self.tally.packets += 1;
        self.last = self.last.max(time);
    }

    /// A packet may be seen in a tunnel and outside it, and each direction may have a tunnel of
    /// its own, but one direction in two networks is two connections.
    pub fn admits(&self, side: Side, route: &FlowTuple) -> bool {
        let known = self.networks[side.index()];
        known == 0 || route.network == 0 || known == route.network
    }

    /// Notes a new way by which `side` sends.
    pub fn learn<P: Protocol<Parser = S>>(
        &mut self,
        side: Side,
        route: &FlowTuple,
        protocol: &mut P,
    ) {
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
    pub fn is_over(&self, when: FrameTime) -> bool {
        let is_same_probe = when.frame.file() == self.born.frame.file();
        is_same_probe && self.closed.is_some_and(|(end, _)| when.clock - end.clock > REUSE)
    }

    /// Whether its handshake may still come, out of order or from a probe with another clock.
    pub fn is_young(&self, when: FrameTime) -> bool {
        let is_other_probe = when.frame.file() != self.born.frame.file();
        self.closed.is_none() && (is_other_probe || when.clock - self.born.clock < REUSE)
    }

    /// Whether something that `side` sent below `end` is neither seen nor given up.
    pub fn lacks(&self, side: Side, end: u64) -> bool {
        match &self.carrier {
            Reassembly::Tcp(streams) => streams.lacks(side, end),
            Reassembly::Sctp(association) => association.lacks(side, end),
            Reassembly::Exported => false,
        }
    }

    #[inline]
    pub fn holds(&self) -> usize {
        let reassembly = match &self.carrier {
            Reassembly::Tcp(streams) => streams.held(),
            Reassembly::Sctp(association) => association.held(),
            Reassembly::Exported => 0,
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
            Reassembly::Tcp(streams) => streams.deadline(),
            Reassembly::Sctp(association) => association.deadline(),
            Reassembly::Exported => Time::MAX,
        };
        waits.min(self.expiry())
    }

    /// Gives up the holes that were waited for until `due`.
    pub fn expire<P: Protocol<Parser = S>>(
        &mut self,
        due: Time,
        when: FrameTime,
        protocol: &mut P,
        limits: &mut LimitsReached,
    ) {
        match self.split(protocol, limits) {
            (Reassembly::Tcp(streams), mut outlet) => streams.expire(due, when, &mut outlet),
            (Reassembly::Sctp(association), mut outlet) => {
                association.expire(due, when, &mut outlet)
            }
            (Reassembly::Exported, _) => {}
        }
    }

    /// Delivers all that waits, and frees the memory that it took.
    pub fn flush<P: Protocol<Parser = S>>(
        &mut self,
        when: FrameTime,
        protocol: &mut P,
        limits: &mut LimitsReached,
    ) {
        self.expire(Time::MAX, when, protocol, limits);
        protocol.flush(&mut self.session, &self.link, when);
    }

    /// Data that still comes after this goes to a new session.
    pub fn close<P: Protocol<Parser = S>>(
        &mut self,
        when: FrameTime,
        closure: Closure,
        protocol: &mut P,
        limits: &mut LimitsReached,
    ) {
        self.flush(when, protocol, limits);
        self.note_interest();
        let closure = self.closed.get_or_insert((when, closure)).1;
        protocol.closed(std::mem::take(&mut self.session), when, closure);
    }

    #[inline]
    pub fn note_interest(&mut self) {
        self.is_wanted |= self.session.interest() == Interest::Wanted;
    }

    pub fn ported(&self) -> (L4, [u16; 2]) {
        let protocol = if self.link.transport == Transport::Tcp { L4::Tcp } else { L4::Sctp };
        (protocol, self.link.addresses.map(|address| address.port()))
    }
}
