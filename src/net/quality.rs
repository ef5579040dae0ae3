//! Counts of what the capture lacks, repeats, or holds beside Diameter.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::HashMap;

use super::unreadable::Unreadable;

pub const ESP: &str = "ESP (encrypted)";
pub const MACSEC: &str = "MACsec";
pub const CUT_LINK_HEADER: &str =
    "If the packets hold IP, cut their link header off: editcap -L -C BYTES -T rawip IN OUT.";

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct WireQuality {
    /// Places in Diameter connections where something is missing.
    pub gaps: u64,
    /// TCP bytes of Diameter connections that were sent and are not in the capture.
    pub lost_bytes: u64,
    /// The same for SCTP data chunks.
    pub lost_chunks: u64,
    /// Segments and chunks of Diameter connections that were seen before: sent or captured twice.
    pub duplicates: u64,
    /// Packets of any protocol that the snap length cut.
    pub snapped_packets: u64,
    /// Messages that were delivered without their end.
    pub cut_messages: u64,
    /// Those among them whose end had been overwritten.
    pub masked_messages: u64,
    /// There was no message at all, whole or cut.
    pub is_empty: bool,
    /// IP packets that lack a fragment.
    pub incomplete_ip_packets: u64,
    /// Packets with a header that is impossible or cut off.
    pub unreadable_packets: u64,
    /// Diameter connections under TLS or DTLS that could not be read, or not to their end.
    pub encrypted_connections: u64,
    /// The same, by cause.
    pub undecrypted: BTreeMap<Unreadable, u64>,
    /// Diameter connections under TLS that were decrypted.
    pub decrypted_connections: u64,
    pub limits: LimitsReached,
    /// Each link type that is not read, by name and number, with its packets.
    pub unsupported_links: Vec<(String, u64)>,
    /// Those among them of USB and the like.
    pub bus_packets: u64,
    /// The protocol with the most packets comes first.
    pub other_traffic: Vec<OtherProtocol>,
}

impl WireQuality {
    /// Why TLS could not be read, and what would help; a sentence for each cause.
    pub fn decryption_advice(&self) -> String {
        let sentence = |(cause, count): (&Unreadable, &u64)| match self.undecrypted.len() {
            1 => cause.advice().to_owned(),
            _ => format!("For {count}: {}", cause.advice()),
        };
        self.undecrypted.iter().map(sentence).collect::<Vec<_>>().join(" ")
    }

    /// Why no message could be read, if the capture of this many packets may hold some all the same.
    pub fn unreadable(&self, packets: u64) -> Option<String> {
        let unsupported: u64 = self.unsupported_links.iter().map(|(_, packets)| packets).sum();
        let is_sealed = |other: &&OtherProtocol| {
            matches!(other.protocol, ESP | MACSEC) && other.packets * 2 >= packets
        };
        let cause = if !self.is_empty {
            return None;
        } else if self.encrypted_connections > 0 {
            format!("Diameter is encrypted. {}", self.decryption_advice())
        } else if unsupported > self.bus_packets || (unsupported > 0 && unsupported == packets) {
            let links: Vec<_> = self.unsupported_links.iter().map(|(link, _)| &link[..]).collect();
            format!("{} is not supported. {CUT_LINK_HEADER}", links.join(", "))
        } else {
            let protocol = self.other_traffic.iter().find(is_sealed)?.protocol;
            format!(
                "the traffic is {protocol}, and Diameter may be inside. Capture where it is in the clear, such as on the node itself."
            )
        };
        Some(format!("no message could be read: {cause}"))
    }
}

/// How often each limit was reached.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LimitsReached {
    pub message_bytes: u64,
    pub encapsulation_depth: u64,
    pub fragment_bytes: u64,
    pub connections: u64,
    pub other_connections: u64,
    pub connection_paths: u64,
    pub holes: u64,
    pub connection_bytes: u64,
    pub reassembly_bytes: u64,
    pub tls_secrets: u64,
}

impl LimitsReached {
    /// Each that was reached: what it cost, as words to follow its count, and that count.
    pub fn reached(&self) -> Vec<(&'static str, u64)> {
        let all = [
            ("messages passed over for their size", self.message_bytes),
            ("packets passed over for their many headers", self.encapsulation_depth),
            ("fragmented IP packets dropped to save memory", self.fragment_bytes),
            ("Diameter connections forgotten to save memory", self.connections),
            ("other connections forgotten to save memory", self.other_connections),
            ("paths of a connection not remembered", self.connection_paths),
            ("holes given up early, for their number", self.holes),
            ("holes given up early, for the bytes behind them", self.connection_bytes),
            ("connections whose unfinished messages were dropped", self.reassembly_bytes),
            ("TLS secrets not kept", self.tls_secrets),
        ];
        all.into_iter().filter(|&(_, count)| count > 0).collect()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct OtherProtocol {
    pub protocol: &'static str,
    pub packets: u64,
    /// The busiest few, with their packets. A packet counts for the lower of its two ports.
    pub ports: Vec<(u16, u64)>,
}

/// Counts for one connection, kept apart until it is known whether it carries Diameter.
#[derive(Clone, Copy, Debug, Default)]
pub struct ConnCounts {
    pub packets: u64,
    /// Bytes for TCP, chunks for SCTP.
    pub lost: u64,
    pub duplicates: u64,
}

/// Packets that are not Diameter, by protocol and port.
#[derive(Clone, Debug, Default)]
pub struct OtherTraffic {
    named: BTreeMap<&'static str, u64>,
    by_port: [HashMap<u16, u64>; 3],
}

#[derive(Clone, Copy)]
pub enum L4 {
    Tcp,
    Sctp,
    Udp,
}

impl OtherTraffic {
    const TOP_PORTS: usize = 5;

    pub fn count(&mut self, protocol: &'static str) {
        *self.named.entry(protocol).or_default() += 1;
    }

    #[inline]
    pub fn count_port(&mut self, protocol: L4, ports: [u16; 2], packets: u64) {
        *self.by_port[protocol as usize].entry(ports[0].min(ports[1])).or_default() += packets;
    }

    pub fn summary(&self) -> Vec<OtherProtocol> {
        let l4 = ["TCP", "SCTP", "UDP"].into_iter().zip(&self.by_port).map(|(protocol, counts)| {
            let mut ports: Vec<_> =
                counts.iter().map(|(&port, &packets)| (port, packets)).collect();
            ports.sort_unstable_by_key(|&(port, packets)| (Reverse(packets), port));
            ports.truncate(Self::TOP_PORTS);
            OtherProtocol { protocol, packets: counts.values().sum(), ports }
        });
        let named = self.named.iter();
        let named =
            named.map(|(protocol, &packets)| OtherProtocol { protocol, packets, ports: vec![] });
        let mut all: Vec<_> = l4.chain(named).filter(|other| other.packets > 0).collect();
        all.sort_by_key(|other| Reverse(other.packets));
        all
    }
}
