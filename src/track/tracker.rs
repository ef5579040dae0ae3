//! Takes the wire's items in turn, keeps the clock, and knows who is who.

use std::rc::Rc;

use super::counts::MessageCounts;
use super::restarts::Restarts;
use super::settings::{DEFAULT_ANSWER_TIMEOUT, Settings};
use super::template::Template;
use super::transactions::Transactions;
use crate::capture::FrameTime;
use crate::diameter::codes::command;
use crate::diameter::overload::DecodeError;
use crate::extract::{
    ConnectionEvent, Item, MessageId, MessageRecord, TemplateMatch, TemplateMatcher,
};
use crate::fast_paths::FastPaths;
use crate::journal::{Departure, Encoder, Entry, Malformed};
use crate::net::{Closure, Signal};
use crate::time::{Time, Timestamp};
use crate::topology::{GivenName, NameSource, NetworkView, Topology};

pub struct Tracker {
    names: Vec<GivenName>,
    answer_timeout: Time,
    is_for_text: bool,
    fast_paths: FastPaths,
    transactions: Transactions,
    restarts: Restarts,
    counts: MessageCounts,
    /// The first packet's timestamp.
    start: Option<Timestamp>,
}

impl Tracker {
    pub fn new(settings: Settings, fast_paths: FastPaths) -> Tracker {
        Tracker {
            names: settings.names,
            is_for_text: settings.is_for_text,
            answer_timeout: settings.answer_timeout.unwrap_or(DEFAULT_ANSWER_TIMEOUT),
            fast_paths,
            transactions: Transactions::new(settings.dialect, fast_paths.patterns),
            restarts: Restarts::default(),
            counts: MessageCounts::default(),
            start: None,
        }
    }

    /// For the extractor whose items it takes.
    pub fn matcher(&self) -> TemplateMatcher {
        TemplateMatcher::new(&self.transactions.templates.dialect, self.fast_paths.templates)
    }

    /// What it has written, until that is taken away.
    pub fn journal(&mut self) -> &mut Encoder {
        &mut self.transactions.journal
    }

    #[inline]
    pub fn observe(&mut self, item: &Item) {
        let templates = &mut self.transactions.templates;
        match item {
            Item::Repeat(record) => {
                if let Some(template) = record.matched.template.and_then(|id| templates.get(id)) {
                    self.message(record, template);
                }
            }
            Item::Whole(whole) => {
                let (record, bytes) = &**whole;
                if let Some((template, varying)) = templates.decode(&record.matched, bytes) {
                    let matched = TemplateMatch { varying, ..record.matched };
                    self.message(&MessageRecord { matched, ..*record }, template);
                }
            }
            Item::Connection(event) => self.connection(**event),
        }
    }

    fn message(&mut self, record: &MessageRecord, template: Rc<Template>) {
        self.transactions.now.message = record.id;
        self.advance(record.when);
        self.counts.count(&template);
        if self.transactions.connections.contains(record.sender)
            && let Some(sender) = self.transactions.sender(record, &template)
        {
            let (record, now) = (&MessageRecord { sender, ..*record }, self.transactions.now.time);
            self.transactions.connections.endpoint_mut(sender).count_message(now);
            if !template.is_application() {
                self.peer_control(record, &template);
            }
            if let (Some(origin_state), Some(host)) = (template.origin_state, template.origin_host)
                && self.restarts.observe(host, origin_state, now)
            {
                self.transactions.write(Entry::Restarted { host, origin_state });
            }
            if template.is_application() {
                self.transactions.application_message(record, template);
            }
        }
        self.transactions.now.message = MessageId(record.id.0 + 1);
    }

    /// A CER, DWR or DPR, or its answer. These are never relayed, and so name their senders.
    fn peer_control(&mut self, record: &MessageRecord, template: &Rc<Template>) {
        let (transactions, sender) = (&mut self.transactions, record.sender);
        let source = match template.header.command {
            command::CAPABILITIES_EXCHANGE => NameSource::Capabilities,
            _ => NameSource::Watchdog,
        };
        transactions.evidence.learn_name(sender, source, template.origin_host);
        transactions.write_names();
        if let Some(DecodeError::AvpLength { code, claimed, available }) =
            template.overload().damage
        {
            transactions
                .write(Entry::Malformed(sender, Malformed::AvpLength { code, claimed, available }));
        }
        transactions.peer_message(record, template);
    }

    fn connection(&mut self, event: ConnectionEvent) {
        let connections = &self.transactions.connections;
        let is_tracked = |endpoint| {
            connections.contains(endpoint) && connections.endpoint(endpoint).original.is_none()
        };
        match event {
            ConnectionEvent::Opened(connection, when) => {
                let now = self.advance(when);
                let Transactions { connections, evidence, .. } = &mut self.transactions;
                connections.open(connection, now);
                evidence.open(connections.all().len() * 2);
            }
            ConnectionEvent::Address(endpoint, address) if is_tracked(endpoint) => {
                self.transactions.connections.endpoint_mut(endpoint).add_address(address);
                self.transactions.evidence.version += 1;
            }
            ConnectionEvent::Gap { sender, lost, when } if is_tracked(sender) => {
                let now = self.advance(when);
                let Transactions { connections, answer_sizes, .. } = &mut self.transactions;
                connections.lose_since(sender, when.clock, now);
                let since =
                    connections.endpoint(sender).last_message.unwrap_or(now).min(when.clock);
                let answers = answer_sizes.most_answers(
                    sender,
                    connections.of(sender).connection.transport,
                    lost,
                );
                self.transactions.write(Entry::Lost { sender, since, answers });
            }
            ConnectionEvent::Malformed { sender, when, fault } if is_tracked(sender) => {
                let now = self.advance(when);
                // Its receiver may have made sense of it, and may answer.
                self.transactions.connections.lose(sender, now);
                self.transactions.write(Entry::Malformed(sender, fault.into()));
            }
            ConnectionEvent::Signal { sender, when, signal } if is_tracked(sender) => {
                // Around a retransmission, reassembly may still hold back earlier messages.
                if !matches!(signal, Signal::Retransmission(_) | Signal::OnlyAcknowledges) {
                    self.advance(when);
                }
                self.transactions.write(Entry::Signal { sender, signal, when });
            }
            ConnectionEvent::AttemptFailed(attempt, when) => {
                self.advance(when);
                self.transactions.write(Entry::AttemptFailed(Box::new(attempt), when));
            }
            ConnectionEvent::Closed(connection, when, closure)
                if is_tracked(connection.endpoints()[0]) =>
            {
                let (now, endpoint) = (self.advance(when), connection.endpoints()[0]);
                self.transactions.connections.of_mut(endpoint).closed = Some(now);
                let departure = match closure {
                    Closure::Orderly => Departure::Closed,
                    Closure::Reset => Departure::Reset,
                    Closure::Replaced => Departure::Replaced,
                    Closure::Forgotten => return,
                };
                self.transactions.write(Entry::Closed(endpoint, departure));
            }
            _ => {}
        }
    }

    /// A tap dropped packets in this span, of connections that it cannot name.
    pub fn lose_everywhere(&mut self, from: Time, to: Time) {
        self.transactions.connections.lose_everywhere(from, to);
    }

    /// Lets the clock run on, as it does on a silent link, and gives its time.
    #[inline]
    pub fn advance(&mut self, when: FrameTime) -> Time {
        self.start.get_or_insert_with(|| when.origin());
        self.transactions.advance(when);
        self.transactions.now.time
    }

    /// Rises whenever [`Tracker::topology`] might give a new answer.
    pub fn knowledge(&self) -> u64 {
        self.transactions.evidence.version
    }

    /// Who is who, by all that has been seen so far.
    pub fn topology(&mut self) -> Topology {
        let Transactions { connections, evidence, templates, .. } = &mut self.transactions;
        Topology::resolve(connections, evidence, &mut templates.identities, &self.names)
    }

    /// The same, for the last time.
    pub fn final_topology(&mut self) -> Topology {
        let topology = self.topology();
        self.transactions.evidence.drop_naming_evidence();
        topology
    }

    /// The surroundings in which the journal is read.
    pub fn network<'a>(&'a self, topology: &'a Topology) -> NetworkView<'a> {
        let Transactions { connections, evidence, templates, skew, .. } = &self.transactions;
        NetworkView {
            topology,
            connections,
            identities: &templates.identities,
            evidence,
            dialect: templates.dialect.options,
            codes: &templates.dialect,
            start: self.start.unwrap_or_default(),
            answer_timeout: self.answer_timeout,
            is_for_text: self.is_for_text,
            is_whole: false,
            several_probes: skew.several_probes,
            skewed: skew.worst.is_some(),
            shared_identities: &self.restarts.shared,
        }
    }

    pub fn counts(&self) -> MessageCounts {
        MessageCounts {
            evicted_requests: self.transactions.evicted,
            forgotten_sessions: self.transactions.sessions.forgotten,
            skew: self.transactions.skew.worst,
            shared_identities: self.restarts.shared.clone(),
            ..self.counts.clone()
        }
    }

    /// Writes the last records, and frees what only further messages would need.
    pub fn finish(&mut self) {
        self.transactions.finish();
    }
}
