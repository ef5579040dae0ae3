//! Chooses the packets that show a set of findings: the journeys of the messages that they
//! cite, and the exchanges that name the nodes on the way.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};

use super::packets::Packets;
use super::placement::{Journey, Placements};
use super::viewer::Annotations;
use crate::capture::FrameId;
use crate::diameter::codes::command;
use crate::diameter::overload::{Dialect, Field};
use crate::extract::CapturedMessage;
use crate::net::ConnectionId;

const MOST_EXAMPLES: usize = 2_000;

pub struct EvidenceSelection<'a> {
    annotations: &'a Annotations,
    placements: Placements,
    journeys: HashSet<Journey>,
    packets: Packets,
    /// The first journey of each kind on the connections of a node at fault, with its packets. These
    /// show what the node supports and whom it relays for, which may be anywhere in the capture.
    examples: HashMap<Journey, Vec<FrameId>>,
    kinds: HashSet<u64>,
    blamed: HashSet<&'a str>,
    dialect: &'a Dialect,
    /// Those that the journeys cross.
    connections: HashSet<ConnectionId>,
    /// Each connection's first capabilities or watchdog exchange, which names both its ends.
    greetings: BTreeMap<ConnectionId, (Journey, Vec<FrameId>)>,
}

impl<'a> EvidenceSelection<'a> {
    pub fn new(annotations: &'a Annotations, dialect: &'a Dialect) -> EvidenceSelection<'a> {
        EvidenceSelection {
            annotations,
            placements: Placements::new(true),
            journeys: HashSet::default(),
            packets: Packets::default(),
            examples: HashMap::default(),
            kinds: HashSet::default(),
            blamed: annotations.marks.values().flatten().map(|mark| mark.node.as_str()).collect(),
            dialect,
            connections: HashSet::default(),
            greetings: BTreeMap::new(),
        }
    }

    /// The first pass, which finds the journeys.
    pub fn survey(&mut self, captured: &CapturedMessage<'_>) {
        let journey = self.placements.place(captured).journey;
        if !self.annotations.marks(captured).is_empty() {
            self.journeys.insert(journey);
        }
        let is_near = self
            .annotations
            .route(captured)
            .is_some_and(|ends| ends.iter().any(|node| self.blamed.contains(node)));
        if is_near && self.kinds.len() < MOST_EXAMPLES && self.kinds.insert(self.kind(captured)) {
            self.examples.entry(journey).or_default();
        }
    }

    /// A hash of its sender, its application, and the form of its overload AVPs with their names.
    fn kind(&self, captured: &CapturedMessage<'_>) -> u64 {
        let (header, mut hasher) = (captured.message.header, FixedState::default().build_hasher());
        (captured.sender, header.application, header.is_request(), header.is_error())
            .hash(&mut hasher);
        for group in captured
            .message
            .avps()
            .flatten()
            .filter(|avp| avp.vendor == 0 && self.dialect.is_top_level(avp.code))
        {
            for member in group.members().flatten() {
                let is_name = self.dialect.field(member.code) == Some(Field::SourceId);
                (member.code, is_name.then_some(member.data)).hash(&mut hasher);
            }
        }
        hasher.finish()
    }

    pub fn rewind(&mut self) {
        self.placements = Placements::new(true);
    }

    /// The second pass, which finds their packets.
    pub fn gather(&mut self, captured: &CapturedMessage<'_>) {
        let (journey, connection) =
            (self.placements.place(captured).journey, captured.sender.connection());
        let frames = self.packets.pass(captured);
        if let Some(example) = self.examples.get_mut(&journey) {
            example.extend(frames);
        }
        if command::is_peer_control(captured.message.header.command) {
            let greeting = self.greetings.entry(connection).or_insert((journey, Vec::new()));
            if greeting.0 == journey {
                greeting.1.extend(frames);
            }
        }
        if self.journeys.contains(&journey) {
            self.connections.insert(connection);
            self.packets.choose(captured, self.annotations.marks(captured));
        }
    }

    /// The packets, and those of the examples, which are needed only where the former fall short.
    pub fn finish(mut self) -> (Packets, Vec<FrameId>) {
        let nodes = |connection: &ConnectionId| {
            connection.endpoints().map(|end| self.annotations.name(end))
        };
        let (used, others): (Vec<_>, Vec<_>) =
            self.greetings.iter().partition(|(id, _)| self.connections.contains(id));
        let mut unnamed: HashSet<_> = self.connections.iter().flat_map(nodes).collect();
        // A node that has no exchange on those connections may have one on another.
        for (id, (_, frames)) in used.into_iter().chain(others) {
            let names_one = nodes(id).map(|node| unnamed.remove(&node)).contains(&true);
            if names_one || self.connections.contains(id) {
                frames.iter().for_each(|&frame| self.packets.add(frame, &[]));
            }
        }
        // A fault in framing has a packet but no message.
        for (&(_, frame), marks) in self.annotations.marks.iter().collect::<BTreeMap<_, _>>() {
            self.packets.add(frame, marks);
        }
        (self.packets, self.examples.into_values().flatten().collect())
    }
}
