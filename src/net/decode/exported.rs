//! Messages that come without the packets that carried them: Wireshark's exported PDUs, and what
//! text2pcap makes of a log.

use std::net::Ipv4Addr;

use super::cursor::{Layer, PacketCursor, Payload, other, transport};
use crate::capture::Frame;
use crate::capture::exported::*;
use crate::diameter::Header;
use crate::net::packet::{FlowTuple, TcpHeader, TransportHeader, u16_at, u32_at};
use crate::net::{Recorder, Transport};

impl<'a> PacketCursor<'a> {
    pub fn exported(&mut self) -> Option<Layer> {
        let (mut dissector, mut table, mut tcp_info) = (&[][..], &[][..], None);
        let mut kind = Transport::Tcp;
        loop {
            let header = self.take(4)?;
            let value = self.take(u16_at(header, 2)?.into())?;
            let ipv4 = || Some(Ipv4Addr::from_bits(u32_at(value, 0)?).to_ipv6_mapped().to_bits());
            let ipv6 = || value.first_chunk().copied().map(u128::from_be_bytes);
            let port = || u16_at(value, value.len().checked_sub(2)?);
            match u16_at(header, 0)? {
                END => break,
                DISSECTOR | HEURISTIC_DISSECTOR => dissector = value.split(|&b| b == 0).next()?,
                DISSECTOR_TABLE => table = value.split(|&b| b == 0).next()?,
                IPV4_SOURCE => self.tuple.source = ipv4()?,
                IPV4_DESTINATION => self.tuple.destination = ipv4()?,
                IPV6_SOURCE => self.tuple.source = ipv6()?,
                IPV6_DESTINATION => self.tuple.destination = ipv6()?,
                PORT_TYPE if u32_at(value, 0) == Some(SCTP_PORT) => kind = Transport::Sctp,
                SOURCE_PORT => self.tuple.ports[0] = port()?,
                DESTINATION_PORT => self.tuple.ports[1] = port()?,
                TCP_INFO => tcp_info = Some(value),
                _ => {}
            }
        }
        match (dissector, tcp_info) {
            (b"ip" | b"ipv6", _) => Some(Layer::Ip),
            (b"eth" | b"eth_withoutfcs" | b"eth_withfcs" | b"eth_maybefcs", _) => {
                Some(Layer::Ethernet)
            }
            (b"tcp", _) => Some(Layer::Protocol(6)),
            (b"sctp", _) => Some(Layer::Protocol(132)),
            (_, Some(info)) => self.exported_segment(info),
            _ if table == b"udp.port" => Some(Layer::Last(Payload::Udp)),
            // Without a name, the payload is whatever its ports or its content say.
            _ if dissector.is_empty()
                || dissector.starts_with(b"diameter")
                || self.is_one_message() =>
            {
                let [source, destination] = self.tuple.addresses();
                let has_addresses = source != destination
                    && !source.ip().is_unspecified()
                    && !destination.ip().is_unspecified();
                self.tuple.recorder = Recorder::Export;
                if !has_addresses {
                    self.tuple = FlowTuple { recorder: Recorder::Log, ..FlowTuple::default() };
                }
                Some(transport(TransportHeader::Exported(kind)))
            }
            _ => other("exported PDUs of another protocol"),
        }
    }

    /// An export at layer 4 has the payloads of TCP segments, with their numbers.
    fn exported_segment(&mut self, info: &[u8]) -> Option<Layer> {
        const ACK: u16 = 0x10;
        if *info.get(14)? != 0 {
            self.tuple.recorder = Recorder::Reassembler;
        }
        let (sequence, ack) = (
            u32_at(info, 2)?,
            u32_at(info, 10).filter(|_| u16_at(info, 15).is_some_and(|flags| flags & ACK != 0)),
        );
        Some(transport(TransportHeader::Tcp(TcpHeader {
            sequence,
            ack,
            window: u16::MAX,
            syn: false,
            fin: false,
            rst: false,
        })))
    }

    fn is_one_message(&self) -> bool {
        Header::may_start(self.bytes)
            && Header::parse(self.bytes)
                .is_some_and(|header| header.length as usize == self.bytes.len())
    }

    /// Knows text2pcap's output by the headers that it makes up, or by their absence.
    pub fn recognise_text2pcap(&mut self, frame: &Frame<'a>, payload: Payload) -> Payload {
        let bare = PacketCursor::new(frame);
        let (is_ethernet, ip) = match frame.data {
            [b' ', b'R', b'E', b'C', b'V', _, b' ', b'S', b'E', b'N', b'D', ..]
            | [b' ', b'S', b'E', b'N', b'D', _, b' ', b'R', b'E', b'C', b'V', ..] => {
                (true, &[][..])
            }
            ip => (false, ip),
        };
        let is_made_up = is_ethernet || matches!(ip, [0x45, 0, _, _, 0x12, 0x34, 0, 0, 0xff, ..]);
        match payload {
            // With -D it knows each packet's direction, and then acknowledges.
            Payload::Transport(TransportHeader::Tcp(TcpHeader {
                ack: None, syn: false, ..
            })) if is_made_up => {
                self.tuple.recorder = Recorder::Log;
                return payload;
            }
            Payload::Transport(TransportHeader::Sctp { .. }) if is_made_up => {
                self.tuple.recorder = Recorder::Log;
                return payload;
            }
            Payload::Udp if is_made_up && self.is_one_message() => {}
            Payload::Other(_) | Payload::UnsupportedLink | Payload::Unreadable
                if bare.is_one_message() =>
            {
                *self = bare
            }
            _ => return payload,
        }
        self.tuple.recorder = Recorder::Log;
        Payload::Transport(TransportHeader::Exported(Transport::Tcp))
    }
}
