//! What switches, routers and capture cards put around the packets that they copy. None of it
//! is a network of its own.

use super::cursor::{Layer, PacketCursor, other};
use crate::net::packet::u16_at;

impl PacketCursor<'_> {
    /// MikroTik's sniffer streams with this.
    pub fn tzsp(&mut self) -> Option<Layer> {
        const PADDING: u8 = 0;
        const END: u8 = 1;
        // Version 1, a packet that was received or is to be sent, and Ethernet.
        self.take(4).filter(|header| matches!(header, [1, 0 | 1, 0, 1]))?;
        loop {
            match self.take(1)?[0] {
                PADDING => {}
                END => break,
                _ => {
                    let length = self.take(1)?[0];
                    self.take(length.into())?;
                }
            }
        }
        self.add_path(self.outer_addresses());
        Some(Layer::Ethernet)
    }

    /// Juniper's packet mirror: an identifier and a session, then IP or PPP.
    pub fn jmirror(&mut self) -> Option<Layer> {
        self.take(8)?;
        self.add_path(self.outer_addresses());
        match self.bytes {
            [0x45..=0x4f | 0x60..=0x6f, ..] => Some(Layer::Ip),
            [0xff, 3, ..] => Some(Layer::Ppp),
            _ => None,
        }
    }

    /// The header of Junos's `monitor traffic write-file`. `link` follows it, unless it says that
    /// the link header was left out.
    pub fn juniper(&mut self, link: Layer) -> Option<Layer> {
        const HAS_EXTENSIONS: u8 = 0x80;
        const NO_LINK_HEADER: u8 = 0x02;
        let flags = self.take(4).filter(|header| header.starts_with(b"MGC"))?[3];
        if flags & HAS_EXTENSIONS != 0 {
            let length = u16_at(self.take(2)?, 0)?;
            self.take(length.into())?;
        }
        if flags & NO_LINK_HEADER == 0 {
            return Some(link);
        }
        // The protocol is in the byte order of the router.
        match self.take(4)? {
            [2 | 6, 0, 0, 0] | [0, 0, 0, 2 | 6] => Some(Layer::Ip),
            [3..=5 | 7 | 8, 0, 0, 0] | [0, 0, 0, 3..=5 | 7 | 8] => match self.bytes.first()? >> 4 {
                4 | 6 => Some(Layer::Ip),
                _ => Some(Layer::EtherType(0x8847)),
            },
            _ => other("not IP"),
        }
    }

    /// Arista's timestamp, of 64 or 48 bits, and then the real EtherType.
    pub fn arista(&mut self) -> Option<Layer> {
        let length = match *self.take(4)? {
            [0, 1, _, format] if format >> 4 == 1 => 8,
            [0, 1, _, format] if format >> 4 == 2 => 6,
            _ => return other("not IP"),
        };
        Some(Layer::EtherType(u16_at(self.take(length + 2)?, length)?))
    }

    /// Cisco's metadata header, which holds a security group tag.
    pub fn cisco_metadata(&mut self) -> Option<Layer> {
        Some(Layer::EtherType(u16_at(self.take(8)?, 6)?))
    }

    /// A record of Endace's ERF.
    pub fn erf(&mut self) -> Option<Layer> {
        const MORE: u8 = 0x80;
        let header = self.take(16)?;
        let mut has_extension = header[8] & MORE != 0;
        while has_extension {
            has_extension = self.take(8)?[0] & MORE != 0;
        }
        let layer = match header[8] & !MORE {
            2 | 11 | 16 | 20 => self.take(2).and(Some(Layer::Ethernet))?,
            1 | 10 | 15 | 19 => Layer::Ppp,
            22 | 23 => Layer::Ip,
            27 => return other("ERF metadata"),
            _ => return other("other ERF records"),
        };
        self.limit(u16_at(header, 14)?.into());
        Some(layer)
    }
}
