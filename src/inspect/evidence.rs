//! Chooses the packets that show a set of findings: the journeys of the messages that they
//! cite, and the exchanges that name the nodes on the way.

use std::collections::BTreeMap;

use foldhash::HashSet;

use super::packets::Packets;
use super::placement::{Journey, Placements};
use super::viewer::Annotations;
use crate::capture::FrameId;
use crate::diameter::codes::command;
use crate::extract::CapturedMessage;
use crate::net::ConnectionId;

pub struct EvidenceSelection<'a> {
    annotations: &'a Annotations,
    placements: Placements,
    journeys: HashSet<Journey>,
    packets: Packets,
    /// Those that the journeys cross.
    connections: HashSet<ConnectionId>,
    /// Each connection's first capabilities or watchdog exchange, which names both its ends.
    greetings: BTreeMap<ConnectionId, (Journey, Vec<FrameId>)>,
}

impl<'a> EvidenceSelection<'a> {
    pub fn new(annotations: &'a Annotations) -> EvidenceSelection<'a> {
        EvidenceSelection {
            annotations,
            placements: Placements::new(true),
            journeys: HashSet::default(),
            packets: Packets::default(),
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
    }

    pub fn rewind(&mut self) {
        self.placements = Placements::new(true);
    }

    /// The second pass, which finds their packets.
    pub fn gather(&mut self, captured: &CapturedMessage<'_>) {
        let (journey, connection) =
            (self.placements.place(captured).journey, captured.sender.connection());
        let frames = self.packets.pass(captured);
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

    pub fn finish(mut self) -> Packets {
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
        self.packets
    }
}
