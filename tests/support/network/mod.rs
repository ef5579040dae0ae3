//! A seeded simulator of Diameter networks whose nodes follow RFC 7683 and 8581 to 8583, unless
//! they are given a [`Fault`].

mod encode;
mod engine;
mod exchange;
mod queue;
mod random;
mod reacting;
mod reporting;
mod routing;
mod storm;
mod tap;

use std::ops::Range;

use super::wire::{Packet, Recording, Transport};
pub use queue::Capacity;
pub use tap::{Loss, Tap};

/// A node's place in [`Network::nodes`].
pub type Id = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Support {
    Plain,
    /// RFC 7683.
    Doic,
    /// RFC 8581 as well.
    Peer,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Client,
    Agent,
    Server,
}

/// A report's type, numbered as on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Host,
    Realm,
    Peer,
}

/// Whose names an agent replaces with its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hiding {
    Clients,
    Servers,
    /// The same as for clients, with the Session-Id rewritten and the Route-Records kept.
    Sessions,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Announces support, and never abates.
    Deaf,
    /// Sends at three times the maximum rate.
    Speeding,
    ForwardsPeerReports,
    ForwardsPeerLoads,
    KeepsSourceId,
    DropsSilently,
    RejectsWithWrongCode,
    IgnoresLoad,
    /// Changes its report under the same sequence number.
    KeepsNumber,
    /// Counts from zero again in the middle of an episode.
    LosesCount,
    /// Never renews its report, but goes on sending it.
    RepeatsStaleReport,
    /// Never reports to the network's first node.
    WithholdsReport,
}

/// The requests that an endpoint wants to send.
#[derive(Clone, Debug)]
pub struct Demand {
    /// Requests a second.
    pub rate: f64,
    /// They arrive at random, this many at a time.
    pub burst: u32,
    pub targets: Vec<Id>,
    /// The share that names a target; the rest name only its realm.
    pub host_routed: f64,
    /// When the rate is multiplied, and by what.
    pub surge: Option<(Range<f64>, f64)>,
    /// The seconds over which a surge builds up and dies down.
    pub climb: f64,
    /// How far the rate wanders: the standard deviation of its logarithm.
    pub wander: f64,
    /// How often a user tries again after being turned away or timed out.
    pub retries: u32,
    /// After a timeout it sends the same request again, with the T flag.
    pub retransmits: bool,
    /// Requests carry DRMP.
    pub priorities: bool,
}

impl Demand {
    /// By how much the surge multiplies the rate at this time.
    fn surge_at(&self, now: f64) -> f64 {
        let Some((span, factor)) = &self.surge else { return 1.0 };
        let progress = |since: f64| if since < 0.0 { 0.0 } else { (since / self.climb).min(1.0) };
        1.0 + (factor - 1.0) * (progress(now - span.start) - progress(now - span.end))
    }

    pub fn new(rate: f64, targets: &[Id], host_routed: f64) -> Demand {
        let targets = targets.to_vec();
        Demand {
            rate,
            burst: 1,
            targets,
            host_routed,
            surge: None,
            climb: 0.0,
            wander: 0.0,
            retries: 0,
            retransmits: false,
            priorities: false,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Episode {
    pub kind: Kind,
    pub span: Range<f64>,
    /// The percentages asked for, each for an equal part of the span.
    pub levels: Vec<u32>,
    pub validity: u32,
    /// It is left to expire, and not ended by validity zero.
    pub expires: bool,
    /// Under the rate algorithm, the percentages are taken off this rate.
    pub full_rate: u32,
}

impl Episode {
    pub fn new(kind: Kind, span: Range<f64>, levels: &[u32]) -> Episode {
        Episode { kind, span, levels: levels.to_vec(), validity: 10, expires: false, full_rate: 40 }
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub name: String,
    pub role: Role,
    pub support: Support,
    /// It offers the rate algorithm, and selects it when offered.
    pub rate: bool,
    /// It reports this load when not overloaded, and weighs its next hops by theirs.
    pub load: Option<u64>,
    pub demand: Option<Demand>,
    /// In time order.
    pub episodes: Vec<Episode>,
    /// It uses only the first of its next hops that is up.
    pub standby: bool,
    pub diverts: bool,
    /// It abates the least important requests first, and not at random.
    pub triages: bool,
    /// The seconds over which it returns to full rate.
    pub ramp: f64,
    pub hides: Option<Hiding>,
    /// When it freezes. Its peers reset their connections a moment later.
    pub fails_at: Option<f64>,
    /// It gives up on an answer after this long, and drops it if it comes.
    pub timeout: Option<f64>,
    /// It gives the requests that it relays new End-to-End Ids.
    pub renumbers: bool,
    /// Without this, it is never slow.
    pub capacity: Option<Capacity>,
    pub fault: Option<Fault>,
}

#[derive(Clone, Debug)]
pub struct Network {
    pub seed: u64,
    pub seconds: f64,
    pub nodes: Vec<Node>,
    /// The first node of each connects to the second.
    pub links: Vec<(Id, Id, Transport)>,
    /// Credit-Control sessions, in place of S6a's independent requests.
    pub sessions: bool,
    pub watchdogs: bool,
    /// Reports are numbered by the clock, and each answer has a new Load-Value.
    pub never_repeats: bool,
    /// The share of messages on TCP that are sent in two segments.
    pub split_share: f64,
    pub tap: Tap,
}

/// What really happened.
#[derive(Clone, Debug, Default)]
pub struct Truth {
    /// Requests and answers of the application on the tapped links.
    pub messages: u64,
    pub throttled: u64,
    pub diverted: u64,
    pub failed_over: u64,
    pub timed_out: u64,
    pub retried: u64,
    /// The highest reduction that any queue led to.
    pub highest_level: u32,
    pub lost_packets: u64,
    /// Every reacting entry at the end, such as "mme1.example.org host hss1.example.net active".
    pub entries: Vec<String>,
}

impl Network {
    pub fn new(seed: u64, seconds: f64) -> Network {
        let (nodes, links, tap) = (Vec::new(), Vec::new(), Tap::default());
        Network {
            seed,
            seconds,
            nodes,
            links,
            sessions: false,
            watchdogs: false,
            never_repeats: false,
            split_share: 0.0,
            tap,
        }
    }

    /// Adds a node, whose realm is all after its name's first label.
    pub fn add(&mut self, role: Role, name: &str, support: Support) -> Id {
        self.nodes.push(Node {
            name: name.into(),
            role,
            support,
            rate: false,
            load: None,
            demand: None,
            episodes: Vec::new(),
            standby: false,
            diverts: true,
            triages: false,
            ramp: 2.0,
            hides: None,
            fails_at: None,
            timeout: None,
            renumbers: false,
            capacity: None,
            fault: None,
        });
        self.nodes.len() - 1
    }

    /// Connects each of `from` to each of `to`, over TCP.
    pub fn connect(&mut self, from: &[Id], to: &[Id]) {
        for &a in from {
            self.links.extend(to.iter().map(|&b| (a, b, Transport::Tcp)));
        }
    }

    /// Hands over each captured packet as it is made, so a run of any length takes little memory.
    pub fn stream(&self, mut sink: impl FnMut(Packet)) -> Truth {
        engine::Engine::new(self, &mut sink).run()
    }

    pub fn record(&self) -> (Recording, Truth) {
        let mut recording = Recording::new();
        let truth = self.stream(|packet| recording.packets.push(packet));
        (recording, truth)
    }

    fn realm(&self, node: Id) -> &str {
        super::message::realm_of(&self.nodes[node].name)
    }

    /// Stands for a node's realm: the first node that is in it.
    fn realm_id(&self, node: Id) -> Id {
        (0..node).find(|&other| self.realm(other) == self.realm(node)).unwrap_or(node)
    }
}
