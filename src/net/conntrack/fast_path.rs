//! The fast path, for nearly every packet: one that comes in order on a Diameter connection with
//! nothing missing. Like TCP header prediction, it checks that nothing else can happen, and then
//! leaves all as the general path would.

use etherparse::IpNumber;

use super::conn::{Conn, Reassembly};
use super::key::{Key, KeyType};
use super::slots::Handle;
use super::table::ConnTable;
use crate::capture::Frame;
use crate::net::decode::{Layer, PacketCursor};
use crate::net::packet::{Packet, TcpHeader, TransportHeader};
use crate::net::sctp::chunk::{Chunk, Data, chunks};
use crate::net::{Interest, ParserState, Place, Protocol, StreamChunk};

impl<S: ParserState> ConnTable<S> {
    /// `None`, with nothing changed, for a frame that must take the general path.
    #[inline(always)]
    pub fn try_in_order<P: Protocol<Parser = S>>(
        &mut self,
        frame: &Frame,
        protocol: &mut P,
    ) -> Option<()> {
        let mut rest = PacketCursor::new(frame);
        rest.usual_link(frame.link)?;
        let Layer::Protocol(number) = rest.ip()? else { return None };
        if rest.missing > 0 || frame.when.clock >= self.next_wake {
            return None;
        }
        let header = match IpNumber(number) {
            IpNumber::TCP => rest.tcp()?,
            IpNumber::SCTP => rest.sctp()?,
            _ => return None,
        };
        let packet = &rest.packet(header, frame.when, &[]);
        match header {
            TransportHeader::Tcp(tcp) => self.tcp_in_order(packet, tcp, protocol),
            TransportHeader::Sctp { tag } => self.sctp_in_order(packet, tag, protocol),
            TransportHeader::Exported(_) => None,
        }
    }

    /// For a segment that is next in its stream, and acknowledges only what was seen.
    #[inline(always)]
    fn tcp_in_order<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        tcp: TcpHeader,
        protocol: &mut P,
    ) -> Option<()> {
        let (key, is_reversed) = Key::undirected(KeyType::Tcp, &packet.tuple);
        let Handle { slot, side } = self.slots.find(&key)?.flipped(is_reversed);
        let conn = self.slots.get_mut(slot).filter(|conn| is_established(conn))?;
        let Reassembly::Tcp(streams) = &mut conn.reassembly else { return None };
        let [own, peer] = side.order_mut(&mut streams.0);
        if tcp.syn || tcp.fin || tcp.rst || !peer.has_shown(tcp.ack?) {
            return None;
        }
        let (bytes, when) = (packet.payload, packet.when);
        let offset = own.advance_in_order(tcp.sequence, bytes.len())?;
        conn.count_packet(when.clock);
        let Conn { parser, info, .. } = conn;
        let framed = protocol.frame_whole(parser, info, side, Place::Stream(offset), bytes, &when);
        if framed < bytes.len() {
            let rest = StreamChunk::of(packet, offset).part(offset + framed as u64..u64::MAX);
            protocol.stream(parser, info, side, rest);
        }
        conn.detect_signals(side, packet, protocol);
        if framed < bytes.len() {
            self.account(slot, when, protocol);
        }
        Some(())
    }

    /// For at most a SACK of what was seen, then unfragmented messages with the next TSNs.
    #[inline(always)]
    fn sctp_in_order<P: Protocol<Parser = S>>(
        &mut self,
        packet: &Packet,
        tag: u32,
        protocol: &mut P,
    ) -> Option<()> {
        let Handle { slot, side } =
            self.slots.find(&Key::directed(KeyType::Sctp, &packet.tuple, tag))?;
        let conn = self.slots.get_mut(slot).filter(|conn| is_established(conn))?;
        let Reassembly::Sctp(association) = &mut conn.reassembly else { return None };
        let ([own, peer], mut count) = (side.order_mut(&mut association.0), 0);
        for chunk in chunks(packet) {
            match chunk {
                Chunk::Ack { cumulative, .. } if peer.has_shown(cumulative) => {}
                Chunk::Data(Data { tsn, is_first: true, is_last: true, is_cut: false, .. })
                    if tsn == own.next_tsn()?.wrapping_add(count) =>
                {
                    count += 1
                }
                _ => return None,
            }
        }
        own.advance_in_order(count, packet.when.clock);
        conn.count_packet(packet.when.clock);
        for chunk in chunks(packet) {
            let Chunk::Data(data) = chunk else { continue };
            let (Conn { parser, info, .. }, place) = (&mut *conn, Place::Message(data.protocol));
            if !info.other_addresses.is_empty()
                || protocol.frame_whole(parser, info, side, place, data.bytes, &packet.when) == 0
            {
                let (_, mut sink) = conn.split(protocol, &mut self.quality.limits);
                sink.message_by(side, &packet.tuple, data.message(packet));
            }
        }
        conn.detect_signals(side, packet, protocol);
        Some(())
    }
}

fn is_established<S: ParserState>(conn: &Conn<S>) -> bool {
    conn.is_counted && conn.closed.is_none() && conn.parser.interest() == Interest::Wanted
}
