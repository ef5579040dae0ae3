//! What a connection is found by.

use crate::net::packet::FlowTuple;

#[derive(Clone, Copy)]
pub enum KeyType {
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
    /// Loose: the ports and the Origin-Host of exported SCTP requests.
    ExportedOrigin,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Key {
    source: u128,
    destination: u128,
    /// The ports, path, tag and type. As fields of their own they would be compared by `memcmp`.
    rest: u128,
}

impl Key {
    #[inline]
    pub fn directed(kind: KeyType, tuple: &FlowTuple, tag: u32) -> Key {
        let FlowTuple { source, destination, ports, path, .. } = *tuple;
        let fields = [kind as u32, u32::from(ports[0]) << 16 | u32::from(ports[1]), path, tag];
        Key {
            source,
            destination,
            rest: fields.iter().fold(0, |rest, &field| rest << 32 | u128::from(field)),
        }
    }

    /// The same for both directions; also whether the tuple runs against it.
    #[inline(always)]
    pub fn undirected(kind: KeyType, tuple: &FlowTuple) -> (Key, bool) {
        let is_reversed = (tuple.source, tuple.ports[0]) > (tuple.destination, tuple.ports[1]);
        let tuple = if is_reversed { tuple.reversed() } else { *tuple };
        (Key::directed(kind, &tuple, 0), is_reversed)
    }

    pub fn any_path(kind: KeyType, tuple: &FlowTuple) -> (Key, bool) {
        Key::undirected(kind, &FlowTuple { path: 0, ..*tuple })
    }

    pub fn ports(kind: KeyType, ports: [u16; 2], tag: u32) -> Key {
        Key::directed(kind, &FlowTuple { ports, ..FlowTuple::default() }, tag)
    }
}
