//! The capture: which links it sees, from when, and what it misses.

use std::ops::Range;

use fastrand::Rng;

use super::super::message::Message;
use super::super::wire::{Link, Packet, Recording, Transport};
use super::{Id, Network};

#[derive(Clone, Debug, Default)]
pub struct Tap {
    /// Only this node's links are captured.
    pub at: Option<Id>,
    /// When the capture starts. Connections come up at 0.
    pub from: f64,
    pub loss: Loss,
}

#[derive(Clone, Debug, Default)]
pub enum Loss {
    #[default]
    None,
    /// Each packet is missed with this chance.
    Random(f64),
    /// This share of the packets is missed, in runs of about this length.
    Bursts(f64, f64),
    /// Every packet in this time is missed.
    During(Range<f64>),
}

pub struct Probe<'a> {
    network: &'a Network,
    sink: &'a mut dyn FnMut(Packet),
    recording: Recording,
    /// For each of the network's links, if it is captured.
    links: Vec<Option<Link>>,
    /// Its own, so that the traffic is the same however it is captured.
    rng: Rng,
    is_in_burst: bool,
    pub lost: u64,
}

impl<'a> Probe<'a> {
    /// Brings every connection up.
    pub fn new(network: &'a Network, sink: &'a mut dyn FnMut(Packet)) -> Probe<'a> {
        let mut recording = Recording::new();
        let links = network.links.iter().enumerate().map(|(index, &(a, b, transport))| {
            let from = format!("192.0.2.{}:{}", a + 1, 40_000 + index);
            let is_seen = network.tap.at.is_none_or(|node| node == a || node == b);
            is_seen.then(|| recording.connect(transport, &from, &format!("192.0.2.{}:3868", b + 1)))
        });
        let (links, rng) = (links.collect(), Rng::with_seed(!network.seed));
        let mut probe = Probe { network, sink, recording, links, rng, is_in_burst: false, lost: 0 };
        (0..network.links.len()).for_each(|link| probe.exchange(link, 257, 0.0));
        probe
    }

    /// A base request from the node that connected, and its answer.
    pub fn exchange(&mut self, link: usize, command: u32, time: f64) {
        let (a, b, _) = self.network.links[link];
        let id = u32::MAX - time as u32;
        let request = Message::request(command, 0, id, &self.network.nodes[a].name);
        self.send(a, b, time, || request.encode());
        self.send(b, a, time, || request.answer(&self.network.nodes[b].name, 2001).encode());
    }

    /// Says whether the link is captured.
    pub fn send(&mut self, from: Id, to: Id, time: f64, bytes: impl FnOnce() -> Vec<u8>) -> bool {
        let joins = |&(a, b, _): &(Id, Id, _)| (a, b) == (from, to) || (a, b) == (to, from);
        let index = self.network.links.iter().position(joins).expect("the nodes are peers");
        let Some(link) = self.links[index] else { return false };
        let (bytes, (client, _, transport)) = (bytes(), self.network.links[index]);
        let share = if transport == Transport::Tcp { self.network.split_share } else { 0.0 };
        let is_split = share > 0.0 && self.rng.f64() < share;
        let (first, rest) =
            bytes.split_at(if is_split { self.rng.usize(1..bytes.len()) } else { 0 });
        for part in [first, rest].into_iter().filter(|part| !part.is_empty()) {
            self.recording.send(link, client == from, time, part);
        }
        self.flush();
        true
    }

    pub fn reset(&mut self, link: usize, time: f64) {
        self.links[link].into_iter().for_each(|link| self.recording.reset(link, time));
        self.flush();
    }

    fn flush(&mut self) {
        let tap = &self.network.tap;
        for packet in self.recording.packets.drain(..).filter(|packet| packet.time >= tap.from) {
            let is_lost = match &tap.loss {
                Loss::None => false,
                Loss::Random(chance) => self.rng.f64() < *chance,
                Loss::Bursts(share, length) => {
                    let chance = if self.is_in_burst {
                        1.0 - 1.0 / length
                    } else {
                        share / (1.0 - share) / length
                    };
                    self.is_in_burst = self.rng.f64() < chance;
                    self.is_in_burst
                }
                Loss::During(span) => span.contains(&packet.time),
            };
            if is_lost { self.lost += 1 } else { (self.sink)(packet) }
        }
    }
}
