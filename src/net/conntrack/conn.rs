//! One connection of any transport: its reassembly, and the protocol's parser on top.

use crate::capture::FrameTime;
use crate::net::Recorder;
use crate::net::detector::{Failure, SignalDetector};
use crate::net::packet::{FlowTuple, Packet};
use crate::net::quality::{ConnCounts, L4, LimitsReached};
use crate::net::sink::Sink;
use crate::net::{
    Closure, ConnInfo, FailedAttempt, Interest, ParserState, Protocol, Side, Transport, sctp, tcp,
};
use crate::time::Time;

/// Watchdogs keep a link far busier than this, unless they were filtered out.
const WANTED_IDLE: Time = Time::seconds(1_800);
const OTHER_IDLE: Time = Time::seconds(60);
/// A closed connection is remembered this long, so that its repeated packets are known as such.
const LINGER: Time = Time::seconds(120);
/// The same handshake this long after the close is a new connection, not a repeated packet.
const REUSE: Time = Time::seconds(2);

pub enum Reassembly {
    Tcp(tcp::Streams),
    Sctp(sctp::Association),
    Exported,
}

pub struct Conn<S> {
    pub reassembly: Reassembly,
    pub info: ConnInfo,
    pub parser: S,
    pub counts: ConnCounts,
    pub detector: SignalDetector,
    /// Of its first packet.
    pub path: u32,
    pub began: FrameTime,
    /// The network that each side was first seen in; 0 until it is seen in one.
    networks: [u32; 2],
    pub last: Time,
    /// When its timers are set for.
    pub wake: Time,
    pub handshake_wake: Time,
    /// Its share of the memory in use, as last counted.
    pub held: usize,
    /// Its parser, or one before a close, wanted it.
    pub is_wanted: bool,
    /// It is counted among the wanted connections.
    pub is_counted: bool,
    pub closed: Option<(FrameTime, Closure)>,
}

impl<S: ParserState> Conn<S> {
    pub fn new(
        reassembly: Reassembly,
        transport: Transport,
        packet: &Packet,
        tunnel: u32,
    ) -> Conn<S> {
        let addresses = packet.tuple.addresses();
        Conn {
            reassembly,
            info: ConnInfo {
                transport,
                addresses,
                other_addresses: Vec::new(),
                from_start: false,
                tunnel,
                recorder: packet.tuple.recorder,
            },
            parser: S::default(),
            counts: ConnCounts::default(),
            detector: SignalDetector::default(),
            path: packet.tuple.path,
            began: packet.when,
            networks: [packet.tuple.network, 0],
            last: packet.when.clock,
            wake: Time::MAX,
            handshake_wake: Time::MAX,
            held: 0,
            is_wanted: false,
            is_counted: false,
            closed: None,
        }
    }

    pub fn split<'a, P: Protocol<Parser = S>>(
        &'a mut self,
        protocol: &'a mut P,
        limits: &'a mut LimitsReached,
    ) -> (&'a mut Reassembly, Sink<'a, P>) {
        let Conn { reassembly, parser, info, counts, .. } = self;
        (reassembly, Sink { protocol, parser, info, counts, limits })
    }

    pub fn count_packet(&mut self, time: Time) {
        self.counts.packets += 1;
        self.last = self.last.max(time);
    }

    #[inline(always)]
    pub fn detect_signals<P: Protocol<Parser = S>>(
        &mut self,
        side: Side,
        packet: &Packet,
        protocol: &mut P,
    ) {
        if self.closed.is_none() && packet.tuple.recorder == Recorder::Probe {
            let (parser, when) = (&self.parser, packet.when);
            self.detector
                .observe(side, packet, |signal| protocol.signal(parser, side, signal, when));
        }
    }

    pub fn report_failure<P: Protocol<Parser = S>>(
        &self,
        (client, began, failure): Failure,
        when: FrameTime,
        protocol: &mut P,
    ) {
        let ConnInfo { transport, tunnel, ref addresses, .. } = self.info;
        let [&client, &server] = client.order(addresses);
        let attempt = FailedAttempt { transport, client, server, tunnel, began, failure };
        protocol.attempt_failed(&self.parser, attempt, when);
    }

    /// A packet may be seen in a tunnel and outside it, and each direction may have a tunnel of
    /// its own, but one direction in two networks is two connections.
    pub fn admits(&self, side: Side, tuple: &FlowTuple) -> bool {
        let known = self.networks[side.index()];
        known == 0 || tuple.network == 0 || known == tuple.network
    }

    /// Notes a new way by which `side` sends.
    pub fn learn<P: Protocol<Parser = S>>(
        &mut self,
        side: Side,
        tuple: &FlowTuple,
        protocol: &mut P,
    ) {
        if self.networks[side.index()] == 0 {
            self.networks[side.index()] = tuple.network;
        }
        for (side, address) in [side, side.peer()].into_iter().zip(tuple.addresses()) {
            let has_room = self.info.other_addresses.len() < crate::limits::CONNECTION_PATHS;
            if has_room && !self.info.has(side, address) {
                self.info.other_addresses.push((side, address));
                protocol.address(&mut self.parser, side, address);
            }
        }
    }

    /// Whether a handshake that it has already had now begins another connection.
    pub fn is_over(&self, when: FrameTime) -> bool {
        let is_same_probe = when.frame.file() == self.began.frame.file();
        is_same_probe && self.closed.is_some_and(|(end, _)| when.clock - end.clock > REUSE)
    }

    /// Whether its handshake may still come, out of order or from a probe with another clock.
    pub fn is_young(&self, when: FrameTime) -> bool {
        let is_other_probe = when.frame.file() != self.began.frame.file();
        self.closed.is_none() && (is_other_probe || when.clock - self.began.clock < REUSE)
    }

    /// Whether something that `side` sent below `end` is neither seen nor given up.
    pub fn lacks(&self, side: Side, end: u64) -> bool {
        match &self.reassembly {
            Reassembly::Tcp(streams) => streams.lacks(side, end),
            Reassembly::Sctp(association) => association.lacks(side, end),
            Reassembly::Exported => false,
        }
    }

    pub fn holds(&self) -> usize {
        let reassembly = match &self.reassembly {
            Reassembly::Tcp(streams) => streams.held(),
            Reassembly::Sctp(association) => association.held(),
            Reassembly::Exported => 0,
        };
        reassembly + self.parser.held()
    }

    /// When it is forgotten, unless another packet comes.
    pub fn expiry(&self) -> Time {
        self.last
            + match (self.is_wanted, self.closed.is_some()) {
                (true, false) => WANTED_IDLE,
                (true, true) => LINGER,
                (false, _) => OTHER_IDLE,
            }
    }

    /// When it next needs attention.
    pub fn deadline(&self) -> Time {
        let waits = match &self.reassembly {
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
            (Reassembly::Tcp(streams), mut sink) => streams.expire(due, when, &mut sink),
            (Reassembly::Sctp(association), mut sink) => association.expire(due, when, &mut sink),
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
        protocol.flush(&mut self.parser, &self.info, when);
    }

    /// Data that still comes after this goes to a new parser.
    pub fn close<P: Protocol<Parser = S>>(
        &mut self,
        when: FrameTime,
        closure: Closure,
        protocol: &mut P,
        limits: &mut LimitsReached,
    ) {
        self.flush(when, protocol, limits);
        self.note_interest();
        if !self.is_wanted
            && self.closed.is_none()
            && let Some(failure) = self.detector.failure()
        {
            self.report_failure(failure, when, protocol);
        }
        let closure = self.closed.get_or_insert((when, closure)).1;
        protocol.closed(std::mem::take(&mut self.parser), when, closure);
    }

    pub fn note_interest(&mut self) {
        self.is_wanted |= self.parser.interest() == Interest::Wanted;
    }

    pub fn l4(&self) -> (L4, [u16; 2]) {
        let protocol = if self.info.transport == Transport::Tcp { L4::Tcp } else { L4::Sctp };
        (protocol, self.info.addresses.map(|address| address.port()))
    }
}
