//! Each connection's addresses, and the spans in which the capture missed some of it.

use std::net::SocketAddr;

use super::spans::Spans;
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
    pub first_message: Option<Time>,
    pub last_message: Option<Time>,
    /// Some of its requests were dropped from memory unanswered.
    pub forgot_requests: bool,
    pub messages: u64,
    /// The usual time from one of its messages to the next, of late.
    spacing: Time,
    /// The longest that one of its requests waited for an answer that came.
    pub longest_latency: Time,
    /// Its requests that waited their time for an answer.
    pub overdue: u64,
    /// The same endpoint on the other side of a NAT, under which its messages count.
    pub original: Option<EndpointId>,
    /// Another endpoint has it as its original.
    pub is_captured_twice: bool,

    extras: Option<Box<EndpointExtras>>,
}

/// Apart, since most endpoints have neither and there may be very many endpoints.
#[derive(Clone, Debug, Default)]
struct EndpointExtras {
    /// Beyond the connection's first.
    addresses: Vec<SocketAddr>,
    /// Each runs from the last message before a loss to the packet that showed it.
    gaps: Spans,
    /// The gaps that are long enough to have held many messages.
    dropouts: Spans,
}

impl Endpoint {
    /// A gap is a dropout once it lasts this long, and this many times the spacing.
    const DROPOUT: (Time, i64) = (Time::millis(100), 10);

    #[inline]
    pub fn count_message(&mut self, now: Time) {
        self.first_message.get_or_insert(now);
        let since = self.last_message.replace(now).map_or(0, |last| (now - last).0);
        self.spacing = Time(self.spacing.0 + (since - self.spacing.0) / 16);
        self.messages += 1;
    }

    pub fn add_address(&mut self, address: SocketAddr) {
        self.extras.get_or_insert_default().addresses.push(address);
    }

    #[inline]
    fn more_addresses(&self) -> &[SocketAddr] {
        self.extras.as_ref().map_or(&[], |extras| &extras.addresses)
    }

    #[inline]
    pub fn gaps(&self) -> &Spans {
        self.extras.as_ref().map_or(Spans::NONE, |extras| &extras.gaps)
    }

    #[inline]
    pub fn dropouts(&self) -> &Spans {
        self.extras.as_ref().map_or(Spans::NONE, |extras| &extras.dropouts)
    }

    /// `losses` counts those of all endpoints.
    fn lose(&mut self, from: Time, to: Time, losses: u64) {
        let (shortest, spacings) = Self::DROPOUT;
        let is_dropout = to - from > shortest.max(Time(self.spacing.0.saturating_mul(spacings)));
        let EndpointExtras { gaps, dropouts, .. } = &mut **self.extras.get_or_insert_default();
        for spans in [Some(gaps), is_dropout.then_some(dropouts)].into_iter().flatten() {
            spans.add(from, to);
            // Joining spans only makes the rules more careful.
            if losses > limits::GAPS && spans.len() > limits::GAPS_PER_ENDPOINT {
                spans.coarsen();
            }
        }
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
            self.losses += u64::from(connection.recorder.hides_loss());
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
        let losses = self.losses;
        self.endpoint_mut(sender).lose(last.min(since), shown, losses);
    }

    /// Any connection that was open may lack something sent in `from..=to`.
    pub fn lose_everywhere(&mut self, from: Time, to: Time) {
        let open = self
            .connections
            .iter_mut()
            .filter(|connection| connection.closed.is_none_or(|closed| closed >= from));
        for endpoint in open.flat_map(|connection| &mut connection.endpoints) {
            self.losses += 1;
            endpoint.lose(from, to, self.losses);
        }
    }

    /// Whether `sender` may have sent something in `from..=to` that the capture lacks.
    pub fn lost_from(&self, sender: EndpointId, from: Time, to: Time) -> bool {
        self.of(sender).connection.recorder.hides_loss()
            || self.endpoint(sender).gaps().touch(from, to)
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
        self.is_watched_past(sender, to) && !self.lost_from(sender, from, to)
    }

    /// The same, but for a stray lost packet.
    pub fn would_mostly_hold(&self, sender: EndpointId, from: Time, to: Time) -> bool {
        self.is_watched_past(sender, to) && !self.endpoint(sender).dropouts().touch(from, to)
    }

    fn is_watched_past(&self, sender: EndpointId, to: Time) -> bool {
        let sent_after = |endpoint: EndpointId, time: Time| {
            self.endpoint(endpoint).last_message.is_some_and(|last| last > time)
        };
        let acknowledged = self.of(sender).connection.transport == Transport::Tcp
            && self.endpoint(sender).last_message.is_some()
            && sent_after(sender.peer(), to);
        sent_after(sender, to) || acknowledged
    }

    /// How long an answer to `requester` may take, by those that were seen.
    pub fn slowest_answer(&self, requester: EndpointId) -> Time {
        let longest = self.endpoint(requester).longest_latency;
        longest + longest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_gap_that_could_hold_many_messages_is_a_dropout() {
        let mut endpoint = Endpoint::default();
        (0..200).for_each(|n| endpoint.count_message(Time::millis(50 * n)));
        endpoint.lose(Time::millis(10_000), Time::millis(10_200), 1);
        endpoint.lose(Time::seconds(11), Time::seconds(12), 2);
        assert_eq!(
            (endpoint.gaps().len(), endpoint.dropouts().seconds_in(Time::MIN, Time::MAX)),
            (2, 1.0)
        );
    }

    #[test]
    fn past_the_limit_gaps_are_joined_and_none_is_uncovered() {
        let mut endpoint = Endpoint::default();
        let span = |n: i64| (Time::seconds(n * 10), Time::seconds(n * 10 + 1));
        (0..1000).map(span).for_each(|(from, to)| endpoint.lose(from, to, limits::GAPS + 1));
        assert!(endpoint.gaps().len() <= limits::GAPS_PER_ENDPOINT);
        assert!((0..1000).map(span).all(|(from, _)| endpoint.gaps().touch(from, from)));
        assert!(!endpoint.gaps().touch(Time::seconds(9985), Time::seconds(9986)));
    }
}
