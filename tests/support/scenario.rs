//! Scripted captures: a test says what each message of a journey carries, and nothing is decided
//! for it.

use std::collections::BTreeMap;

use super::message::{Avp, Message, realm_of, text};
use super::wire::{Link, Recording, Transport};

pub const MME: &str = "mme1.example.org";
pub const MME2: &str = "mme2.example.org";
pub const DRA: &str = "dra1.example.net";
pub const DRA2: &str = "dra2.example.net";
pub const HSS: &str = "hss1.example.net";
pub const HSS2: &str = "hss2.example.net";
pub const S6A: u32 = 16_777_251;

/// The time that a message takes to reach the next hop and be passed on, in seconds.
const HOP: f64 = 0.001;

/// A request along a path, and its answer back.
pub struct Trip {
    time: f64,
    path: Vec<&'static str>,
    /// In the order sent: the request on each hop, then the answer on each. `None` is never sent.
    pub messages: Vec<Option<Message>>,
    /// How long the last node takes to answer.
    pub delay: f64,
}

impl Trip {
    /// Adds AVPs to the messages, in the order sent.
    pub fn carrying<const N: usize>(&mut self, avps: [&[Avp]; N]) -> &mut Trip {
        assert_eq!(N, self.messages.len());
        for (index, avps) in avps.into_iter().enumerate() {
            self.edit(index, |message| message.with_all(avps.to_vec()));
        }
        self
    }

    pub fn edit(&mut self, index: usize, change: impl FnOnce(Message) -> Message) -> &mut Trip {
        self.messages[index] = self.messages[index].take().map(change);
        self
    }

    /// Adds an AVP to the request on every hop.
    pub fn asking(&mut self, avp: Avp) -> &mut Trip {
        for index in 0..self.path.len() - 1 {
            self.edit(index, |message| message.replacing(avp.clone()));
        }
        self
    }

    /// Gives the request a Destination-Host.
    pub fn to(&mut self, host: &str) -> &mut Trip {
        self.asking(text(293, host))
    }

    /// Sets the answer's result on every hop.
    pub fn result(&mut self, code: u32) -> &mut Trip {
        let error = if (3000..4000).contains(&code) { 0x20 } else { 0 };
        for index in self.path.len() - 1..self.messages.len() {
            self.edit(index, |answer| Message {
                flags: answer.flags | error,
                ..answer.replacing(super::message::uint32(268, code))
            });
        }
        self
    }

    pub fn unanswered(&mut self) -> &mut Trip {
        self.messages[self.path.len() - 1..].fill(None);
        self
    }
}

#[derive(Default)]
pub struct Scenario {
    trips: Vec<Trip>,
    /// The capture starts long after CER, so no base message names anyone.
    pub midway: bool,
    /// Only this node's links are captured.
    pub vantage: Option<&'static str>,
}

impl Scenario {
    pub fn new() -> Scenario {
        Scenario::default()
    }

    pub fn midway() -> Scenario {
        Scenario { midway: true, ..Scenario::default() }
    }

    /// One transaction between the client and the server.
    pub fn direct(request: &[Avp], answer: &[Avp]) -> Scenario {
        let mut scenario = Scenario::new();
        scenario.trip(1.0, &[MME, HSS]).carrying([request, answer]);
        scenario
    }

    /// One journey through the agent: its four messages in the order sent.
    pub fn relayed(avps: [&[Avp]; 4]) -> Scenario {
        let mut scenario = Scenario::new();
        scenario.trip(1.0, &[MME, DRA, HSS]).carrying(avps);
        scenario
    }

    pub fn seen_at(self, node: &'static str) -> Scenario {
        Scenario { vantage: Some(node), ..self }
    }

    pub fn without_names(self) -> Scenario {
        Scenario { midway: true, ..self }
    }

    /// An Update-Location request from the path's first node, which its last node answers.
    pub fn trip(&mut self, time: f64, path: &[&'static str]) -> &mut Trip {
        let id = self.trips.len() as u32 + 1;
        let (client, server) = (path[0], path[path.len() - 1]);
        let mut request =
            Message::request(316, S6A, id, client).with(text(283, realm_of(server)).mandatory());
        request.avps.insert(0, text(263, &format!("{client};{id}")).mandatory());
        let recorded = |hop: usize| path[..hop].iter().map(|node| text(282, node).mandatory());
        let requests = (0..path.len() - 1).map(|hop| request.clone().with_all(recorded(hop)));
        let answers = path[1..].iter().map(|_| request.answer(server, 2001));
        self.trips.push(Trip {
            time,
            path: path.to_vec(),
            messages: requests.chain(answers).map(Some).collect(),
            delay: HOP,
        });
        self.trips.last_mut().unwrap()
    }

    /// Evenly spaced times in `span`, and their numbers.
    pub fn ticks(span: std::ops::Range<f64>, rate: f64) -> impl Iterator<Item = (usize, f64)> {
        (0..((span.end - span.start) * rate).round() as usize)
            .map(move |n| (n, span.start + n as f64 / rate))
    }

    pub fn recording(&self) -> Recording {
        let mut sends = Vec::new();
        for trip in &self.trips {
            let hops = trip.path.len() - 1;
            for (index, message) in trip.messages.iter().enumerate() {
                let (hop, forward) =
                    if index < hops { (index, true) } else { (2 * hops - 1 - index, false) };
                let time =
                    trip.time + HOP * index as f64 + if forward { 0.0 } else { trip.delay - HOP };
                let pair = (trip.path[hop], trip.path[hop + 1]);
                if self.vantage.is_none_or(|node| node == pair.0 || node == pair.1) {
                    sends.extend(message.as_ref().map(|message| (time, pair, forward, message)));
                }
            }
        }
        sends.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut recording = Recording::new();
        let mut links = BTreeMap::new();
        for &(_, (from, to), ..) in &sends {
            if !links.contains_key(&(from, to)) && !links.contains_key(&(to, from)) {
                links.insert((from, to), self.link(&mut recording, from, to, 40_000 + links.len()));
            }
        }
        for (time, (from, to), forward, message) in sends {
            let (link, along) = links
                .get(&(from, to))
                .map_or_else(|| (links[&(to, from)], false), |&link| (link, true));
            recording.send(link, along == forward, time, &message.encode());
        }
        recording
    }

    fn link(&self, recording: &mut Recording, from: &str, to: &str, port: usize) -> Link {
        let (a, b) = (format!("{}:{port}", address(from)), format!("{}:3868", address(to)));
        if self.midway {
            return recording.join(Transport::Tcp, &a, &b);
        }
        let link = recording.connect(Transport::Tcp, &a, &b);
        let hello = Message::request(257, 0, 0, from);
        recording.send(link, true, 0.0, &hello.encode());
        recording.send(link, false, 0.0, &hello.answer(to, 2001).encode());
        link
    }
}

/// Each node has one address, which follows from its name.
pub fn address(node: &str) -> String {
    let known = [MME, MME2, DRA, DRA2, HSS, HSS2].iter().position(|&known| known == node);
    let hash =
        || 10 + node.bytes().fold(0, |sum: usize, byte| (sum * 31 + usize::from(byte)) % 241);
    format!("192.0.2.{}", known.map_or_else(hash, |index| index + 1))
}
