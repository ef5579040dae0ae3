//! The one pass over the messages: pairs transactions, follows journeys, gathers clues to who is
//! who, and writes the journal.

mod peering;
mod transactions;
use std::ops::RangeInclusive;

use foldhash::HashSet;

use super::Settings;
pub use super::counts::Census;
use super::patterns::Shapes;
use super::pending::Pending;
use super::restarts::Restarts;
use super::sessions::Sessions;
use super::skew::SkewDetector;
use super::templates::Kinds;
use crate::cache;
use crate::capture::Stamp;
use crate::extract::{ConnectionEvent, Digester, MessageId, Note, Scanner, Sketch};
use crate::journal::{Departure, Encoder, Entry, Record, Sighting};
use crate::measure::Commands;
use crate::net::{Closure, ConnectionId};
use crate::time::{Time, Timestamp};
use crate::topology::{Clues, Links, Scene, Topology};

/// How long a request may wait before it counts as unanswered.
pub const PATIENCE: Time = Time::seconds(5);
/// How long it is remembered after all, in case the answer is only slow.
const MEMORY: Time = Time::seconds(600);

pub struct Tracker {
    settings: Settings,
    digester: Digester,
    kinds: Kinds,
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
    /// The part of the capture that the user asks about, once `start` is known.
    window: RangeInclusive<Time>,
    /// The latest event; its time never steps back.
    now: Sighting,
    /// What it has written, until that is taken away.
    pub journal: Encoder,
}

impl Tracker {
    pub fn new(settings: Settings) -> Tracker {
        Tracker {
            digester: Digester::new(settings.dialect.clone()),
            kinds: Kinds::default(),
            window: Time::MIN..=Time::MAX,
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
            journal: Encoder::default(),
        }
    }

    /// For the extractor whose notes it takes.
    pub fn scanner(&self) -> Scanner {
        Scanner::new(&self.settings.dialect)
    }

    #[inline(always)]
    pub fn observe(&mut self, note: Note<'_>) {
        match note {
            Note::Sketch(sketch) => self.message(sketch),
            Note::Upcoming(sketches) => self.prefetch(sketches),
            Note::Sample(kind, message) => self.kinds.learn(kind, message, &mut self.digester),
            Note::Connection(event) => self.connection(*event),
        }
    }

    /// Each step finds in the cache what the one before it asked for, some messages ago.
    #[inline(always)]
    fn prefetch(&self, upcoming: &[Sketch]) {
        const LEAD: usize = 4;
        cache::prefetch_item(upcoming, 4 * LEAD);
        let Some([.., far]) = upcoming.first_chunk::<{ 2 * LEAD }>() else { return };
        self.kinds.prefetch_entry(far.kind);
        let near = &upcoming[LEAD - 1];
        if let Some(shape_hash) = self.kinds.prefetch_gist(near.kind) {
            self.shapes.prefetch(shape_hash, near.sender);
        }
    }

    #[cold]
    #[inline(never)]
    fn connection(&mut self, event: ConnectionEvent) {
        match event {
            ConnectionEvent::Opened(connection, stamp) => {
                self.advance(stamp);
                self.links.open(connection, self.now.time);
                self.clues.open(self.links.all().len() * 2);
            }
            ConnectionEvent::Address(end, address) if self.links.contains(end) => {
                self.links.side_mut(end).add_address(address);
                self.clues.version += 1;
            }
            ConnectionEvent::Gap { sender, stamp } if self.links.contains(sender) => {
                self.advance(stamp);
                self.links.lose_since(sender, stamp.clock, self.now.time);
            }
            ConnectionEvent::Malformed { sender, stamp, fault } if self.links.contains(sender) => {
                self.advance(stamp);
                // Its receiver may have made sense of it, and may answer.
                self.links.lose(sender, self.now.time);
                self.write(Entry::Malformed(sender, fault.into()));
            }
            ConnectionEvent::Closed(connection, stamp, closure)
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

    /// Lets the clock run on, as it does on a silent link.
    #[inline(always)]
    pub fn advance(&mut self, stamp: Stamp) {
        if self.start.is_none() {
            let start = *self.start.insert(stamp.origin());
            self.window = self.settings.window.on_clock(start);
        }
        self.now.frame = stamp.frame;
        if stamp.clock - PATIENCE >= self.pending.earliest() && stamp.clock > self.now.time {
            self.mark_late(stamp.clock - PATIENCE);
        }
        self.now.time = self.now.time.max(stamp.clock);
    }

    #[cold]
    #[inline(never)]
    fn mark_late(&mut self, sent_by: Time) {
        while let Some(ticket) = self.pending.next_late(sent_by) {
            self.overdue(ticket);
        }
    }

    #[inline(always)]
    fn message(&mut self, sketch: &Sketch) {
        self.now.message = sketch.id;
        self.advance(sketch.stamp);
        if self.shapes.is_stale(self.now.time) {
            self.forget();
        }
        let Some(gist) = self.kinds.of(sketch.kind, &mut self.digester) else { return };
        self.census.count(&gist);
        if self.links.contains(sketch.sender) {
            self.links.side_mut(sketch.sender).last_message = Some(self.now.time);
            if !gist.is_judged {
                self.peer_control(sketch.sender, gist.digest());
            }
            if gist.has_origin_state
                && let (Some(origin_state), Some(host)) =
                    (gist.digest().origin_state, gist.origin_host)
                && self.restarts.observe(host, origin_state, self.now.time)
            {
                self.write(Entry::Restarted { host, origin_state });
            }
            if gist.is_request {
                self.request(sketch, gist);
            } else {
                self.answer(sketch, gist);
            }
            self.write_clues();
        }
        self.now.message = MessageId(sketch.id.0 + 1);
    }

    /// Lets go of what may never be needed again, which keeps memory flat.
    #[cold]
    fn forget(&mut self) {
        self.shapes.forget(self.now.time);
        self.digester.contents().clear();
        self.write(Entry::Forget);
        while let Some(request) = self.pending.take_oldest(self.now.time - MEMORY) {
            self.links.side_mut(request.sender).forgot_requests = true;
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

    fn write(&mut self, entry: Entry) {
        self.journal.write(&Record { at: self.now, entry });
    }

    #[inline(always)]
    fn write_clues(&mut self) {
        if !self.clues.news.is_empty() {
            self.write_news();
        }
    }

    #[cold]
    fn write_news(&mut self) {
        for (end, name) in std::mem::take(&mut self.clues.news) {
            self.write(Entry::Clue(end, name));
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

    /// The same, for the last time.
    pub fn final_topology(&mut self) -> Topology {
        let topology = self.topology();
        self.clues.drop_naming_clues();
        topology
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
            is_whole: false,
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
        self.kinds = Kinds::default();
        self.digester.contents().clear();
    }
}
