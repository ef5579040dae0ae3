//! Works out who sent and who received each message of a log that has no addresses.
//!
//! A request goes from its Origin-Host to that of its answer, so it waits until that has shown.
//! Each party gets a made-up address, and each pair of them a connection.

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr};

use foldhash::HashMap;

use crate::capture::{FrameId, FrameTime};
use crate::diameter::codes::{avp, command};
use crate::diameter::{Header, Message};
use crate::limits;
use crate::net::{ConnInfo, Transport};
use crate::time::Time;

/// How far ahead an answer is looked for.
const MOST_MESSAGES: usize = 1_024;
const MOST_BYTES: usize = 8 << 20;
const LONGEST_WAIT: Time = Time::seconds(30);

type Name = Box<[u8]>;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Party {
    Host(Name),
    /// Sends requests with this many Route-Records. They say who came before it, and not who it is.
    Agent(usize),
    /// Whoever this host talks to.
    PeerOf(Name),
}

/// Command, Hop-by-Hop Id and End-to-End Id.
type Ids = (u32, u32, u32);

/// Its Session-Id, its sender and its receiver.
type GivenRequest = (Option<Name>, [Party; 2]);

pub(super) struct Waiting {
    pub bytes: Vec<u8>,
    pub when: FrameTime,
    pub earlier_frames: Vec<FrameId>,
    pub transport: Transport,
    header: Header,
    origin: Name,
    session: Option<Name>,
    destination: Option<Name>,
    route_length: usize,
    /// It has a Route-Record of another host, or an earlier copy.
    is_relayed: bool,
}

impl Waiting {
    fn ids(&self) -> Ids {
        (self.header.command, self.header.hop_by_hop, self.header.end_to_end)
    }
}

#[derive(Default)]
pub(super) struct Unaddressed {
    queue: VecDeque<Waiting>,
    bytes: usize,
    pending: HashMap<Ids, Vec<GivenRequest>>,
    pending_count: usize,
    /// By party and application.
    latest_peers: HashMap<(Party, u32), Party>,
    /// By the length of its route, where a CER or DWR has named it.
    agents: HashMap<usize, Party>,
    /// The peer of each host in those exchanges; `None` if it has several.
    neighbours: HashMap<Party, Option<Party>>,
    addresses: HashMap<Party, SocketAddr>,
    /// text2pcap's, which go to the first two parties.
    unused: Vec<SocketAddr>,
}

fn name(bytes: &[u8]) -> Name {
    let end = bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    bytes[..end.min(limits::IDENTITY_BYTES)].to_ascii_lowercase().into()
}

impl Unaddressed {
    pub fn push(
        &mut self,
        bytes: &[u8],
        when: FrameTime,
        earlier_frames: &[FrameId],
        conn: &ConnInfo,
    ) {
        let Some(message) = Message::parse(bytes) else { return };
        if self.addresses.is_empty() && conn.addresses[0] != conn.addresses[1] {
            self.unused = vec![conn.addresses[1], conn.addresses[0]];
        }
        let text = |code| message.find(code).map(|avp| name(avp.data));
        let origin = text(avp::ORIGIN_HOST).unwrap_or_default();
        let route =
            message.avps().flatten().filter(|avp| (avp.vendor, avp.code) == (0, avp::ROUTE_RECORD));
        self.bytes += bytes.len();
        self.queue.push_back(Waiting {
            bytes: bytes.into(),
            when,
            earlier_frames: earlier_frames.into(),
            transport: conn.transport,
            header: message.header,
            session: text(avp::SESSION_ID),
            destination: text(avp::DESTINATION_HOST),
            route_length: route.clone().count(),
            is_relayed: route.clone().any(|hop| name(hop.data) != origin),
            origin,
        });
    }

    pub fn is_idle(&self) -> bool {
        self.queue.is_empty()
    }

    /// The next message that need wait no longer, with its source and destination.
    pub fn pop(&mut self, is_end: bool) -> Option<(Waiting, [SocketAddr; 2])> {
        let (first, last) = (self.queue.front()?, self.queue.back()?);
        let is_due = is_end
            || self.queue.len() > MOST_MESSAGES
            || self.bytes > MOST_BYTES
            || last.when.clock - first.when.clock > LONGEST_WAIT;
        if !is_due && first.header.is_request() && self.answer_to(first).is_none() {
            return None;
        }
        let first = self.queue.pop_front()?;
        self.bytes -= first.bytes.len();
        if self.pending_count >= limits::PENDING_REQUESTS
            || self.latest_peers.len() >= limits::RELAY_PAIRS
        {
            (self.pending, self.pending_count, self.latest_peers, self.neighbours) =
                Default::default();
        }
        let parties =
            if first.header.is_request() { self.request(&first) } else { self.answer(&first) };
        for [own, peer] in [[0, 1], [1, 0]] {
            if command::is_peer_control(first.header.command) {
                let known = self
                    .neighbours
                    .entry(parties[own].clone())
                    .or_insert(Some(parties[peer].clone()));
                known.take_if(|known| *known != parties[peer]);
            }
            self.latest_peers
                .insert((parties[own].clone(), first.header.application), parties[peer].clone());
        }
        Some((first, parties.map(|party| self.address(party))))
    }

    fn answer_to(&self, request: &Waiting) -> Option<&Waiting> {
        self.queue.iter().find(|later| {
            let is_same_session = later.session.is_none() || later.session == request.session;
            !later.header.is_request() && later.ids() == request.ids() && is_same_session
        })
    }

    fn request(&mut self, request: &Waiting) -> [Party; 2] {
        let sender = match request.is_relayed {
            true => self.agent(request.route_length),
            false => Party::Host(request.origin.clone()),
        };
        let copy = self.queue.iter_mut().find(|later| {
            let is_same = later.header.end_to_end == request.header.end_to_end
                && later.origin == request.origin;
            later.header.is_request() && is_same && later.route_length > request.route_length
        });
        let onward = copy.map(|copy| {
            copy.is_relayed = true;
            copy.route_length
        });
        if let (Some(length), Some(Some(neighbour)), false) =
            (onward, self.neighbours.get(&sender), request.is_relayed)
        {
            self.agents.entry(length).or_insert(neighbour.clone());
        }
        let agent = onward.map(|length| self.agent(length));
        let answerer = || {
            self.answer_to(request).map(|answer| &answer.origin).or(request.destination.as_ref())
        };
        let receiver = agent.or_else(|| answerer().map(|host| Party::Host(host.clone())));
        let receiver = receiver
            .filter(|receiver| *receiver != sender)
            .unwrap_or_else(|| self.latest_peer(&sender, request));
        let parties = [sender, receiver];
        self.pending
            .entry(request.ids())
            .or_default()
            .push((request.session.clone(), parties.clone()));
        self.pending_count += 1;
        parties
    }

    fn answer(&mut self, answer: &Waiting) -> [Party; 2] {
        let Some(requests) = self.pending.get_mut(&answer.ids()) else {
            let sender = Party::Host(answer.origin.clone());
            let receiver = self.latest_peer(&sender, answer);
            return [sender, receiver];
        };
        // Where an agent keeps the Hop-by-Hop Id, the later hop is answered first.
        let mut recent = (0..requests.len()).rev().take(MOST_MESSAGES);
        let index =
            recent.find(|&index| requests[index].0 == answer.session).unwrap_or(requests.len() - 1);
        let (_, [requester, answerer]) = requests.remove(index);
        if requests.is_empty() {
            self.pending.remove(&answer.ids());
        }
        self.pending_count -= 1;
        [answerer, requester]
    }

    fn agent(&self, route_length: usize) -> Party {
        self.agents.get(&route_length).cloned().unwrap_or(Party::Agent(route_length))
    }

    fn latest_peer(&self, party: &Party, message: &Waiting) -> Party {
        let known = self.latest_peers.get(&(party.clone(), message.header.application));
        known.cloned().unwrap_or_else(|| Party::PeerOf(message.origin.clone()))
    }

    /// In 0.0.0.0/8, which no real node has. Those past the limit share one.
    fn address(&mut self, party: Party) -> SocketAddr {
        let made_up =
            SocketAddr::new(Ipv4Addr::from_bits(self.addresses.len() as u32 + 1).into(), 3868);
        if self.addresses.len() >= limits::IDENTITIES {
            return self.addresses.get(&party).copied().unwrap_or(made_up);
        }
        *self.addresses.entry(party).or_insert_with(|| self.unused.pop().unwrap_or(made_up))
    }
}
