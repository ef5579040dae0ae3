//! The one pass over the messages: pairs transactions, follows journeys, gathers clues to who is
//! who, and writes the journal.

mod peering;
mod transactions;
use std::ops::RangeInclusive;

use foldhash::HashSet;

use super::Settings;
pub use super::counts::MessageCounts;
use super::patterns::Patterns;
use super::pending::Pending;
use super::restarts::Restarts;
use super::sessions::Sessions;
use super::skew::SkewDetector;
use super::templates::Templates;
use crate::cache;
use crate::capture::FrameTime;
use crate::extract::{ConnectionEvent, Digester, Item, MessageId, MessageRecord, TemplateMatcher};
use crate::journal::{Departure, Encoder, Entry, MessageRef, Record};
use crate::measure::Commands;
use crate::net::{Closure, ConnectionId};
use crate::time::{Time, Timestamp};
use crate::topology::{Connections, IdentityEvidence, NetworkView, Topology};

/// How long a request may wait before it counts as unanswered.
pub const ANSWER_TIMEOUT: Time = Time::seconds(5);
/// How long it is remembered after all, in case the answer is only slow.
const LONGEST_WAIT: Time = Time::seconds(600);

pub struct Tracker {
    settings: Settings,
    digester: Digester,
    templates: Templates,
    connections: Connections,
    evidence: IdentityEvidence,
    pending: Pending,
    patterns: Patterns,
    sessions: Sessions,
    restarts: Restarts,
    skew: SkewDetector,
    commands: Commands,
    counts: MessageCounts,
    /// Connections whose end is already in the journal.
    disconnected: HashSet<ConnectionId>,
    /// The first packet's timestamp.
    start: Option<Timestamp>,
    /// The part of the capture that the user asks about, once `start` is known.
    window: RangeInclusive<Time>,
    /// The latest event; its time never steps back.
    now: MessageRef,
    /// What it has written, until that is taken away.
    pub journal: Encoder,
}

impl Tracker {
    pub fn new(settings: Settings) -> Tracker {
        Tracker {
            digester: Digester::new(settings.dialect.clone()),
            templates: Templates::default(),
            window: Time::MIN..=Time::MAX,
            settings,
            connections: Connections::default(),
            evidence: IdentityEvidence::default(),
            pending: Pending::default(),
            patterns: Patterns::default(),
            sessions: Sessions::default(),
            restarts: Restarts::default(),
            skew: SkewDetector::default(),
            commands: Commands::default(),
            counts: MessageCounts::default(),
            disconnected: HashSet::default(),
            start: None,
            now: MessageRef::default(),
            journal: Encoder::default(),
        }
    }

    /// For the extractor whose notes it takes.
    pub fn scanner(&self) -> TemplateMatcher {
        TemplateMatcher::new(&self.settings.dialect)
    }

    #[inline(always)]
    pub fn observe(&mut self, note: Item<'_>) {
        match note {
            Item::Message(record) => self.message(record),
            Item::Upcoming(records) => self.prefetch(records),
            Item::Sample(kind, message) => self.templates.learn(kind, message, &mut self.digester),
            Item::Connection(event) => self.connection(*event),
        }
    }

    /// Each step finds in the cache what the one before it asked for, some messages ago.
    #[inline(always)]
    fn prefetch(&self, upcoming: &[MessageRecord]) {
        const LEAD: usize = 4;
        cache::prefetch_item(upcoming, 4 * LEAD);
        let Some([.., far]) = upcoming.first_chunk::<{ 2 * LEAD }>() else { return };
        self.templates.prefetch_entry(far.kind);
        let near = &upcoming[LEAD - 1];
        if let Some(pattern_hash) = self.templates.prefetch_gist(near.kind) {
            self.patterns.prefetch(pattern_hash, near.sender);
        }
    }

    #[cold]
    #[inline(never)]
    fn connection(&mut self, event: ConnectionEvent) {
        match event {
            ConnectionEvent::Opened(connection, when) => {
                self.advance(when);
                self.connections.open(connection, self.now.time);
                self.evidence.open(self.connections.all().len() * 2);
            }
            ConnectionEvent::Address(endpoint, address) if self.connections.contains(endpoint) => {
                self.connections.endpoint_mut(endpoint).add_address(address);
                self.evidence.version += 1;
            }
            ConnectionEvent::Gap { sender, when } if self.connections.contains(sender) => {
                self.advance(when);
                self.connections.lose_since(sender, when.clock, self.now.time);
            }
            ConnectionEvent::Malformed { sender, when, fault }
                if self.connections.contains(sender) =>
            {
                self.advance(when);
                // Its receiver may have made sense of it, and may answer.
                self.connections.lose(sender, self.now.time);
                self.write(Entry::Malformed(sender, fault.into()));
            }
            ConnectionEvent::Closed(connection, when, closure)
                if self.connections.contains(connection.endpoints()[0]) =>
            {
                self.advance(when);
                self.close(connection, closure);
            }
            _ => {}
        }
    }

    /// A tap dropped packets in this span, of connections that it cannot name.
    pub fn lose_everywhere(&mut self, from: Time, to: Time) {
        self.connections.lose_everywhere(from, to);
    }

    /// Lets the clock run on, as it does on a silent link.
    #[inline(always)]
    pub fn advance(&mut self, when: FrameTime) {
        if self.start.is_none() {
            let start = *self.start.insert(when.origin());
            self.window = self.settings.window.on_clock(start);
        }
        self.now.frame = when.frame;
        if when.clock - ANSWER_TIMEOUT >= self.pending.earliest() && when.clock > self.now.time {
            self.mark_late(when.clock - ANSWER_TIMEOUT);
        }
        self.now.time = self.now.time.max(when.clock);
    }

    #[cold]
    #[inline(never)]
    fn mark_late(&mut self, sent_by: Time) {
        while let Some(key) = self.pending.next_late(sent_by) {
            self.overdue(key);
        }
    }

    #[inline(always)]
    fn message(&mut self, record: &MessageRecord) {
        self.now.message = record.id;
        self.advance(record.when);
        if self.patterns.is_stale(self.now.time) {
            self.forget();
        }
        let Some(template) = self.templates.of(record.kind, &mut self.digester) else { return };
        self.counts.count(&template);
        if self.connections.contains(record.sender) {
            self.connections.endpoint_mut(record.sender).last_message = Some(self.now.time);
            if !template.is_application {
                self.peer_control(record.sender, template.digest());
            }
            if template.has_origin_state
                && let (Some(origin_state), Some(host)) =
                    (template.digest().origin_state, template.origin_host)
                && self.restarts.observe(host, origin_state, self.now.time)
            {
                self.write(Entry::Restarted { host, origin_state });
            }
            if template.is_request {
                self.request(record, template);
            } else {
                self.answer(record, template);
            }
            self.write_names();
        }
        self.now.message = MessageId(record.id.0 + 1);
    }

    /// Lets go of what may never be needed again, which keeps memory flat.
    #[cold]
    fn forget(&mut self) {
        self.patterns.forget(self.now.time);
        self.digester.overloads().clear();
        self.write(Entry::ResetPatterns);
        while let Some(request) = self.pending.take_oldest(self.now.time - LONGEST_WAIT) {
            self.connections.endpoint_mut(request.sender).forgot_requests = true;
        }
    }

    fn close(&mut self, connection: ConnectionId, closure: Closure) {
        let endpoint = connection.endpoints()[0];
        self.connections.of_mut(endpoint).closed = Some(self.now.time);
        let departure = match closure {
            Closure::Orderly => Some(Departure::Closed),
            Closure::Reset => Some(Departure::Reset),
            Closure::Replaced => Some(Departure::Replaced),
            Closure::Forgotten => None,
        };
        if let (false, Some(departure)) = (self.disconnected.remove(&connection), departure) {
            self.write(Entry::PeerDown(endpoint, departure));
        }
    }

    fn write(&mut self, entry: Entry) {
        self.journal.write(&Record { at: self.now, entry });
    }

    #[inline(always)]
    fn write_names(&mut self) {
        if !self.evidence.news.is_empty() {
            self.write_new_names();
        }
    }

    #[cold]
    fn write_new_names(&mut self) {
        for (endpoint, name) in std::mem::take(&mut self.evidence.news) {
            self.write(Entry::NameSeen(endpoint, name));
        }
    }

    /// Rises whenever [`Tracker::topology`] might give a new answer.
    pub fn knowledge(&self) -> u64 {
        self.evidence.version
    }

    /// Who is who, by all that has been seen so far.
    pub fn topology(&mut self) -> Topology {
        Topology::resolve(
            &self.connections,
            &self.evidence,
            &mut self.digester.identities,
            &self.settings.names,
        )
    }

    /// The same, for the last time.
    pub fn final_topology(&mut self) -> Topology {
        let topology = self.topology();
        self.evidence.drop_naming_evidence();
        topology
    }

    /// The surroundings in which the journal is read.
    pub fn network<'a>(&'a self, topology: &'a Topology) -> NetworkView<'a> {
        NetworkView {
            topology,
            connections: &self.connections,
            identities: &self.digester.identities,
            evidence: &self.evidence,
            dialect: self.settings.dialect.options,
            codes: &self.settings.dialect,
            start: self.start.unwrap_or_default(),
            is_whole: false,
            several_probes: self.skew.several_probes,
            skewed: self.skew.worst.is_some(),
            shared_identities: &self.restarts.shared,
        }
    }

    pub fn commands(&self) -> &Commands {
        &self.commands
    }

    pub fn counts(&self) -> MessageCounts {
        MessageCounts {
            forgotten_sessions: self.sessions.forgotten,
            skew: self.skew.worst,
            shared_identities: self.restarts.shared.clone(),
            ..self.counts.clone()
        }
    }

    /// Writes the last records, and frees what only further messages would need.
    pub fn finish(&mut self) {
        while let Some(request) = self.pending.take_oldest(Time::MAX) {
            self.unfinished(&request);
        }
        (self.pending, self.patterns) = (Pending::default(), Patterns::default());
        self.templates = Templates::default();
        self.digester.overloads().clear();
    }
}
