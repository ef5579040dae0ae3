//! The short way for nearly every packet: one that comes just as expected, on a wanted connection
//! with nothing missing. It leaves all as the long way would, in a third of the time.

use pcap_parser::Linktype;

use super::decode::Remainder;
use super::flow::{Carrier, Flow, Outlet};
use super::flows::Flows;
use super::packet::Header;
use super::table::{Handle, Key, Kind};
use super::{Interest, Piece, Place, Protocol, Record, Session, Side, sctp};
use crate::capture::{Frame, FrameId, Stamp};
use crate::time::{Time, Timestamp};

/// A frame, with what can be worked out before its turn comes.
#[derive(Clone, Copy)]
pub(super) struct Arrival<'a, V> {
    pub frame: Frame<'a>,
    /// `None` unless it is a whole TCP or SCTP packet under the usual layers.
    usual: Option<Usual<'a>>,
    sender: Option<Handle>,
    /// The version of the table in which `sender` was looked up.
    version: u64,
    preview: Option<V>,
}

#[derive(Clone, Copy)]
struct Usual<'a> {
    header: Header,
    payload: &'a [u8],
    /// The first bytes that the short way would give to the protocol.
    leading: &'a [u8],
    key: Key,
    is_reversed: bool,
}

impl<'a, V> Arrival<'a, V> {
    pub const NONE: Self = {
        let stamp = Stamp { frame: FrameId(0), timestamp: Timestamp(0), clock: Time::ZERO };
        let frame = Frame { stamp, link: Linktype::NULL, data: &[], wire_length: 0, secrets: &[] };
        Arrival { frame, usual: None, sender: None, version: 0, preview: None }
    };

    #[inline(always)]
    pub fn of(frame: &Frame<'a>) -> Self {
        Arrival { frame: *frame, usual: Usual::of(frame), ..Self::NONE }
    }
}

impl<'a> Usual<'a> {
    #[inline(always)]
    fn of(frame: &Frame<'a>) -> Option<Usual<'a>> {
        let (Remainder { bytes, missing: 0, route }, header) = Remainder::of_usual(frame)? else {
            return None;
        };
        let ((key, is_reversed), leading) = match header {
            Header::Tcp(_) => (Key::undirected(Kind::Tcp, &route), bytes),
            Header::Sctp { tag } => {
                let chunks = sctp::leading_ack(bytes).map_or(bytes, |(_, rest)| rest);
                let leading = sctp::leading_whole(chunks).map_or(&[][..], |(whole, _)| whole.bytes);
                ((Key::directed(Kind::Sctp, &route, tag), false), leading)
            }
            Header::Exported(_) => return None,
        };
        Some(Usual { header, payload: bytes, leading, key, is_reversed })
    }
}

impl<S: Session> Flow<S> {
    #[inline(always)]
    fn is_running(&self) -> bool {
        self.is_counted && self.closed.is_none() && self.session.interest() == Interest::Wanted
    }
}

impl<S: Session> Flows<S> {
    #[inline(always)]
    fn sender_of(&self, packet: &Usual) -> Option<Handle> {
        Some(self.table.find(&packet.key)?.flipped(packet.is_reversed))
    }

    #[inline(always)]
    pub fn look_up<V>(&self, arrival: &mut Arrival<V>) {
        arrival.sender = arrival.usual.as_ref().and_then(|packet| self.sender_of(packet));
        arrival.version = self.table.version();
    }

    /// Makes [`Flows::express`] quicker, if that comes a little later.
    #[inline(always)]
    pub fn prepare<P: Protocol>(&self, arrival: &mut Arrival<P::Preview>, protocol: &P) {
        if let (Some(packet), Some(sender)) = (&arrival.usual, arrival.sender) {
            self.table.get(sender.slot).into_iter().for_each(crate::cache::prefetch);
            arrival.preview = protocol.preview(packet.leading);
        }
    }

    /// `None`, with nothing changed, for a packet that must go the long way.
    #[inline(always)]
    pub fn express<P: Protocol<Session = S>>(
        &mut self,
        arrival: &Arrival<P::Preview>,
        protocol: &mut P,
    ) -> Option<()> {
        let (packet, stamp) = (arrival.usual.as_ref()?, &arrival.frame.stamp);
        if stamp.clock >= self.next_wake {
            return None;
        }
        let is_current = arrival.version == self.table.version();
        let sender = if is_current { arrival.sender } else { self.sender_of(packet) }?;
        let flow = self.table.get_mut(sender.slot).filter(|flow| flow.is_running())?;
        let (bytes, side, mut preview) = (packet.payload, sender.side, arrival.preview);
        match (packet.header, &mut flow.carrier) {
            (Header::Tcp(tcp), Carrier::Tcp(streams)) => {
                let offset = streams.take_in_turn(side, tcp, bytes.len())?;
                flow.count_packet(stamp.clock);
                let (session, place) = (&mut flow.session, Place::Stream(offset));
                let taken =
                    protocol.skim(session, &flow.link, side, place, (bytes, preview), stamp);
                if taken < bytes.len() {
                    self.rest_of_segment(
                        sender,
                        offset + taken as u64,
                        &bytes[taken..],
                        *stamp,
                        protocol,
                    );
                }
            }
            (Header::Sctp { .. }, Carrier::Sctp(association)) => {
                let mut chunks = association.take_in_turn(side, bytes, stamp.clock)?;
                flow.count_packet(stamp.clock);
                while let Some((whole, rest)) = sctp::leading_whole(chunks) {
                    let (session, link) = (&mut flow.session, &flow.link);
                    let (place, bytes) =
                        (Place::Record(whole.protocol), (whole.bytes, preview.take()));
                    if !link.further.is_empty()
                        || protocol.skim(session, link, side, place, bytes, stamp) == 0
                    {
                        let (_, outlet) = flow.split(protocol, &mut self.quality.limits);
                        give_record(outlet, side, whole, &arrival.frame);
                    }
                    chunks = rest;
                }
            }
            _ => return None,
        }
        Some(())
    }

    #[inline(never)]
    fn rest_of_segment<P: Protocol<Session = S>>(
        &mut self,
        sender: Handle,
        offset: u64,
        bytes: &[u8],
        stamp: Stamp,
        protocol: &mut P,
    ) {
        let Some(flow) = self.table.get_mut(sender.slot) else { return };
        let piece =
            Piece { offset, bytes, is_first: false, stamp, frame: stamp.frame, fragments: &[] };
        protocol.stream(&mut flow.session, &flow.link, sender.side, piece);
        self.account(sender.slot, stamp, protocol);
    }
}

#[inline(never)]
fn give_record<P: Protocol>(
    mut outlet: Outlet<P>,
    side: Side,
    sctp::Whole { bytes, protocol, .. }: sctp::Whole<'_>,
    frame: &Frame,
) {
    let Some((Remainder { route, .. }, _)) = Remainder::of_usual(frame) else { return };
    let stamp = frame.stamp;
    let record =
        Record { bytes, is_cut: false, protocol, addresses: None, stamp, earlier_frames: &[] };
    outlet.record_by(side, &route, record);
}
