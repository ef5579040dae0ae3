//! The whole way from a frame to the protocol.

use std::collections::BTreeMap;

use pcap_parser::Linktype;

use super::conntrack::{ConnTable, ReorderBuffer};
use super::decode::{Fragments, Layer, PacketCursor, Payload, is_bus, link_name};

use super::quality::L4;
use super::{ParserState, Protocol, WireQuality};
use crate::capture::{Frame, FrameId, FrameTime};
use crate::limits;
use crate::time::Time;

#[derive(Default)]
pub struct NetStack<S> {
    fragments: Fragments,
    reorder: ReorderBuffer,
    table: ConnTable<S>,
    unsupported_links: BTreeMap<i32, u64>,
    /// Every packet takes the general path.
    pub has_no_fast_path: bool,
    /// Of the latest frame.
    pub last: Option<FrameTime>,
}

impl<S: ParserState> NetStack<S> {
    #[inline(always)]
    pub fn push<P: Protocol<Parser = S>>(&mut self, frame: &Frame, protocol: &mut P) {
        if !self.has_no_fast_path
            && self.reorder.is_idle()
            && self.table.try_in_order(frame, protocol).is_some()
        {
            self.reorder.add_budget();
        } else {
            self.push_general(frame, protocol);
        }
        self.last = Some(frame.when);
    }

    #[inline(never)]
    fn push_general<P: Protocol<Parser = S>>(&mut self, frame: &Frame, protocol: &mut P) {
        let (rest, payload_type) = PacketCursor::of(frame);
        // A length that only counts a checksum or padding which was left off cuts nothing.
        let is_short = frame.wire_length as usize > frame.data.len();
        self.table.quality.snapped_packets += u64::from(is_short && rest.missing > 0);
        self.dispatch(frame, rest, payload_type, &[], 0, protocol);
    }

    /// Time passes without a packet.
    pub fn advance<P: Protocol<Parser = S>>(&mut self, when: FrameTime, protocol: &mut P) {
        self.reorder.advance(when, &mut self.table, protocol);
    }

    pub fn finish<P: Protocol<Parser = S>>(&mut self, protocol: &mut P) {
        self.reorder.drain(Time::MAX, &mut self.table, protocol);
        self.table.finish(self.last.unwrap_or_default(), protocol);
    }

    /// No bytes wait, so every further message is of a further packet.
    pub fn is_idle(&self) -> bool {
        self.reorder.is_idle() && self.table.holds_nothing()
    }

    /// Without the counts that only the protocol can know.
    pub fn quality(&self) -> WireQuality {
        let mut quality = self.table.quality();
        quality.incomplete_ip_packets = self.fragments.incomplete();
        quality.limits.fragment_bytes = self.fragments.evicted;
        let links = self.unsupported_links.iter();
        quality.unsupported_links =
            links.map(|(&link, &n)| (link_name(Linktype(link)), n)).collect();
        quality.bus_packets = self
            .unsupported_links
            .iter()
            .filter(|(link, _)| is_bus(Linktype(**link)))
            .map(|(_, packets)| packets)
            .sum();
        quality
    }

    /// `earlier` are the frames of the other fragments that `rest` was put together from.
    fn dispatch<P: Protocol<Parser = S>>(
        &mut self,
        frame: &Frame,
        rest: PacketCursor,
        payload_type: Payload,
        earlier: &[FrameId],
        depth: usize,
        protocol: &mut P,
    ) {
        let (tuple, when) = (rest.tuple, frame.when);
        match payload_type {
            Payload::Transport(header) => {
                let packet = rest.packet(header, when, earlier);
                return self.reorder.push(&packet, &mut self.table, protocol);
            }
            Payload::Fragment(fragment) if depth < limits::ENCAPSULATION_DEPTH => {
                if let Some(mut whole) = self.fragments.add(fragment, &rest, when) {
                    whole.earlier_frames.extend(earlier);
                    let mut rest =
                        PacketCursor { bytes: &whole.bytes, missing: whole.missing, ..rest };
                    let payload_type = rest.decapsulate(Layer::Protocol(fragment.protocol));
                    self.dispatch(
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
