//! Each connection's addresses and traffic, and the spans in which the capture missed some of it.

use std::net::SocketAddr;

use crate::limits;
use crate::net::{Connection, End, Transport};
use crate::time::Time;

#[derive(Clone, Debug)]
pub struct Link {
    pub connection: Connection,
    pub opened: Time,
    pub closed: Option<Time>,
    /// In the order of the connection's ends.
    pub sides: [Side; 2],
}

/// What one end sent.
#[derive(Clone, Debug, Default)]
pub struct Side {
    pub last_message: Option<Time>,
    /// Some of its requests were dropped from memory unanswered.
    pub forgot_requests: bool,
    pub traffic: SideTraffic,
    rarities: Option<Box<Rarities>>,
}

/// Apart, since most ends have neither and there may be very many ends.
#[derive(Clone, Debug, Default)]
struct Rarities {
    /// Beyond the connection's first.
    addresses: Vec<SocketAddr>,
    /// In order. Each runs from the last message before a loss to the packet that showed it.
    blind_spans: Vec<(Time, Time)>,
}

/// An end's requests, and what came of them.
#[derive(Clone, Copy, Debug, Default)]
pub struct SideTraffic {
    pub requests: u64,
    pub answered: u64,
    pub failed: u64,
    pub unanswered: u64,
    pub total_wait: Time,
    pub longest_wait: Time,
}

impl SideTraffic {
    pub fn add(&mut self, other: &SideTraffic) {
        self.requests += other.requests;
        self.answered += other.answered;
        self.failed += other.failed;
        self.unanswered += other.unanswered;
        self.total_wait = self.total_wait + other.total_wait;
        self.longest_wait = self.longest_wait.max(other.longest_wait);
    }
}

impl Side {
    /// More spans than this are merged, which only makes the rules more careful.
    const BLIND_SPANS: usize = 256;

    pub fn add_address(&mut self, address: SocketAddr) {
        self.rarities.get_or_insert_default().addresses.push(address);
    }

    #[inline]
    fn more_addresses(&self) -> &[SocketAddr] {
        self.rarities.as_ref().map_or(&[], |rarities| &rarities.addresses)
    }

    #[inline]
    fn all_blind_spans(&self) -> &[(Time, Time)] {
        self.rarities.as_ref().map_or(&[], |rarities| &rarities.blind_spans)
    }

    fn lose(&mut self, from: Time, to: Time) {
        let spans = &mut self.rarities.get_or_insert_default().blind_spans;
        // A tap's drops are known ahead of the packets around them, so spans come in any order.
        let first = spans.partition_point(|span| span.1 < from);
        let past = spans.partition_point(|span| span.0 <= to).max(first);
        let touched = spans.drain(first..past);
        let joined = touched.fold((from, to), |all, span| (all.0.min(span.0), all.1.max(span.1)));
        spans.insert(first, joined);
        if spans.len() > Self::BLIND_SPANS {
            let joined = |pair: &[(Time, Time)]| (pair[0].0, pair[pair.len() - 1].1);
            let (older, newer) = spans.split_at(Self::BLIND_SPANS / 2);
            *spans = older.chunks(2).map(joined).chain(newer.iter().copied()).collect();
        }
    }

    /// The spans that reach into `from..=to`.
    pub fn blind_spans(&self, from: Time, to: Time) -> impl Iterator<Item = (Time, Time)> {
        let first = self.all_blind_spans().partition_point(|span| span.1 < from);
        self.all_blind_spans()[first..].iter().copied().take_while(move |span| span.0 <= to)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Links {
    links: Vec<Link>,
    /// Connections past the limit, whose messages are counted but not judged.
    pub refused: u64,
    /// How many losses have been noted.
    pub losses: u64,
}

impl Links {
    pub fn open(&mut self, connection: Connection, time: Time) {
        if connection.id.index() == self.links.len() && self.links.len() < limits::LINKS {
            self.links.push(Link {
                connection,
                opened: time,
                closed: None,
                sides: Default::default(),
            });
        } else {
            self.refused += 1;
        }
    }

    pub fn all(&self) -> &[Link] {
        &self.links
    }

    pub fn ends(&self) -> impl Iterator<Item = End> + use<> {
        (0..self.links.len() as u32 * 2).map(End)
    }

    pub fn contains(&self, end: End) -> bool {
        end.connection().index() < self.links.len()
    }

    pub fn link(&self, end: End) -> &Link {
        &self.links[end.connection().index()]
    }

    pub fn link_mut(&mut self, end: End) -> &mut Link {
        &mut self.links[end.connection().index()]
    }

    pub fn side(&self, end: End) -> &Side {
        &self.link(end).sides[end.index() & 1]
    }

    pub fn side_mut(&mut self, end: End) -> &mut Side {
        &mut self.link_mut(end).sides[end.index() & 1]
    }

    pub fn address(&self, end: End) -> SocketAddr {
        self.link(end).connection.addresses[end.index() & 1]
    }

    pub fn addresses(&self, end: End) -> impl Iterator<Item = SocketAddr> {
        [self.address(end)].into_iter().chain(self.side(end).more_addresses().iter().copied())
    }

    pub fn share_an_address(&self, one: End, other: End) -> bool {
        self.addresses(one).any(|a| self.addresses(other).any(|b| a.ip() == b.ip()))
    }

    /// Something that `sender` sent between its last message and `shown` is not in the capture.
    pub fn lose(&mut self, sender: End, shown: Time) {
        self.lose_since(sender, shown, shown);
    }

    /// The same, where the loss may go back to `since`, before its last message.
    pub fn lose_since(&mut self, sender: End, since: Time, shown: Time) {
        let link = self.link(sender);
        let last = self.side(sender).last_message.unwrap_or(link.opened);
        self.losses += 1;
        self.side_mut(sender).lose(last.min(since), shown);
    }

    /// Any connection that was open may lack something sent in `from..=to`.
    pub fn lose_everywhere(&mut self, from: Time, to: Time) {
        self.losses += 1;
        let open = self.links.iter_mut().filter(|link| link.closed.is_none_or(|end| end >= from));
        open.flat_map(|link| &mut link.sides).for_each(|side| side.lose(from, to));
    }

    /// Whether `sender` may have sent something in `from..=to` that the capture lacks.
    pub fn lost_from(&self, sender: End, from: Time, to: Time) -> bool {
        self.side(sender).blind_spans(from, to).next().is_some()
    }

    /// The same, for either direction of its connection.
    #[inline]
    pub fn lost_on(&self, end: End, from: Time, to: Time) -> bool {
        self.losses > 0 && (self.lost_from(end, from, to) || self.lost_from(end.peer(), from, to))
    }

    /// Whether the capture would hold a message that `sender` had sent in `from..=to`. A loss
    /// shows only in later packets, so there must be some.
    pub fn would_hold(&self, sender: End, from: Time, to: Time) -> bool {
        let sent_after =
            |end: End, time: Time| self.side(end).last_message.is_some_and(|last| last > time);
        let acknowledged = self.link(sender).connection.transport == Transport::Tcp
            && self.side(sender).last_message.is_some()
            && sent_after(sender.peer(), to);
        (sent_after(sender, to) || acknowledged) && !self.lost_from(sender, from, to)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blind_spans_may_come_in_any_order() {
        let mut side = Side::default();
        for (from, to) in [(8, 9), (1, 2), (4, 5), (3, 8)] {
            side.lose(Time(from), Time(to));
        }
        assert_eq!(side.all_blind_spans()[..], [(Time(1), Time(2)), (Time(3), Time(9))]);
    }

    #[test]
    fn merging_blind_spans_never_uncovers_a_loss() {
        let mut side = Side::default();
        let span = |n: i64| (Time::seconds(n * 10), Time::seconds(n * 10 + 1));
        (0..1000).map(span).for_each(|(from, to)| side.lose(from, to));
        assert!(side.all_blind_spans().len() <= Side::BLIND_SPANS);
        assert!((0..1000).map(span).all(|(from, _)| side.blind_spans(from, from).next().is_some()));
        assert_eq!(side.blind_spans(Time::seconds(9985), Time::seconds(9986)).count(), 0);
    }
}
