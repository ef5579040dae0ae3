//! The one pass over the messages: pairs transactions, follows journeys, gathers clues to who is
//! who, and writes the journal.

mod journey;
mod peering;
mod pending;
mod restarts;
mod sessions;
mod shapes;
mod skew;
mod transactions;

use std::collections::BTreeSet;

use foldhash::HashSet;

use super::clues::Clues;
use super::journal::{Departure, Entry, Record, Sighting};
use super::links::Links;
use super::traffic::Commands;
use super::{Scene, Settings, Topology};
use crate::capture::Stamp;
use crate::diameter::stream::{Delivery, MessageId, WireEvent};
use crate::diameter::{Digester, Name, codes};
use crate::net::{Closure, ConnectionId, End};
use crate::time::{Time, Timestamp};
use pending::Pending;
use restarts::Restarts;
use sessions::Sessions;
use shapes::Shapes;
pub use skew::Skew;
use skew::SkewDetector;

/// How long a request may wait before it counts as unanswered.
pub const PATIENCE: Time = Time::seconds(5);
/// How long it is remembered after all, in case the answer is only slow.
const MEMORY: Time = Time::seconds(600);

/// Totals, and what the tracker had to leave out.
#[derive(Clone, Debug, Default)]
pub struct Census {
    /// Whole messages.
    pub messages: u64,
    pub truncated: u64,
    /// Messages with features, with a report, and with a load.
    pub with_features: u64,
    pub with_reports: u64,
    pub with_loads: u64,
    /// Messages with more reports and loads than are read.
    pub overfull: u64,
    pub evicted_requests: u64,
    pub forgotten_sessions: u64,
    pub skew: Option<Skew>,
    /// Identities that two machines seem to use at once.
    pub shared_identities: BTreeSet<Name>,
}

pub struct Tracker {
    settings: Settings,
    digester: Digester,
    links: Links,
    clues: Clues,
    pending: Pending,
    shapes: Shapes,
    sessions: Sessions,
    restarts: Restarts,
    skew: SkewDetector,
    commands: Commands,
    census: Census,
    /// Connections whose end is already in the journal.
    disconnected: HashSet<ConnectionId>,
    /// The first packet's timestamp.
    start: Option<Timestamp>,
    /// The latest event; its time never steps back.
    now: Sighting,
    outbox: Vec<Record>,
}

impl Tracker {
    pub fn new(settings: Settings) -> Tracker {
        Tracker {
            digester: Digester::new(settings.dialect.clone()),
            settings,
            links: Links::default(),
            clues: Clues::default(),
            pending: Pending::default(),
            shapes: Shapes::default(),
            sessions: Sessions::default(),
            restarts: Restarts::default(),
            skew: SkewDetector::default(),
            commands: Commands::default(),
            census: Census::default(),
            disconnected: HashSet::default(),
            start: None,
            now: Sighting::default(),
            outbox: Vec::new(),
        }
    }

    /// Takes in one event. What it adds to the journal waits in [`Tracker::records`].
    #[inline]
    pub fn observe(&mut self, event: WireEvent<'_>) {
        match event {
            WireEvent::Message(delivery) => self.message(&delivery),
            WireEvent::Opened(connection, stamp) => {
                self.advance(stamp);
                self.links.open(connection, self.now.time);
                self.clues.open(self.links.all().len() * 2);
            }
            WireEvent::Address(end, address) if self.links.contains(end) => {
                self.links.side_mut(end).more_addresses.push(address);
                self.clues.version += 1;
            }
            WireEvent::Gap { sender, stamp } if self.links.contains(sender) => {
                self.advance(stamp);
                self.links.lose_since(sender, stamp.clock, self.now.time);
            }
            WireEvent::Malformed { sender, stamp, fault } if self.links.contains(sender) => {
                self.advance(stamp);
                // Its receiver may have made sense of it, and may answer.
                self.links.lose(sender, self.now.time);
                self.write(Entry::Malformed(sender, fault.into()));
            }
            WireEvent::Closed(connection, stamp, closure)
                if self.links.contains(connection.ends()[0]) =>
            {
                self.advance(stamp);
                self.close(connection, closure);
            }
            _ => {}
        }
    }

    /// A tap dropped packets in this span, of connections that it cannot name.
    pub fn lose_everywhere(&mut self, from: Time, to: Time) {
        self.links.lose_everywhere(from, to);
    }

    /// The records that were written since the last call.
    #[inline]
    pub fn records(&mut self) -> impl Iterator<Item = Record> {
        self.outbox.drain(..)
    }

    /// Lets the clock run on, as it does on a silent link.
    #[inline]
    pub fn advance(&mut self, stamp: Stamp) {
        self.start.get_or_insert(stamp.timestamp + (Time::ZERO - stamp.clock));
        self.now.frame = stamp.frame;
        if stamp.clock > self.now.time {
            while let Some(ticket) = self.pending.next_late(stamp.clock - PATIENCE) {
                self.overdue(ticket);
            }
            self.now.time = stamp.clock;
        }
    }

    #[inline]
    fn message(&mut self, delivery: &Delivery<'_>) {
        self.now.message = delivery.id;
        self.advance(delivery.stamp);
        if self.shapes.is_stale(self.now.time) {
            self.forget();
        }
        let mut digest = self.digester.digest(&delivery.message);
        let census = &mut self.census;
        *if delivery.message.is_truncated() {
            &mut census.truncated
        } else {
            &mut census.messages
        } += 1;
        census.with_features += u64::from(digest.content.features.is_some());
        census.with_reports += u64::from(!digest.content.reports.is_empty());
        census.with_loads += u64::from(!digest.content.loads.is_empty());
        census.overfull += u64::from(
            digest.content.damage.is_some()
                && digest.content.reports.len() + digest.content.loads.len()
                    >= crate::limits::REPORTS_PER_MESSAGE,
        );
        if self.links.contains(delivery.sender) {
            self.links.side_mut(delivery.sender).last_message = Some(self.now.time);
            if codes::command::is_peer_control(digest.header.command) {
                self.peer_control(delivery.sender, &digest);
            }
            if let (Some(host), Some(origin_state)) = (digest.origin_host, digest.origin_state)
                && self.restarts.observe(host, origin_state, self.now.time)
            {
                self.write(Entry::Restarted { host, origin_state });
            }
            if digest.header.is_request() {
                self.request(delivery, &mut digest);
            } else {
                self.answer(delivery, &mut digest);
            }
            self.write_clues();
        }
        self.now.message = MessageId(delivery.id.0 + 1);
    }

    /// Lets go of what may never be needed again, which keeps memory flat.
    #[cold]
    fn forget(&mut self) {
        self.shapes.forget(self.now.time);
        self.digester.contents().clear();
        self.write(Entry::Forget);
        while let Some(request) = self.pending.take_oldest(self.now.time - MEMORY) {
            self.links.side_mut(request.shape.sender).forgot_requests = true;
        }
    }

    fn close(&mut self, connection: ConnectionId, closure: Closure) {
        let end = connection.ends()[0];
        self.links.link_mut(end).closed = Some(self.now.time);
        let departure = match closure {
            Closure::Orderly => Some(Departure::Closed),
            Closure::Reset => Some(Departure::Reset),
            Closure::Replaced => Some(Departure::Replaced),
            Closure::Forgotten => None,
        };
        if let (false, Some(departure)) = (self.disconnected.remove(&connection), departure) {
            self.write(Entry::PeerDown(end, departure));
        }
    }

    #[inline]
    fn write(&mut self, entry: Entry) {
        self.outbox.push(Record { at: self.now, entry });
    }

    #[inline]
    fn write_clues(&mut self) {
        if !self.clues.news.is_empty() {
            let (at, clue) = (self.now, |(end, name): (End, Name)| Entry::Clue(end, name));
            self.outbox
                .extend(self.clues.news.drain(..).map(|news| Record { at, entry: clue(news) }));
        }
    }

    /// Rises whenever [`Tracker::topology`] might give a new answer.
    pub fn knowledge(&self) -> u64 {
        self.clues.version
    }

    /// Who is who, by all that has been seen so far.
    pub fn topology(&mut self) -> Topology {
        Topology::resolve(&self.links, &self.clues, &mut self.digester.names, &self.settings.names)
    }

    /// The surroundings in which the journal is read.
    pub fn scene<'a>(&'a self, topology: &'a Topology) -> Scene<'a> {
        Scene {
            topology,
            links: &self.links,
            names: &self.digester.names,
            clues: &self.clues,
            dialect: self.settings.dialect.options,
            codes: &self.settings.dialect,
            start: self.start.unwrap_or_default(),
            several_probes: self.skew.several_probes,
            skewed: self.skew.worst.is_some(),
            shared_identities: &self.restarts.shared,
        }
    }

    pub fn commands(&self) -> &Commands {
        &self.commands
    }

    pub fn census(&self) -> Census {
        Census {
            forgotten_sessions: self.sessions.forgotten,
            skew: self.skew.worst,
            shared_identities: self.restarts.shared.clone(),
            ..self.census.clone()
        }
    }

    /// Writes the last records, and frees what only further messages would need.
    pub fn finish(&mut self) {
        while let Some(request) = self.pending.take_oldest(Time::MAX) {
            self.unfinished(&request);
        }
        (self.pending, self.shapes) = (Pending::default(), Shapes::default());
        self.digester.contents().clear();
    }
}
