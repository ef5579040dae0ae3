//! Scripts traffic and connection events on TCP, in any order.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::support::message::{Message, realm_of};
use crate::support::wire::packet::{self, ACK, FIN, RST, SYN};
use crate::support::wire::{Link, Recording, Transport};
use crate::testing::documents::{Incident, Report, report_of};
pub use crate::testing::*;

pub type Name = &'static str;

pub enum Act {
    /// A handshake, with nothing after it.
    Connect,
    Send(Message),
    /// The packet is lost after the probe, and sent again this much later.
    SendTwice(Message, f64),
    Close,
    Reset,
    /// A SYN that gets a RST.
    Refused,
}

/// What happens to one request.
#[derive(Clone)]
pub struct Treatment {
    /// The time that each agent takes to pass it on, and the last node to answer.
    pub in_agent: f64,
    pub in_server: f64,
    /// `None` for no answer.
    pub result: Option<u32>,
    pub command: u32,
    /// For the answer, and for the request.
    pub answer_avps: Vec<Avp>,
    pub request_avps: Vec<Avp>,
    pub path: Vec<Name>,
    pub is_retransmitted: bool,
}

#[derive(Default)]
pub struct Script {
    /// Each with the node that acts, and its peer.
    acts: Vec<(f64, Name, Name, Act)>,
    requests: u32,
}

impl Script {
    /// Each pair exchanges capabilities at time 0.
    pub fn linking(pairs: &[(Name, Name)]) -> Script {
        let mut script = Script::default();
        pairs.iter().for_each(|&(from, to)| script.open(0.0, from, to, 2001));
        script
    }

    /// Two clients, an agent and two servers.
    pub fn relayed() -> Script {
        Script::linking(&[(MME, DRA), (MME2, DRA), (DRA, HSS), (DRA, HSS2)])
    }

    pub fn act(&mut self, time: f64, by: Name, peer: Name, act: Act) {
        self.acts.push((time, by, peer, act));
    }

    /// Takes out what would have been done at these times, by and to these nodes.
    pub fn cancel(&mut self, is_meant: impl Fn(f64, Name, Name) -> bool) {
        self.acts.retain(|act| !is_meant(act.0, act.1, act.2));
    }

    pub fn open(&mut self, time: f64, from: Name, to: Name, result: u32) {
        self.act(time, from, to, Act::Connect);
        let offer = Message::request(257, 0, 0, from).with(uint32(258, S6A));
        self.act(time + 0.001, to, from, Act::Send(offer.answer(to, result).with(uint32(258, 4))));
        self.act(time, from, to, Act::Send(offer));
    }

    /// Even traffic that is answered in 10 ms, unless `treat` says otherwise by number and time.
    pub fn traffic(
        &mut self,
        span: Range<f64>,
        rate: f64,
        path: &[Name],
        mut treat: impl FnMut(usize, f64, &mut Treatment),
    ) {
        for (number, time) in Scenario::ticks(span, rate) {
            self.request(time, path, |treatment| treat(number, time, treatment));
        }
    }

    pub fn calm(&mut self, span: Range<f64>, rate: f64, path: &[Name]) {
        self.traffic(span, rate, path, |_, _, _| {});
    }

    pub fn request(&mut self, mut time: f64, path: &[Name], treat: impl FnOnce(&mut Treatment)) {
        let (answer_avps, request_avps) = Default::default();
        let mut it = Treatment {
            in_agent: 0.001,
            in_server: 0.01,
            result: Some(2001),
            command: 316,
            answer_avps,
            request_avps,
            path: path.to_vec(),
            is_retransmitted: false,
        };
        treat(&mut it);
        self.requests += 1;
        let (client, last) = (path[0], it.path[it.path.len() - 1]);
        let mut request = Message::request(it.command, S6A, self.requests, client)
            .with(text(263, &format!("{client};{}", self.requests)))
            .with(text(283, realm_of(path[path.len() - 1])));
        request = it.request_avps.into_iter().fold(request, Message::replacing);
        let answer = it.result.map(|result| request.answer(last, result).with_all(it.answer_avps));
        for (index, hop) in it.path.windows(2).enumerate() {
            let is_last = index + 2 == it.path.len();
            let act = match is_last && it.is_retransmitted {
                true => Act::SendTwice(request.clone(), it.in_server),
                false => Act::Send(request.clone()),
            };
            self.act(time, hop[0], hop[1], act);
            request = request.with(text(282, hop[0]));
            time += if is_last { it.in_server } else { it.in_agent };
        }
        for (hop, answer) in it.path.windows(2).rev().zip(answer.iter().cycle()) {
            self.act(time, hop[1], hop[0], Act::Send(answer.clone()));
            time += 0.0005;
        }
    }

    pub fn recording(&self) -> Recording {
        let mut acts: Vec<_> = self.acts.iter().collect();
        acts.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut recording, mut links) = (Recording::new(), BTreeMap::<_, (Link, bool)>::new());
        for (number, &(time, by, peer, ref act)) in acts.into_iter().enumerate() {
            let ends = || {
                [
                    format!("{}:{}", address(by), 10_000 + number % 50_000),
                    format!("{}:3868", address(peer)),
                ]
            };
            let known = links.get(&(by, peer)).copied();
            match (act, known) {
                (Act::Connect, _) => {
                    let link = recording.join(Transport::Tcp, &ends()[0], &ends()[1]);
                    recording.handshake(link, time);
                    links.extend([((by, peer), (link, true)), ((peer, by), (link, false))]);
                }
                (Act::Refused, _) => {
                    let [from, to] = ends().map(|end| end.parse().unwrap());
                    recording.push(time, &packet::tcp(from, to, 7, 0, SYN, &[]));
                    recording.push(time, &packet::tcp(to, from, 0, 8, RST | ACK, &[]));
                }
                (_, None) => panic!("{by} has no link to {peer}"),
                (Act::Send(message), Some((link, side))) => {
                    recording.send(link, side, time, &message.encode())
                }
                (Act::SendTwice(message, later), Some((link, side))) => {
                    recording.send(link, side, time, &message.encode());
                    let mut again = recording.packets[recording.packets.len() - 1].clone();
                    again.time += later - 0.005;
                    recording.packets.push(again);
                }
                (Act::Reset, Some((link, side))) => {
                    recording.segment(link, side, time, RST | ACK, &[])
                }
                (Act::Close, Some((link, side))) => {
                    [side, !side]
                        .into_iter()
                        .for_each(|side| recording.segment(link, side, time, FIN | ACK, &[]));
                }
            }
        }
        recording.packets.sort_by(|a, b| a.time.total_cmp(&b.time));
        recording
    }

    pub fn report(&self) -> Report {
        report_of(&self.recording())
    }

    /// Its only incident, which must be this one.
    #[track_caller]
    pub fn shows(&self, kind: &str, node: &str, start: f64) -> Incident {
        let incidents = self.report().check.incidents;
        let found: Vec<_> = incidents.iter().map(|it| (it.kind.name(), it.node.as_str())).collect();
        assert_eq!(found, [(kind, node)], "{incidents:#?}");
        assert!((incidents[0].start - start).abs() <= 1.0, "{incidents:#?}");
        incidents[0].clone()
    }

    #[track_caller]
    pub fn is_calm(&self) {
        let report = self.report();
        assert!(report.check.capture.messages > 0);
        assert_eq!(report.check.incidents, []);
    }
}

/// All that is said of an incident.
#[track_caller]
pub fn says(incident: &Incident, phrases: &[&str]) {
    let mentions =
        incident.triggers.iter().chain(&incident.effects).map(|mention| &mention.message);
    let all: Vec<_> =
        [&incident.message].into_iter().chain(mentions).chain(&incident.notes).cloned().collect();
    for phrase in phrases {
        assert!(all.join(" ").contains(phrase), "{phrase:?} is not in {all:#?}");
    }
}
