//! Link layers and their tags.

use pcap_parser::Linktype;

use super::cursor::{Layer, PacketCursor, Payload, other};
use crate::net::packet::{u16_at, u32_at};
use crate::net::quality::MACSEC;

const IPV4: u16 = 0x0800;
const IPV6: u16 = 0x86dd;
const VLAN: u16 = 0x8100;
pub const MPLS: u16 = 0x8847;
const MPLS_MULTICAST: u16 = 0x8848;

/// Link types, by their number in tcpdump's registry.
mod kind {
    pub const NULL: i32 = 0;
    pub const ETHERNET: i32 = 1;
    pub const PPP: i32 = 9;
    pub const RAW_BSD: i32 = 12;
    pub const RAW_OPENBSD: i32 = 14;
    pub const PPP_HDLC: i32 = 50;
    pub const PPP_ETHER: i32 = 51;
    pub const RAW: i32 = 101;
    pub const CISCO_HDLC: i32 = 104;
    pub const LOOP: i32 = 108;
    pub const SLL: i32 = 113;
    pub const JUNIPER_PPPOE: i32 = 167;
    pub const JUNIPER_ETHERNET: i32 = 178;
    pub const JUNIPER_PPP: i32 = 179;
    pub const JUNIPER_HDLC: i32 = 181;
    pub const ERF: i32 = 197;
    pub const PPP_WITH_DIRECTION: i32 = 204;
    pub const IPV4: i32 = 228;
    pub const IPV6: i32 = 229;
    pub const NFLOG: i32 = 239;
    pub const EXPORTED_PDU: i32 = 252;
    pub const SLL2: i32 = 276;
}

/// Whether a link type is of a bus, such as USB, on which Diameter is not to be expected.
pub fn is_bus(link: Linktype) -> bool {
    matches!(link.0, 187 | 189 | 201 | 220 | 227 | 249 | 251 | 253 | 256)
}

/// For a link type that is not read.
pub fn link_name(link: Linktype) -> String {
    let name = match link.0 {
        6 => "Token Ring",
        8 => "SLIP",
        10 => "FDDI",
        100 | 106 | 123 => "ATM",
        105 | 119 | 127 | 163 => "IEEE 802.11",
        107 => "Frame Relay",
        117 => "pflog",
        139..=142 => "SS7",
        147..=162 => "user-defined",
        130..=137 | 180 => "Juniper",
        187 | 201 | 251 | 256 => "Bluetooth",
        189 | 220 | 249 => "USB",
        192 => "PPI",

        226 => "Solaris ipnet",
        227 => "CAN",
        248 => "bare SCTP",
        253 => "netlink",
        258 => "PKTAP",
        _ => "unknown",
    };
    format!("{name} (link type {})", link.0)
}

impl PacketCursor<'_> {
    /// Takes off one of the commonest link headers and up to one VLAN tag, if IP follows.
    #[inline(always)]
    pub fn usual_link(&mut self, link: Linktype) -> Option<()> {
        let mut kind = match link.0 {
            kind::ETHERNET => u16_at(self.take(14)?, 12)?,
            kind::SLL => u16_at(self.take(16)?, 14)?,
            kind::SLL2 => u16_at(self.take(20)?, 0)?,
            _ => return None,
        };
        if kind == VLAN {
            kind = self.vlan()?;
        }
        matches!(kind, IPV4 | IPV6).then_some(())
    }

    /// Gives the EtherType after the tag.
    #[inline]
    fn vlan(&mut self) -> Option<u16> {
        let tag = self.take(4)?;
        self.add_vlan(u16_at(tag, 0)? & 0xfff);
        u16_at(tag, 2)
    }

    pub fn link(&mut self, link: Linktype) -> Option<Layer> {
        Some(match link.0 {
            kind::ETHERNET => self.ethernet()?,
            kind::RAW | kind::RAW_BSD | kind::RAW_OPENBSD | kind::IPV4 | kind::IPV6 => Layer::Ip,
            // Its address family differs by system and byte order; the IP version says as much.
            kind::NULL | kind::LOOP => self.take(4).and(Some(Layer::Ip))?,
            kind::SLL => Layer::EtherType(u16_at(self.take(16)?, 14)?),
            kind::SLL2 => Layer::EtherType(u16_at(self.take(20)?, 0)?),
            kind::CISCO_HDLC => Layer::EtherType(u16_at(self.take(4)?, 2)?),
            kind::PPP | kind::PPP_HDLC => Layer::Ppp,
            kind::PPP_WITH_DIRECTION => self.take(1).and(Some(Layer::Ppp))?,
            kind::PPP_ETHER => self.take(6).and(Some(Layer::Ppp))?,
            kind::NFLOG => self.nflog()?,
            kind::EXPORTED_PDU => self.exported()?,
            kind::JUNIPER_ETHERNET | kind::JUNIPER_PPPOE => self.juniper(Layer::Ethernet)?,
            kind::JUNIPER_PPP | kind::JUNIPER_HDLC => self.juniper(Layer::Ppp)?,
            kind::ERF => self.erf()?,
            _ => Layer::Last(Payload::UnsupportedLink),
        })
    }

    pub fn ethernet(&mut self) -> Option<Layer> {
        let kind = u16_at(self.take(14)?, 12)?;
        self.ether_type(kind)
    }

    pub fn ether_type(&mut self, kind: u16) -> Option<Layer> {
        match kind {
            IPV4 | IPV6 => Some(Layer::Ip),
            _ => self.tag(kind),
        }
    }

    fn tag(&mut self, kind: u16) -> Option<Layer> {
        const SNAP: [u8; 3] = [0xaa, 0xaa, 3];
        match kind {
            VLAN | 0x88a8 | 0x9100 | 0x9200 | 0x9300 => self.vlan().map(Layer::EtherType),
            MPLS | MPLS_MULTICAST => self.mpls(),
            // PPPoE, provider backbone bridging, VN-Tag, and bridging inside a tunnel.
            0x8864 => self.take(6).and(Some(Layer::Ppp)),
            0x88e7 => self.take(4).and(Some(Layer::Ethernet)),
            0x8926 => Some(Layer::EtherType(u16_at(self.take(6)?, 4)?)),
            0x6558 => Some(Layer::Ethernet),
            0x880b => Some(Layer::Ppp),
            0xd28b => self.arista(),
            0x8909 => self.cisco_metadata(),
            ..=1500 if self.bytes.starts_with(&SNAP) => {
                Some(Layer::EtherType(u16_at(self.take(8)?, 6)?))
            }
            0x0806 => other("ARP"),
            0x88cc => other("LLDP"),
            0x88e5 => other(MACSEC),
            _ => other("not IP"),
        }
    }

    fn mpls(&mut self) -> Option<Layer> {
        const BOTTOM: u32 = 0x100;
        let mut entry = 0;
        while entry & BOTTOM == 0 {
            entry = u32_at(self.take(4)?, 0)?;
        }
        self.add_path(entry >> 12);
        // Nothing says what a label stack carries: IP, or Ethernet after an optional control word.
        let has_ip_at = |at: usize| {
            let inner = (u16_at(self.bytes, at + 12), self.bytes.get(at + 14).map(|b| b >> 4));
            matches!(inner, (Some(IPV4), Some(4)) | (Some(IPV6), Some(6)) | (Some(VLAN), _))
        };
        match self.bytes.first()? >> 4 {
            4 | 6 if !has_ip_at(0) => Some(Layer::Ip),
            0 if has_ip_at(4) || !has_ip_at(0) => self.take(4).and(Some(Layer::Ethernet)),
            _ => Some(Layer::Ethernet),
        }
    }

    pub fn ppp(&mut self) -> Option<Layer> {
        match self.bytes {
            [0xff, 3, ..] => drop(self.take(2)),
            [0x0f | 0x8f, 0, ..] => return Some(Layer::EtherType(u16_at(self.take(4)?, 2)?)),
            _ => {}
        }
        // An odd first byte is a protocol number compressed to one byte (RFC 1661 §6.5).
        let width = if self.bytes.first()? & 1 == 1 { 1 } else { 2 };
        match self.take(width)? {
            [0x21 | 0x57] | [0, 0x21 | 0x57] => Some(Layer::Ip),
            [2, 0x81] => Some(Layer::EtherType(MPLS)),
            _ => other("PPP control"),
        }
    }

    /// Its attributes are in the byte order of the machine that captured them.
    fn nflog(&mut self) -> Option<Layer> {
        const PAYLOAD: u16 = 9;
        self.take(4)?;
        // The first attribute's type is a small number, which shows the order.
        let is_swapped = u16_at(self.bytes, 2)? > 0xff;
        let field =
            |header, at| u16_at(header, at).map(|n| if is_swapped { n.swap_bytes() } else { n });
        loop {
            let header = self.take(4)?;
            let length = usize::from(field(header, 0)?).checked_sub(4)?;
            if field(header, 2)? == PAYLOAD {
                self.limit(length);
                return Some(Layer::Ip);
            }
            self.take(length.next_multiple_of(4))?;
        }
    }
}
