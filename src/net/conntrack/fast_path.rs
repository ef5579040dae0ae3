//! The short way for nearly every packet: one that comes just as expected, on a wanted connection
//! with nothing missing. It leaves all as the long way would, in a third of the time.

use super::conn::{Conn, Reassembly, Sink};
use super::key::{Key, KeyType};
use super::slots::Handle;
use super::table::ConnTable;
use crate::capture::{Frame, FrameTime};
use crate::net::decode::PacketCursor;
use crate::net::packet::TransportHeader;
use crate::net::{Interest, ParserState, Place, Protocol, Side, StreamChunk, UserMessage, sctp};

/// A whole TCP or SCTP packet under the usual layers, on a known connection: what can be worked
/// out before its turn comes.
#[derive(Clone, Copy)]
pub(in crate::net) struct Arrival<'a, V> {
    header: TransportHeader,
    payload: &'a [u8],
    /// It holds until the table's version changes.
    sender: Handle,
    preview: Option<V>,
}

impl<S: ParserState> Conn<S> {
    #[inline(always)]
    fn is_running(&self) -> bool {
        self.is_counted && self.closed.is_none() && self.session.interest() == Interest::Wanted
    }
}

impl<S: ParserState> ConnTable<S> {
    /// Fills in the frame's arrival, and asks for the memory that [`ConnTable::express`] will need.
    #[inline(always)]
    pub fn foresee<'a, P: Protocol>(
        &self,
        frame: &Frame<'a>,
        protocol: &P,
        arrival: &mut Option<Arrival<'a, P::Preview>>,
    ) {
        *arrival = None;
        PacketCursor::of_usual(
            frame,
            #[inline(always)]
            |PacketCursor { bytes: payload, missing, route }, header| {
                let ((key, is_reversed), leading) = match header {
                    _ if missing > 0 => return None,
                    TransportHeader::Tcp(_) => (Key::undirected(KeyType::Tcp, &route), payload),
                    TransportHeader::Sctp { tag } => {
                        ((Key::directed(KeyType::Sctp, &route, tag), false), first_record(payload))
                    }
                    TransportHeader::Exported(_) => return None,
                };
                let (found, preview) = self.table.find_during(
                    key,
                    #[inline(always)]
                    || protocol.preview(leading),
                )?;
                let sender = found.flipped(is_reversed);
                self.table.prefetch(sender.slot);
                *arrival = Some(Arrival { header, payload, sender, preview });
                Some(())
            },
        );
    }

    /// `None`, with nothing changed, for a packet that must go the long way.
    #[inline(always)]
    pub fn express<P: Protocol<Parser = S>>(
        &mut self,
        frame: &Frame,
        packet: &Arrival<P::Preview>,
        protocol: &mut P,
    ) -> Option<()> {
        let (sender, when) = (packet.sender, &frame.when);
        if when.clock >= self.next_wake {
            return None;
        }
        let flow = self.table.get_mut(sender.slot).filter(|flow| flow.is_running())?;
        let (bytes, side, mut preview) = (packet.payload, sender.side, packet.preview);
        match (packet.header, &mut flow.carrier) {
            (TransportHeader::Tcp(tcp), Reassembly::Tcp(streams)) => {
                let offset = streams.take_in_turn(side, tcp, bytes.len())?;
                flow.count_packet(when.clock);
                let (session, place) = (&mut flow.session, Place::Stream(offset));
                let taken = protocol.skim(session, &flow.link, side, place, (bytes, preview), when);
                if taken < bytes.len() {
                    self.rest_of_segment(
                        sender,
                        offset + taken as u64,
                        &bytes[taken..],
                        *when,
                        protocol,
                    );
                }
            }
            (TransportHeader::Sctp { .. }, Reassembly::Sctp(association)) => {
                let mut chunks = association.take_in_turn(side, bytes, when.clock)?;
                flow.count_packet(when.clock);
                while let Some((whole, rest)) = sctp::leading_whole(chunks) {
                    let (session, link) = (&mut flow.session, &flow.link);
                    let (place, bytes) =
                        (Place::Record(whole.protocol), (whole.bytes, preview.take()));
                    if !link.further.is_empty()
                        || protocol.skim(session, link, side, place, bytes, when) == 0
                    {
                        let (_, outlet) = flow.split(protocol, &mut self.quality.limits);
                        give_record(outlet, side, whole, frame);
                    }
                    chunks = rest;
                }
            }
            _ => return None,
        }
        Some(())
    }

    #[cold]
    #[inline(never)]
    fn rest_of_segment<P: Protocol<Parser = S>>(
        &mut self,
        sender: Handle,
        offset: u64,
        bytes: &[u8],
        when: FrameTime,
        protocol: &mut P,
    ) {
        let Some(flow) = self.table.get_mut(sender.slot) else { return };
        let piece =
            StreamChunk { offset, bytes, is_first: false, when, frame: when.frame, fragments: &[] };
        protocol.stream(&mut flow.session, &flow.link, sender.side, piece);
        self.account(sender.slot, when, protocol);
    }
}

/// Empty unless the packet starts with a whole one, after any SACK.
#[inline(always)]
fn first_record(payload: &[u8]) -> &[u8] {
    let chunks = sctp::leading_ack(payload).map_or(payload, |(_, rest)| rest);
    sctp::leading_whole(chunks).map_or(&[], |(whole, _)| whole.bytes)
}

#[cold]
#[inline(never)]
fn give_record<P: Protocol>(
    mut outlet: Sink<P>,
    side: Side,
    sctp::Whole { bytes, protocol, .. }: sctp::Whole<'_>,
    frame: &Frame,
) {
    let Some(route) = PacketCursor::of_usual(frame, |rest, _| Some(rest.route)) else { return };
    let when = frame.when;
    let record =
        UserMessage { bytes, is_cut: false, protocol, addresses: None, when, earlier_frames: &[] };
    outlet.record_by(side, &route, record);
}
