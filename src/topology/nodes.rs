//! Who is who: groups connection ends into nodes, names them, and says what each supports.

use std::net::{IpAddr, SocketAddr};

use foldhash::{HashMap, HashSet};

use super::connections::Links;
use super::evidence::Clues;
use super::grouping::Groups;
use super::naming::{self, Basis, Naming};
use crate::diameter::overload::SourceField;
use crate::diameter::{Name, Names};
use crate::net::End;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum NodeId {
    /// A node with connections in the capture, by its first end.
    Linked(End),
    /// A host that is known only as the Origin-Host of relayed messages.
    Remote(Name),
    /// Whatever is at this end, where the name that we have for it may be another's.
    Address(End),
}

/// A name that the user gives to an address, or to an address and port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct GivenName {
    pub address: IpAddr,
    pub port: Option<u16>,
    pub name: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Node {
    pub id: NodeId,
    pub ends: Vec<End>,
    pub naming: Option<Naming>,
    /// A SourceID, not an Origin-Host, gave it a guessed name.
    pub named_by_source: bool,
    /// It is an agent seen on both sides.
    pub relays: bool,
    /// Some answer of its had no features though its request did.
    pub sent_bare_answer: bool,
    /// The SourceIDs that it was seen to write and that count as its own.
    pub aliases: Vec<Name>,
    /// The applications in which it is proven to support peer reports, and load.
    pub peer_support: Vec<u32>,
    pub load_support: Vec<u32>,
}

impl Node {
    pub fn name(&self) -> Option<Name> {
        self.naming.map(|naming| naming.name)
    }

    pub fn is_guessed(&self) -> bool {
        self.naming.is_some_and(|naming| naming.basis == Basis::Guessed)
    }

    /// It may be a relay, with the node that we take it for behind it.
    pub fn is_doubtful(&self) -> bool {
        !self.relays && (self.naming.is_none() || self.is_guessed())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Placement {
    node: u32,
    stated: Option<Naming>,
    /// Requests pass between it and an end that cannot be the same node, so a hop is missing.
    beside_hidden_hop: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Topology {
    nodes: Vec<Node>,
    ends: Vec<Placement>,
    by_name: HashMap<Name, NodeId>,
    /// Addresses that several nodes have.
    shared: HashSet<IpAddr>,
}

impl Topology {
    pub fn resolve(
        links: &Links,
        clues: &Clues,
        names: &mut Names,
        given: &[GivenName],
    ) -> Topology {
        let stated: Vec<_> = links
            .ends()
            .map(|end| naming::stated(clues.end(end), given_name(given, links, end, names)))
            .collect();
        let (mut groups, split) = group(links, clues, &stated);
        let namings = name_groups(&mut groups, clues, &stated);
        let mut topology = Topology::default();
        let placement =
            |(stated, beside_hidden_hop)| Placement { node: 0, stated, beside_hidden_hop };
        topology.ends = stated.into_iter().zip(split).map(placement).collect();
        let mut owners = HashMap::default();
        for ends in groups.all() {
            let best = ends
                .iter()
                .filter_map(|end| namings[end.index()])
                .min_by_key(|(naming, _)| naming.basis);
            let id = NodeId::Linked(ends[0]);
            for &end in &ends {
                topology.ends[end.index()].node = topology.nodes.len() as u32;
                let others = links
                    .addresses(end)
                    .map(|address| address.ip())
                    .filter(|&ip| *owners.entry(ip).or_insert(id) != id);
                topology.shared.extend(others);
            }
            if let Some((naming, _)) = best {
                // Where a client and its server claim one name, answers come from the server.
                let answers = ends.iter().any(|&end| clues.end(end.peer()).sent_requests);
                let known = topology.by_name.entry(naming.name).or_insert(id);
                *known = if answers { id } else { *known };
            }
            topology.nodes.push(Node {
                id,
                naming: best.map(|best| best.0),
                named_by_source: best.is_some_and(|best| best.1),
                relays: ends.iter().any(|&end| {
                    clues.end(end).relays && !topology.ends[end.index()].beside_hidden_hop
                }),
                sent_bare_answer: ends.iter().any(|&end| clues.end(end).sent_bare_answer),
                ends,
                aliases: Vec::new(),
                peer_support: Vec::new(),
                load_support: Vec::new(),
            });
        }
        links.ends().for_each(|end| topology.prove_support(end, clues, names));
        topology
    }

    fn prove_support(&mut self, end: End, clues: &Clues, names: &Names) {
        for source in &clues.sources(end).sent {
            let alias = source.added && !self.contradicts(end, source.name, names);
            let node = &mut self.nodes[self.ends[end.index()].node as usize];
            if alias {
                add_once(&mut node.aliases, source.name);
            }
            if alias || node.name() == Some(source.name) {
                let proven = if source.field == SourceField::Load {
                    &mut node.load_support
                } else {
                    &mut node.peer_support
                };
                add_once(proven, source.application);
            }
        }
    }

    /// Whether this end's stated name shows that `source` is not its own.
    pub fn contradicts(&self, end: End, source: Name, names: &Names) -> bool {
        self.ends[end.index()].stated.is_some_and(|stated| {
            // A front end may speak for the host whose requests it sends.
            let clearly =
                || source == names.first_label(stated.name) || self.is_other_node(end, source);
            source != stated.name && (!stated.basis.is_inferred() || clearly())
        })
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    #[inline]
    pub fn node(&self, end: End) -> &Node {
        &self.nodes[self.ends[end.index()].node as usize]
    }

    pub fn linked(&self, id: NodeId) -> Option<&Node> {
        if let NodeId::Linked(end) = self.current(id) { Some(self.node(end)) } else { None }
    }

    /// The node with this identity, be it on a captured link or beyond.
    pub fn named(&self, name: Name) -> NodeId {
        self.by_name.get(&name).copied().unwrap_or(NodeId::Remote(name))
    }

    /// What an id from an earlier topology stands for in this one.
    pub fn current(&self, id: NodeId) -> NodeId {
        match id {
            NodeId::Address(end) if self.node(end).is_guessed() => id,
            NodeId::Linked(end) | NodeId::Address(end) => self.node(end).id,
            NodeId::Remote(name) => self.named(name),
        }
    }

    pub fn stated(&self, end: End) -> Option<Naming> {
        self.ends[end.index()].stated
    }

    pub fn is_beside_hidden_hop(&self, end: End) -> bool {
        self.ends[end.index()].beside_hidden_hop
    }

    pub fn is_other_node(&self, end: End, name: Name) -> bool {
        self.node(end).name() != Some(name) && self.by_name.contains_key(&name)
    }

    pub fn name(&self, id: NodeId) -> Option<Name> {
        match self.current(id) {
            NodeId::Linked(end) => self.node(end).name(),
            NodeId::Remote(name) => Some(name),
            NodeId::Address(_) => None,
        }
    }

    pub fn is_inferred(&self, id: NodeId) -> bool {
        match self.current(id) {
            NodeId::Linked(end) => {
                self.node(end).naming.is_some_and(|naming| naming.basis.is_inferred())
            }
            NodeId::Remote(_) => true,
            NodeId::Address(_) => false,
        }
    }

    /// Its identity, or else its address, with the port where another node shares that.
    pub fn label(&self, id: NodeId, links: &Links, names: &Names) -> String {
        match (self.current(id), self.name(id)) {
            (NodeId::Remote(name), _) | (_, Some(name)) => names.text(name).into(),
            (NodeId::Linked(end) | NodeId::Address(end), None) => match links.address(end) {
                address if self.shared.contains(&address.ip()) => address.to_string(),
                address => address.ip().to_string(),
            },
        }
    }
}

fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) {
    /// No real node has more identities or applications, and the lists are searched.
    const LONGEST: usize = 256;
    if list.len() < LONGEST && !list.contains(&item) {
        list.push(item);
    }
}

fn given_name(given: &[GivenName], links: &Links, end: End, names: &mut Names) -> Option<Name> {
    let fits = |given: &&GivenName| {
        let is_at = |at: SocketAddr| {
            given.address == at.ip() && given.port.is_none_or(|port| port == at.port())
        };
        links.addresses(end).any(is_at)
    };
    names
        .intern(given.iter().filter(fits).max_by_key(|given| given.port.is_some())?.name.as_bytes())
}

/// Also says, for each end, whether it was refused to an end that it exchanges requests with.
fn group(links: &Links, clues: &Clues, stated: &[Option<Naming>]) -> (Groups, Vec<bool>) {
    let name = |end: End| stated[end.index()].map(|naming| naming.name);
    let mut groups = Groups::new(links.ends().map(name).collect());
    // The surest ties come first, since a later one is refused where it contradicts them.
    let place = |end: End, address| (address, links.link(end).connection.tunnel);
    let places = || {
        links
            .ends()
            .flat_map(|end| links.addresses(end).map(move |address| (place(end, address), end)))
    };
    groups.join_by(places().filter_map(|(place, end)| Some(((name(end)?, place), end))).collect());
    // An identity that both ends of a connection claim is split into its listeners and the rest.
    let listens = |end: End| links.address(end).port() < links.address(end.peer()).port();
    let two_sided: HashSet<Name> = links
        .ends()
        .filter_map(|end| name(end).filter(|_| name(end) == name(end.peer())))
        .collect();
    let identity =
        |end| name(end).map(|name| ((name, two_sided.contains(&name) && listens(end)), end));
    groups.join_by(links.ends().filter_map(identity).collect());
    let mut split = vec![false; stated.len()];
    for (arrival, departure) in clues.all_relays() {
        if !groups.join(arrival, departure) {
            (split[arrival.index()], split[departure.index()]) = (true, true);
        }
    }
    groups.join_by(places().collect());
    (groups, split)
}

/// Gives each end its group's name, then joins the groups that turn out to have the same one.
fn name_groups(
    groups: &mut Groups,
    clues: &Clues,
    stated: &[Option<Naming>],
) -> Vec<Option<(Naming, bool)>> {
    let mut namings: Vec<_> =
        stated.iter().map(|naming| naming.map(|naming| (naming, false))).collect();
    let mut unnamed = groups.all();
    unnamed.retain(|ends| ends.iter().all(|end| stated[end.index()].is_none()));
    for agents in [true, false] {
        let taken: HashSet<Name> =
            namings.iter().flatten().map(|(naming, _)| naming.name).collect();
        let mut named = Vec::new();
        for ends in
            unnamed.iter().filter(|ends| ends.iter().any(|&end| clues.end(end).relays) == agents)
        {
            let found = if agents {
                naming::shown(ends, clues, &taken).map(|naming| (naming, false))
            } else {
                naming::guessed(ends, clues, &taken)
            };
            namings[ends[0].index()] = found;
            named.extend(found.map(|(naming, _)| (naming.name, ends[0])));
        }
        groups.join_by(named);
    }
    namings
}
