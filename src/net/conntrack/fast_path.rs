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
        self.is_counted && self.closed.is_none() && self.parser.interest() == Interest::Wanted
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
            |PacketCursor { bytes: payload, missing, tuple }, header| {
                let ((key, is_reversed), leading) = match header {
                    _ if missing > 0 => return None,
                    TransportHeader::Tcp(_) => (Key::undirected(KeyType::Tcp, &tuple), payload),
                    TransportHeader::Sctp { tag } => {
                        ((Key::directed(KeyType::Sctp, &tuple, tag), false), first_record(payload))
                    }
                    TransportHeader::Exported(_) => return None,
                };
                let (recovered, preview) = self.slots.find_during(
                    key,
                    #[inline(always)]
                    || protocol.preview(leading),
                )?;
                let sender = recovered.flipped(is_reversed);
                self.slots.prefetch(sender.slot);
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
        let conn = self.slots.get_mut(sender.slot).filter(|conn| conn.is_running())?;
        let (bytes, side, mut preview) = (packet.payload, sender.side, packet.preview);
        match (packet.header, &mut conn.reassembly) {
            (TransportHeader::Tcp(tcp), Reassembly::Tcp(streams)) => {
                let offset = streams.take_in_turn(side, tcp, bytes.len())?;
                conn.count_packet(when.clock);
                let (parser, place) = (&mut conn.parser, Place::Stream(offset));
                let taken = protocol.skim(parser, &conn.info, side, place, (bytes, preview), when);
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
                conn.count_packet(when.clock);
                while let Some((whole, rest)) = sctp::leading_whole(chunks) {
                    let (parser, info) = (&mut conn.parser, &conn.info);
                    let (place, bytes) =
                        (Place::Record(whole.protocol), (whole.bytes, preview.take()));
                    if !info.other_addresses.is_empty()
                        || protocol.skim(parser, info, side, place, bytes, when) == 0
                    {
                        let (_, sink) = conn.split(protocol, &mut self.quality.limits);
                        give_record(sink, side, whole, frame);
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
        let Some(conn) = self.slots.get_mut(sender.slot) else { return };
        let chunk =
            StreamChunk { offset, bytes, is_first: false, when, frame: when.frame, fragments: &[] };
        protocol.stream(&mut conn.parser, &conn.info, sender.side, chunk);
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
    mut sink: Sink<P>,
    side: Side,
    sctp::Whole { bytes, protocol, .. }: sctp::Whole<'_>,
    frame: &Frame,
) {
    let Some(tuple) = PacketCursor::of_usual(frame, |rest, _| Some(rest.tuple)) else { return };
    let when = frame.when;
    let record =
        UserMessage { bytes, is_cut: false, protocol, addresses: None, when, earlier_frames: &[] };
    sink.record_by(side, &tuple, record);
}
