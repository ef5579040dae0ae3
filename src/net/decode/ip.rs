//! IPv4, IPv6, and the transport headers that they carry.

use etherparse::{Ipv4HeaderSlice, Ipv6HeaderSlice, TcpHeaderSlice, ip_number};

use super::cursor::{Fragment, Layer, PacketCursor, Payload, other, transport};
use super::link;
use crate::net::packet::{TcpHeader, TransportHeader, u16_at, u32_at};

impl PacketCursor<'_> {
    #[inline(always)]
    pub fn ip(&mut self) -> Option<Layer> {
        if self.bytes.first()? >> 4 == 4 { self.ipv4() } else { self.ipv6() }
    }

    #[inline(always)]
    pub fn ipv4(&mut self) -> Option<Layer> {
        let header = Ipv4HeaderSlice::from_slice(self.bytes).ok()?;
        self.tuple.source = header.source_addr().to_ipv6_mapped().to_bits();
        self.tuple.destination = header.destination_addr().to_ipv6_mapped().to_bits();
        // Segmentation offload leaves the length at 0.
        if header.total_len() != 0 {
            self.limit(header.total_len().into());
        }
        self.take(header.slice().len())?;
        let protocol = header.protocol().0;
        if !header.is_fragmenting_payload() {
            return Some(Layer::Protocol(protocol));
        }
        let (offset, more) = (header.fragments_offset().value(), header.more_fragments());
        let id = header.identification().into();
        Some(Layer::Last(Payload::Fragment(Fragment { id, protocol, offset, more })))
    }

    #[inline(always)]
    pub fn ipv6(&mut self) -> Option<Layer> {
        let header = Ipv6HeaderSlice::from_slice(self.bytes).ok()?;
        self.tuple.source = header.source_addr().to_bits();
        self.tuple.destination = header.destination_addr().to_bits();
        self.take(header.slice().len())?;
        if header.payload_length() != 0 {
            self.limit(header.payload_length().into());
        }
        Some(Layer::Protocol(header.next_header().0))
    }

    pub fn protocol(&mut self, number: u8) -> Option<Layer> {
        match etherparse::IpNumber(number) {
            ip_number::TCP => self.tcp().map(transport),
            ip_number::SCTP => self.sctp().map(transport),
            ip_number::UDP => self.udp(),
            ip_number::IPV6_HOP_BY_HOP | ip_number::IPV6_ROUTE | ip_number::IPV6_DEST_OPTIONS => {
                self.extension((usize::from(*self.bytes.get(1)?) + 1) * 8)
            }
            ip_number::AUTH => self.extension((usize::from(*self.bytes.get(1)?) + 2) * 4),
            ip_number::IPV6_FRAG => self.ipv6_fragment(),
            ip_number::IPV4 | ip_number::IPV6 => {
                self.add_network(self.outer_addresses());
                Some(Layer::Ip)
            }
            ip_number::GRE => self.gre(),
            ip_number::ENCAP_SEC => self.esp(),
            ip_number::MPLS_IN_IP => Some(Layer::EtherType(link::MPLS)),
            // What an ICMP error quotes is not traffic.
            ip_number::ICMP | ip_number::IPV6_ICMP => other("ICMP"),
            _ => other("other IP"),
        }
    }

    fn extension(&mut self, length: usize) -> Option<Layer> {
        Some(Layer::Protocol(*self.take(length)?.first()?))
    }

    fn ipv6_fragment(&mut self) -> Option<Layer> {
        let header = self.take(8)?;
        let (protocol, place, id) = (header[0], u16_at(header, 2)?, u32_at(header, 4)?);
        Some(match (place >> 3, place & 1 == 1) {
            (0, false) => Layer::Protocol(protocol),
            (offset, more) => {
                Layer::Last(Payload::Fragment(Fragment { id, protocol, offset, more }))
            }
        })
    }

    #[inline(always)]
    pub fn tcp(&mut self) -> Option<TransportHeader> {
        let tcp = TcpHeaderSlice::from_slice(self.bytes).ok()?;
        self.take(tcp.slice().len())?;
        self.tuple.ports = [tcp.source_port(), tcp.destination_port()];
        Some(TransportHeader::Tcp(TcpHeader {
            sequence: tcp.sequence_number(),
            ack: tcp.ack().then(|| tcp.acknowledgment_number()),
            window: tcp.window_size(),
            syn: tcp.syn(),
            fin: tcp.fin(),
            rst: tcp.rst(),
        }))
    }

    #[inline(always)]
    pub fn sctp(&mut self) -> Option<TransportHeader> {
        let header = self.take(12)?;
        self.tuple.ports = [u16_at(header, 0)?, u16_at(header, 2)?];
        Some(TransportHeader::Sctp { tag: u32_at(header, 4)? })
    }
}
