//! What a connection is found by.

use std::hash::{Hash, Hasher};

use crate::net::packet::FlowTuple;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::net) enum KeyType {
    Tcp,
    Sctp,
    Exported,
    /// Loose: addresses and ports, by any path.
    TcpAddresses,
    SctpAddresses,
    /// Loose: ports and verification tag, from any address.
    SctpTag,
    /// Loose: the ports of a direction whose packets have not shown yet.
    SctpAwaited,
}

#[derive(Clone, Copy, Debug, Default, Eq)]
pub(in crate::net) struct Words([u64; 3]);

/// The derived comparison calls `memcmp`, which costs more than the rest of a lookup.
impl PartialEq for Words {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.0.iter().zip(&other.0).fold(0, |bits, (own, other)| bits | (own ^ other)) == 0
    }
}

impl Hash for Words {
    #[inline(always)]
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.iter().for_each(|word| state.write_u64(*word));
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::net) struct Key {
    /// Each end's port and the low 32 bits of its address, the kind, the path and the tag.
    low: Words,
    /// The rest of the addresses.
    high: Words,
}

/// An address and a port, as a key holds them.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Socket {
    high: u128,
    low: u64,
}

impl Socket {
    #[inline(always)]
    fn both(tuple: &FlowTuple) -> [Socket; 2] {
        let socket = |address: u128, port| Socket {
            high: address >> 32,
            low: u64::from(address as u32) << 16 | u64::from(port),
        };
        [socket(tuple.source, tuple.ports[0]), socket(tuple.destination, tuple.ports[1])]
    }
}

impl Key {
    /// What IPv4 addresses have there, being mapped into IPv6.
    const IPV4: Words = Words([0xffff, 0xffff, 0]);

    #[inline(always)]
    fn new(kind: KeyType, [from, to]: [Socket; 2], path: u32, tag: u32) -> Key {
        let way = u64::from(path) << 32 | u64::from(tag);
        let tops = ((from.high >> 64) << 32 | to.high >> 64) as u64;
        Key {
            low: Words([from.low, to.low | (kind as u64) << 48, way]),
            high: Words([from.high as u64, to.high as u64, tops]),
        }
    }

    #[inline(always)]
    pub fn directed(kind: KeyType, tuple: &FlowTuple, tag: u32) -> Key {
        Key::new(kind, Socket::both(tuple), tuple.path, tag)
    }

    /// The same for both directions; also whether the route runs against it.
    #[inline(always)]
    pub fn undirected(kind: KeyType, tuple: &FlowTuple) -> (Key, bool) {
        let [from, to] = Socket::both(tuple);
        let is_reversed = from > to;
        let ends = std::hint::select_unpredictable(is_reversed, [to, from], [from, to]);
        (Key::new(kind, ends, tuple.path, 0), is_reversed)
    }

    pub fn ends(kind: KeyType, tuple: &FlowTuple) -> (Key, bool) {
        Key::undirected(kind, &FlowTuple { path: 0, ..*tuple })
    }

    pub fn ports(kind: KeyType, ports: [u16; 2], tag: u32) -> Key {
        Key::directed(kind, &FlowTuple { ports, ..FlowTuple::default() }, tag)
    }

    /// The half that tells IPv4 keys apart.
    #[inline(always)]
    pub fn of_ipv4(self) -> Option<Words> {
        (self.high == Key::IPV4).then_some(self.low)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::net::conntrack::key_map::KeyMap;

    #[test]
    fn every_bit_of_a_route_tells_connections_apart() {
        for prefix in [0xffff << 32, 0x2001_0db8 << 96] {
            let (source, destination) = (prefix | 1, prefix | 6);
            let tuple =
                FlowTuple { source, destination, ports: [3868, 3868], ..FlowTuple::default() };
            let changed = |bit: u32| {
                let port = 1 << (bit % 16);
                let short = [
                    FlowTuple { path: 1 << (bit % 32), ..tuple },
                    FlowTuple { ports: [3868 ^ port, 3868], ..tuple },
                    FlowTuple { ports: [3868, 3868 ^ port], ..tuple },
                ];
                let long = [
                    FlowTuple { source: source ^ 1 << bit, ..tuple },
                    FlowTuple { destination: destination ^ 1 << bit, ..tuple },
                ];
                long.into_iter().chain(short)
            };
            let tuples: std::collections::HashSet<_> = (0..128).flat_map(changed).collect();
            let mut map = KeyMap::default();
            for &tuple in &tuples {
                assert_eq!(map.insert(Key::undirected(KeyType::Tcp, &tuple).0, tuple), None);
            }
            for tuple in tuples {
                let (key, is_reversed) = Key::undirected(KeyType::Tcp, &tuple.reversed());
                assert_ne!(is_reversed, Key::undirected(KeyType::Tcp, &tuple).1);
                assert_eq!(map.get(&Key::directed(KeyType::Sctp, &tuple, 0)), None);
                assert_eq!(map.get_during(key, || 1), Some((tuple, 1)));
                assert_eq!((map.get(&key), map.remove(&key)), (Some(tuple), Some(tuple)));
                assert_eq!((map.get(&key), map.get_during(key, || 1)), (None, None));
            }
        }
    }
}
