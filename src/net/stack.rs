//! The whole way from a frame to the protocol.

use std::collections::BTreeMap;

use pcap_parser::Linktype;

use super::conntrack::fast_path::Arrival;
use super::conntrack::reorder::ReorderBuffer;
use super::conntrack::table::ConnTable;
use super::decode::fragments::Fragments;
use super::decode::{Layer, PacketCursor, Payload, link_name};
use super::packet::Packet;
use super::quality::L4;
use super::{ParserState, Protocol, WireQuality};
use crate::capture::{Frame, FrameId, FrameTime};
use crate::limits;
use crate::time::{Time, Timestamp};

const BURST: usize = 16;
const NO_FRAME: Frame = {
    let when = FrameTime { frame: FrameId(0), timestamp: Timestamp(0), clock: Time::ZERO };
    Frame { when, link: Linktype::NULL, data: &[], wire_length: 0, secrets: &[] }
};

type Queued<'a, V> = (Frame<'a>, Option<Arrival<'a, V>>);

#[derive(Default)]
pub struct NetStack<S> {
    fragments: Fragments,
    reorder: ReorderBuffer,
    table: ConnTable<S>,
    unsupported_links: BTreeMap<i32, u64>,
    /// Of the latest frame.
    pub last: Option<FrameTime>,
}

impl<S: ParserState> NetStack<S> {
    #[inline(always)]
    pub fn push<P: Protocol<Parser = S>>(&mut self, frame: &Frame, protocol: &mut P) {
        let mut arrival = None;
        self.table.foresee(frame, protocol, &mut arrival);
        self.take(frame, arrival.as_ref(), protocol);
        self.last = Some(frame.when);
    }

    /// Each frame of a burst is looked at before the first is taken, so that none waits for memory.
    #[inline(always)]
    pub fn push_all<'a, P: Protocol<Parser = S>>(
        &mut self,
        mut frames: impl Iterator<Item = Frame<'a>>,
        protocol: &mut P,
    ) {
        let mut room = [(NO_FRAME, None); BURST];
        loop {
            let count = self.gather(&mut frames, &mut room, protocol);
            self.take_burst(&room[..count], protocol);
            if count < BURST {
                return;
            }
        }
    }

    #[inline(never)]
    fn gather<'a, P: Protocol<Parser = S>>(
        &self,
        frames: &mut impl Iterator<Item = Frame<'a>>,
        room: &mut [Queued<'a, P::Preview>; BURST],
        protocol: &P,
    ) -> usize {
        for (count, (frame, arrival)) in room.iter_mut().enumerate() {
            let Some(next) = frames.next() else { return count };
            *frame = next;
            self.table.foresee(&next, protocol, arrival);
        }
        BURST
    }

    #[inline(never)]
    fn take_burst<P: Protocol<Parser = S>>(
        &mut self,
        burst: &[Queued<P::Preview>],
        protocol: &mut P,
    ) {
        let version = self.table.slots.version();
        for (frame, arrival) in burst {
            let is_current = self.table.slots.version() == version;
            self.take(frame, arrival.as_ref().filter(|_| is_current), protocol);
        }
        self.last = burst.last().map(|(frame, _)| frame.when).or(self.last);
    }

    #[inline(always)]
    fn take<P: Protocol<Parser = S>>(
        &mut self,
        frame: &Frame,
        arrival: Option<&Arrival<P::Preview>>,
        protocol: &mut P,
    ) {
        if let Some(arrival) = arrival
            && self.reorder.is_idle()
            && self.table.express(frame, arrival, protocol).is_some()
        {
            self.reorder.earn();
        } else {
            self.push_any(frame, protocol);
        }
    }

    #[cold]
    #[inline(never)]
    fn push_any<P: Protocol<Parser = S>>(&mut self, frame: &Frame, protocol: &mut P) {
        let usual =
            PacketCursor::of_usual(frame, |rest, header| Some((rest, Payload::Transport(header))));
        let (rest, payload_type) = usual.unwrap_or_else(|| PacketCursor::of(frame));
        // A length that only counts a checksum or padding which was left off cuts nothing.
        let is_short = frame.wire_length as usize > frame.data.len();
        self.table.quality.snapped_packets += u64::from(is_short && rest.missing > 0);
        self.sort(frame, rest, payload_type, &[], 0, protocol);
    }

    /// Time passes without a packet.
    pub fn advance<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        self.reorder.advance(when, &mut self.table, protocol);
    }

    pub fn finish<P: Protocol<Parser = S>>(&mut self, protocol: &mut P) {
        self.reorder.drain(Time::MAX, &mut self.table, protocol);
        self.table.finish(self.last.unwrap_or_default(), protocol);
    }

    /// Without the counts that only the protocol can know.
    pub fn quality(&self) -> WireQuality {
        let mut quality = self.table.quality();
        quality.incomplete_ip_packets = self.fragments.incomplete();
        quality.limits.fragment_bytes = self.fragments.evicted;
        let links = self.unsupported_links.iter();
        quality.unsupported_links =
            links.map(|(&link, &n)| (link_name(Linktype(link)), n)).collect();
        quality
    }

    /// `earlier` are the frames of the other fragments that `rest` was put together from.
    fn sort<P: Protocol<Parser = S>>(
        &mut self,
        frame: &Frame,
        rest: PacketCursor,
        payload_type: Payload,
        earlier: &[FrameId],
        depth: usize,
        protocol: &mut P,
    ) {
        let PacketCursor { tuple, bytes: payload, missing } = rest;
        let when = frame.when;
        match payload_type {
            Payload::Transport(header) => {
                let packet = Packet { tuple, header, payload, missing, when, fragments: earlier };
                return self.reorder.push(&packet, &mut self.table, protocol);
            }
            Payload::Fragment(fragment) if depth < limits::ENCAPSULATION_DEPTH => {
                if let Some(mut whole) = self.fragments.add(fragment, &rest, when) {
                    whole.earlier_frames.extend(earlier);
                    let mut rest =
                        PacketCursor { bytes: &whole.bytes, missing: whole.missing, tuple };
                    let payload_type = rest.decapsulate(Layer::Protocol(fragment.protocol));
                    self.sort(
                        frame,
                        rest,
                        payload_type,
                        &whole.earlier_frames,
                        depth + 1,
                        protocol,
                    );
                }
            }
            Payload::Fragment(_) | Payload::TooDeep => {
                self.table.quality.limits.encapsulation_depth += 1;
            }
            Payload::Udp => self.table.other_traffic.count_port(L4::Udp, tuple.ports, 1),
            Payload::Other(name) => self.table.other_traffic.count(name),
            Payload::UnsupportedLink => {
                *self.unsupported_links.entry(frame.link.0).or_default() += 1
            }
            Payload::Unreadable => self.table.quality.unreadable_packets += 1,
        }
        self.advance(when, protocol);
    }
}
