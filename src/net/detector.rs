//! Finds [`Signal`]s and failed attempts in a connection's headers. It is apart from reassembly,
//! which only cares whether bytes are new, and not why they came twice.

use smallvec::SmallVec;

use super::packet::{Packet, TcpHeader, TransportHeader};
use super::sctp::chunk::{Chunk, chunks};
use super::sctp_paths::PathUse;
use super::{AttemptFailure, Closure, Side, Signal};
use crate::capture::FrameTime;
use crate::limits;
use crate::time::Time;

/// A mirror port or a bridge repeats a packet within this time, and no retransmission timer does.
const DUPLICATE_DELAY: Time = Time::millis(5);
/// Covers one retransmission of a SYN (RFC 6298 §2.1).
const HANDSHAKE_TIMEOUT: Time = Time::seconds(3);
/// Any request has its answer sooner, unless something is wrong.
const LONG_WITHOUT_DATA: Time = Time::seconds(2);
/// A number this far back means that the numbering has started again.
const LONGEST_STEP_BACK: u32 = 1 << 26;

#[derive(Default)]
pub struct SignalDetector {
    senders: [Sender; 2],
    /// The sender of the first SYN or INIT.
    client: Option<Side>,
    /// Of the SYN or INIT that waits for an answer, or else of the last that did.
    began: FrameTime,
    is_waiting: bool,
    is_answered: bool,
    /// Who first closed or reset the connection.
    ended: Option<(Side, Closure)>,
}

/// The client, the time of its SYN or INIT, and what came of that.
pub type Failure = (Side, FrameTime, AttemptFailure);

impl SignalDetector {
    #[inline(always)]
    pub fn observe(&mut self, side: Side, packet: &Packet, mut emit: impl FnMut(Signal)) {
        match packet.header {
            TransportHeader::Tcp(tcp) => self.segment(side, packet, tcp, &mut emit),
            TransportHeader::Sctp { tag } => self.chunks(side, packet, tag, &mut emit),
            TransportHeader::Exported(_) => {}
        }
        if self.senders[side.index()].history.latest.is_none() && self.ended.is_none() {
            self.without_data(side, packet.when.clock, &mut emit);
        }
    }

    #[cold]
    fn without_data(&mut self, side: Side, now: Time, emit: &mut impl FnMut(Signal)) {
        let [own, peer] = side.order_mut(&mut self.senders);
        if peer.history.first.is_some_and(|first| now - first >= LONG_WITHOUT_DATA)
            && !std::mem::replace(&mut own.only_acknowledges, true)
        {
            emit(Signal::OnlyAcknowledges);
        }
    }

    /// When the handshake counts as unanswered.
    pub fn deadline(&self) -> Time {
        if self.is_waiting && !self.is_answered {
            self.began.clock + HANDSHAKE_TIMEOUT
        } else {
            Time::MAX
        }
    }

    pub fn expire(&mut self, now: Time) -> Option<Failure> {
        let client =
            self.client.filter(|_| self.deadline() <= now && self.deadline() < Time::MAX)?;
        self.is_waiting = false;
        Some((client, self.began, AttemptFailure::Unanswered))
    }

    /// For a connection that ends without a message.
    pub fn failure(&self) -> Option<Failure> {
        let (client, (by, closure)) = self.client.zip(self.ended)?;
        let failure = match (self.is_answered, by == client) {
            (true, by_client) => AttemptFailure::Closed { by_client, closure },
            (false, false) => AttemptFailure::Refused,
            // The client gave up, which is left to the timeout.
            (false, true) => return None,
        };
        Some((client, self.began, failure))
    }

    #[inline(always)]
    fn segment(
        &mut self,
        side: Side,
        packet: &Packet,
        tcp: TcpHeader,
        emit: &mut impl FnMut(Signal),
    ) {
        if tcp.rst {
            return self.end(side, Closure::Reset, emit);
        }
        if tcp.syn && tcp.ack.is_none() {
            return self.open(side, packet.when);
        }
        self.is_answered = true;
        let sender = &mut self.senders[side.index()];
        if !tcp.syn && sender.is_first_view(packet) {
            // Keep-alives and window probes repeat one byte.
            if let length @ 2.. = packet.payload.len() + packet.missing
                && sender.history.is_retransmission(tcp.sequence, length as u32, packet.when.clock)
            {
                emit(Signal::Retransmission(packet.tuple.addresses()));
            }
            sender.advertise(tcp.window.into(), emit);
        }
        if tcp.fin {
            self.end(side, Closure::Orderly, emit);
        }
    }

    #[inline(always)]
    fn chunks(&mut self, side: Side, packet: &Packet, tag: u32, emit: &mut impl FnMut(Signal)) {
        let is_first_view = self.senders[side.index()].is_first_view(packet);
        let (mut is_repeated, mut has_data) = (false, false);
        for chunk in chunks(packet) {
            let sender = &mut self.senders[side.index()];
            match chunk {
                Chunk::Init { .. } if tag == 0 => return self.open(side, packet.when),
                Chunk::End { closure: Closure::Reset, .. } => {
                    return self.end(side, Closure::Reset, emit);
                }
                Chunk::Ack { window: None, .. } => self.end(side, Closure::Orderly, emit),
                Chunk::Ack { window: Some(window), .. } if is_first_view => {
                    sender.advertise(window, emit)
                }
                Chunk::Data(data) if is_first_view => {
                    has_data = true;
                    is_repeated |= sender.history.is_retransmission(data.tsn, 1, packet.when.clock)
                }
                _ => {}
            }
            self.is_answered = true;
        }
        let (sender, now) = (&mut self.senders[side.index()], packet.when.clock);
        if is_repeated {
            let addresses = packet.tuple.addresses();
            sender.paths.retransmission(addresses[1], now);
            emit(Signal::Retransmission(addresses));
        } else if has_data {
            sender.paths.new_data(packet.tuple.addresses()[1], now).into_iter().for_each(emit);
        }
    }

    fn open(&mut self, side: Side, when: FrameTime) {
        if *self.client.get_or_insert(side) == side && !self.is_waiting {
            (self.began, self.is_waiting) = (when, true);
        }
    }

    fn end(&mut self, side: Side, closure: Closure, emit: &mut impl FnMut(Signal)) {
        match closure {
            Closure::Reset => emit(Signal::Reset),
            _ if self.ended.is_none() => emit(Signal::Close),
            _ => {}
        }
        self.ended.get_or_insert((side, closure));
        self.is_waiting &= self.client == Some(side);
    }
}

#[derive(Default)]
struct Sender {
    /// For each pair of addresses, folded into a word: the file and the path that showed it first.
    views: SmallVec<[(u32, [u32; 2]); 1]>,
    has_zero_window: bool,
    only_acknowledges: bool,
    history: SendHistory,
    paths: PathUse,
}

impl Sender {
    /// Another probe, VLAN or tunnel shows the same packets again, at any distance in time.
    #[inline]
    fn is_first_view(&mut self, packet: &Packet) -> bool {
        let addresses =
            packet.tuple.source as u32 ^ (packet.tuple.destination as u32).rotate_left(16);
        let view = [packet.when.frame.file() as u32, packet.tuple.path];
        if let Some(&(_, first)) = self.views.iter().find(|(known, _)| *known == addresses) {
            return first == view;
        }
        if self.views.len() < limits::CONNECTION_PATHS {
            self.views.push((addresses, view));
        }
        true
    }

    #[inline]
    fn advertise(&mut self, window: u32, emit: &mut impl FnMut(Signal)) {
        if std::mem::replace(&mut self.has_zero_window, window == 0) != (window == 0) {
            emit(if window == 0 { Signal::ZeroWindow } else { Signal::WindowOpened });
        }
    }
}

/// Knows roughly when each sequence number or TSN was first passed, in constant memory: those
/// below `old` at least [`DUPLICATE_DELAY`] ago, and the rest at most three times that.
#[derive(Default)]
struct SendHistory {
    /// When data was first seen.
    first: Option<Time>,
    /// When new data was last seen, and the end of all data.
    latest: Option<(Time, u32)>,
    /// An earlier value of that end, and since when it has been waiting to become `old`.
    checkpoint: (Time, u32),
    old: u32,
    /// The time and the end of the last retransmission, since it too may be captured twice.
    repeated: Option<(Time, u32)>,
}

impl SendHistory {
    #[inline]
    fn is_retransmission(&mut self, start: u32, length: u32, now: Time) -> bool {
        let is_below = |a: u32, b: u32| (1..=LONGEST_STEP_BACK).contains(&b.wrapping_sub(a));
        let end = start.wrapping_add(length);
        let Some((last, sent)) = self.latest else {
            self.first = Some(now);
            (self.latest, self.checkpoint, self.old) =
                (Some((now, end)), (now, end), start.wrapping_sub(LONGEST_STEP_BACK));
            return false;
        };
        if now - self.checkpoint.0 >= DUPLICATE_DELAY {
            self.old = if now - last >= DUPLICATE_DELAY { sent } else { self.checkpoint.1 };
            self.checkpoint = (now, sent);
        }
        if !is_below(end.wrapping_sub(1), sent) {
            self.latest = Some((now, end));
        }
        let is_duplicate = |(then, below)| now - then < DUPLICATE_DELAY && is_below(start, below);
        let is_retransmission =
            is_below(start, self.old) && !self.repeated.is_some_and(is_duplicate);
        if is_retransmission {
            self.repeated = Some((now, end));
        }
        is_retransmission
    }
}
