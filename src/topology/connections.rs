//! Each connection's addresses, and the spans in which the capture missed some of it.

use std::net::SocketAddr;

use crate::limits;
use crate::net::{Connection, EndpointId, Transport};
use crate::time::Time;

#[derive(Clone, Debug)]
pub struct TrackedConnection {
    pub connection: Connection,
    pub opened: Time,
    pub closed: Option<Time>,
    /// In the order of the connection's endpoints.
    pub endpoints: [Endpoint; 2],
}

/// What one endpoint sent.
#[derive(Clone, Debug, Default)]
pub struct Endpoint {
    pub last_message: Option<Time>,
    /// Some of its requests were dropped from memory unanswered.
    pub forgot_requests: bool,

    extras: Option<Box<EndpointExtras>>,
}

/// Apart, since most endpoints have neither and there may be very many endpoints.
#[derive(Clone, Debug, Default)]
struct EndpointExtras {
    /// Beyond the connection's first.
    addresses: Vec<SocketAddr>,
    /// In order. Each runs from the last message before a loss to the packet that showed it.
    gaps: Vec<(Time, Time)>,
}

impl Endpoint {
    /// More spans than this are merged, which only makes the rules more careful.
    const MOST_GAPS: usize = 256;

    pub fn add_address(&mut self, address: SocketAddr) {
        self.extras.get_or_insert_default().addresses.push(address);
    }

    #[inline]
    fn more_addresses(&self) -> &[SocketAddr] {
        self.extras.as_ref().map_or(&[], |extras| &extras.addresses)
    }

    #[inline]
    fn all_gaps(&self) -> &[(Time, Time)] {
        self.extras.as_ref().map_or(&[], |extras| &extras.gaps)
    }

    fn lose(&mut self, from: Time, to: Time) {
        let spans = &mut self.extras.get_or_insert_default().gaps;
        // A tap's drops are known ahead of the packets around them, so spans come in any order.
        let first = spans.partition_point(|span| span.1 < from);
        let past = spans.partition_point(|span| span.0 <= to).max(first);
        let touched = spans.drain(first..past);
        let joined = touched.fold((from, to), |all, span| (all.0.min(span.0), all.1.max(span.1)));
        spans.insert(first, joined);
        if spans.len() > Self::MOST_GAPS {
            let joined = |pair: &[(Time, Time)]| (pair[0].0, pair[pair.len() - 1].1);
            let (older, newer) = spans.split_at(Self::MOST_GAPS / 2);
            *spans = older.chunks(2).map(joined).chain(newer.iter().copied()).collect();
        }
    }

    /// The spans that reach into `from..=to`.
    pub fn gaps(&self, from: Time, to: Time) -> impl Iterator<Item = (Time, Time)> {
        let first = self.all_gaps().partition_point(|span| span.1 < from);
        self.all_gaps()[first..].iter().copied().take_while(move |span| span.0 <= to)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Connections {
    connections: Vec<TrackedConnection>,
    /// Connections past the limit, whose messages are counted but not judged.
    pub refused: u64,
    /// How many losses have been noted.
    pub losses: u64,
}

impl Connections {
    pub fn open(&mut self, connection: Connection, time: Time) {
        if connection.id.index() == self.connections.len()
            && self.connections.len() < limits::TRACKED_CONNECTIONS
        {
            self.connections.push(TrackedConnection {
                connection,
                opened: time,
                closed: None,
                endpoints: Default::default(),
            });
        } else {
            self.refused += 1;
        }
    }

    pub fn all(&self) -> &[TrackedConnection] {
        &self.connections
    }

    pub fn endpoints(&self) -> impl Iterator<Item = EndpointId> + use<> {
        (0..self.connections.len() as u32 * 2).map(EndpointId)
    }

    pub fn contains(&self, endpoint: EndpointId) -> bool {
        endpoint.connection().index() < self.connections.len()
    }

    pub fn of(&self, endpoint: EndpointId) -> &TrackedConnection {
        &self.connections[endpoint.connection().index()]
    }

    pub fn of_mut(&mut self, endpoint: EndpointId) -> &mut TrackedConnection {
        &mut self.connections[endpoint.connection().index()]
    }

    pub fn endpoint(&self, endpoint: EndpointId) -> &Endpoint {
        &self.of(endpoint).endpoints[endpoint.index() & 1]
    }

    pub fn endpoint_mut(&mut self, endpoint: EndpointId) -> &mut Endpoint {
        &mut self.of_mut(endpoint).endpoints[endpoint.index() & 1]
    }

    pub fn address(&self, endpoint: EndpointId) -> SocketAddr {
        self.of(endpoint).connection.addresses[endpoint.index() & 1]
    }

    pub fn addresses(&self, endpoint: EndpointId) -> impl Iterator<Item = SocketAddr> {
        [self.address(endpoint)]
            .into_iter()
            .chain(self.endpoint(endpoint).more_addresses().iter().copied())
    }

    pub fn share_an_address(&self, one: EndpointId, other: EndpointId) -> bool {
        self.addresses(one).any(|a| self.addresses(other).any(|b| a.ip() == b.ip()))
    }

    /// Something that `sender` sent between its last message and `shown` is not in the capture.
    pub fn lose(&mut self, sender: EndpointId, shown: Time) {
        self.lose_since(sender, shown, shown);
    }

    /// The same, where the loss may go back to `since`, before its last message.
    pub fn lose_since(&mut self, sender: EndpointId, since: Time, shown: Time) {
        let connection = self.of(sender);
        let last = self.endpoint(sender).last_message.unwrap_or(connection.opened);
        self.losses += 1;
        self.endpoint_mut(sender).lose(last.min(since), shown);
    }

    /// Any connection that was open may lack something sent in `from..=to`.
    pub fn lose_everywhere(&mut self, from: Time, to: Time) {
        self.losses += 1;
        let open = self
            .connections
            .iter_mut()
            .filter(|connection| connection.closed.is_none_or(|closed| closed >= from));
        open.flat_map(|connection| &mut connection.endpoints)
            .for_each(|endpoint| endpoint.lose(from, to));
    }

    /// Whether `sender` may have sent something in `from..=to` that the capture lacks.
    pub fn lost_from(&self, sender: EndpointId, from: Time, to: Time) -> bool {
        self.endpoint(sender).gaps(from, to).next().is_some()
    }

    /// The same, for either direction of its connection.
    #[inline]
    pub fn lost_on(&self, endpoint: EndpointId, from: Time, to: Time) -> bool {
        self.losses > 0
            && (self.lost_from(endpoint, from, to) || self.lost_from(endpoint.peer(), from, to))
    }

    /// Whether the capture would hold a message that `sender` had sent in `from..=to`. A loss
    /// shows only in later packets, so there must be some.
    pub fn would_hold(&self, sender: EndpointId, from: Time, to: Time) -> bool {
        let sent_after = |endpoint: EndpointId, time: Time| {
            self.endpoint(endpoint).last_message.is_some_and(|last| last > time)
        };
        let acknowledged = self.of(sender).connection.transport == Transport::Tcp
            && self.endpoint(sender).last_message.is_some()
            && sent_after(sender.peer(), to);
        (sent_after(sender, to) || acknowledged) && !self.lost_from(sender, from, to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blind_spans_may_come_in_any_order() {
        let mut endpoint = Endpoint::default();
        for (from, to) in [(8, 9), (1, 2), (4, 5), (3, 8)] {
            endpoint.lose(Time(from), Time(to));
        }
        assert_eq!(endpoint.all_gaps()[..], [(Time(1), Time(2)), (Time(3), Time(9))]);
    }

    #[test]
    fn merging_blind_spans_never_uncovers_a_loss() {
        let mut endpoint = Endpoint::default();
        let span = |n: i64| (Time::seconds(n * 10), Time::seconds(n * 10 + 1));
        (0..1000).map(span).for_each(|(from, to)| endpoint.lose(from, to));
        assert!(endpoint.all_gaps().len() <= Endpoint::MOST_GAPS);
        assert!((0..1000).map(span).all(|(from, _)| endpoint.gaps(from, from).next().is_some()));
        assert_eq!(endpoint.gaps(Time::seconds(9985), Time::seconds(9986)).count(), 0);
    }
}
