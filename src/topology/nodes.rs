//! Who is who: groups connection endpoints into nodes, names them, and says what each supports.

use std::net::{IpAddr, SocketAddr};

use foldhash::{HashMap, HashSet};

use super::connections::Connections;
use super::evidence::EndpointEvidence;
use super::evidence::IdentityEvidence;
use super::grouping::Groups;
use super::naming::{self, Basis, Naming};
use crate::diameter::overload::SourceField;
use crate::diameter::{Identities, Identity};
use crate::net::EndpointId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum NodeId {
    /// A node with connections in the capture, by its first endpoint.
    Linked(EndpointId),
    /// A host that is known only as the Origin-Host of relayed messages.
    Remote(Identity),
    /// Whatever is at this endpoint, where the name that we have for it may be another's.
    Address(EndpointId),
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
    pub endpoints: Vec<EndpointId>,
    pub naming: Option<Naming>,
    /// A SourceID, not an Origin-Host, gave it a guessed name.
    pub named_by_source: bool,
    /// It is an agent seen on both sides.
    pub relays: bool,
    /// Some answer of its had no features though its request did.
    pub sent_bare_answer: bool,
    /// It removes or renumbers host or realm reports that it relays.
    pub alters_reports: bool,
    pub sent_host_load: bool,
    /// The SourceIDs that it was seen to write and that count as its own.
    pub aliases: Vec<Identity>,
    /// The applications in which it is proven to support peer reports, and load.
    pub peer_support: Vec<u32>,
    pub load_support: Vec<u32>,
}

impl Node {
    pub fn name(&self) -> Option<Identity> {
        self.naming.map(|naming| naming.name)
    }

    /// Its name, unless that is only guessed.
    pub fn sure_name(&self) -> Option<Identity> {
        self.name().filter(|_| !self.is_guessed())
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
    /// Requests pass between it and an endpoint that cannot be the same node, so a hop is missing.
    beside_hidden_hop: bool,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Topology {
    nodes: Vec<Node>,
    endpoints: Vec<Placement>,
    by_name: HashMap<Identity, NodeId>,
    /// Addresses that several nodes have.
    shared: HashSet<IpAddr>,
    shared_names: HashSet<Identity>,
    /// Addresses with ports that several nodes have, as those behind a balancer do.
    shared_ports: HashSet<SocketAddr>,
}

impl Topology {
    pub fn resolve(
        connections: &Connections,
        evidence: &IdentityEvidence,
        identities: &mut Identities,
        given: &[GivenName],
    ) -> Topology {
        let stated: Vec<_> = connections
            .endpoints()
            .map(|endpoint| {
                naming::stated(
                    evidence.of(endpoint),
                    evidence.sources(endpoint),
                    given_name(given, connections, endpoint, identities),
                )
            })
            .collect();
        let (mut groups, split) = group(connections, evidence, &stated);
        let namings = name_groups(&mut groups, evidence, &stated);
        let mut topology = Topology::default();
        let placement =
            |(stated, beside_hidden_hop)| Placement { node: 0, stated, beside_hidden_hop };
        topology.endpoints = stated.into_iter().zip(split).map(placement).collect();
        let (mut owners, mut port_owners) = (HashMap::default(), HashMap::default());
        for endpoints in groups.all() {
            let best = endpoints
                .iter()
                .filter_map(|endpoint| namings[endpoint.index()])
                .min_by_key(|(naming, _)| naming.basis);
            let id = NodeId::Linked(endpoints[0]);
            for &endpoint in &endpoints {
                topology.endpoints[endpoint.index()].node = topology.nodes.len() as u32;
                let others = connections
                    .addresses(endpoint)
                    .map(|address| address.ip())
                    .filter(|&ip| *owners.entry(ip).or_insert(id) != id);
                topology.shared.extend(others);
                let address = connections.address(endpoint);
                if *port_owners.entry(address).or_insert(id) != id {
                    topology.shared_ports.insert(address);
                }
            }
            if let Some((naming, _)) = best {
                // Where a client and its server claim one name, answers come from the server.
                let answers =
                    endpoints.iter().any(|&endpoint| evidence.of(endpoint.peer()).sent_requests);
                let known = topology.by_name.entry(naming.name).or_insert(id);
                if *known != id {
                    topology.shared_names.insert(naming.name);
                }
                *known = if answers { id } else { *known };
            }
            let any = |did: fn(&EndpointEvidence) -> bool| {
                endpoints.iter().any(|&endpoint| did(evidence.of(endpoint)))
            };
            topology.nodes.push(Node {
                id,
                naming: best.map(|best| best.0),
                named_by_source: best.is_some_and(|best| best.1),
                relays: endpoints.iter().any(|&endpoint| {
                    evidence.of(endpoint).relays
                        && !topology.endpoints[endpoint.index()].beside_hidden_hop
                }),
                sent_bare_answer: any(|evidence| evidence.sent_bare_answer),
                alters_reports: any(|evidence| evidence.alters_reports),
                sent_host_load: any(|evidence| evidence.sent_host_load),
                endpoints,
                aliases: Vec::new(),
                peer_support: Vec::new(),
                load_support: Vec::new(),
            });
        }
        connections
            .endpoints()
            .for_each(|endpoint| topology.prove_support(endpoint, evidence, identities));
        topology
    }

    fn prove_support(
        &mut self,
        endpoint: EndpointId,
        evidence: &IdentityEvidence,
        identities: &Identities,
    ) {
        for source in &evidence.sources(endpoint).sent {
            let alias = source.added && !self.contradicts(endpoint, source.name, identities);
            let node = &mut self.nodes[self.endpoints[endpoint.index()].node as usize];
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

    /// Whether this endpoint's stated name shows that `source` is not its own.
    pub fn contradicts(
        &self,
        endpoint: EndpointId,
        source: Identity,
        identities: &Identities,
    ) -> bool {
        self.endpoints[endpoint.index()].stated.is_some_and(|stated| {
            // A front end may speak for the host whose requests it sends.
            let clearly = || {
                source == identities.first_label(stated.name)
                    || self.is_other_node(endpoint, source)
            };
            source != stated.name && (!stated.basis.is_inferred() || clearly())
        })
    }

    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    #[inline]
    pub fn node(&self, endpoint: EndpointId) -> &Node {
        &self.nodes[self.endpoints[endpoint.index()].node as usize]
    }

    pub fn linked(&self, id: NodeId) -> Option<&Node> {
        if let NodeId::Linked(endpoint) = self.current(id) {
            Some(self.node(endpoint))
        } else {
            None
        }
    }

    /// The node with this identity, be it on a captured link or beyond.
    pub fn named(&self, name: Identity) -> NodeId {
        self.by_name.get(&name).copied().unwrap_or(NodeId::Remote(name))
    }

    /// What an id from an earlier topology stands for in this one.
    pub fn current(&self, id: NodeId) -> NodeId {
        match id {
            NodeId::Address(endpoint) if self.node(endpoint).is_guessed() => id,
            NodeId::Linked(endpoint) | NodeId::Address(endpoint) => self.node(endpoint).id,
            NodeId::Remote(name) => self.named(name),
        }
    }

    pub fn stated(&self, endpoint: EndpointId) -> Option<Naming> {
        self.endpoints[endpoint.index()].stated
    }

    pub fn is_beside_hidden_hop(&self, endpoint: EndpointId) -> bool {
        self.endpoints[endpoint.index()].beside_hidden_hop
    }

    pub fn is_other_node(&self, endpoint: EndpointId, name: Identity) -> bool {
        self.node(endpoint).name() != Some(name) && self.by_name.contains_key(&name)
    }

    pub fn name(&self, id: NodeId) -> Option<Identity> {
        match self.current(id) {
            NodeId::Linked(endpoint) => self.node(endpoint).name(),
            NodeId::Remote(name) => Some(name),
            NodeId::Address(_) => None,
        }
    }

    pub fn is_inferred(&self, id: NodeId) -> bool {
        match self.current(id) {
            NodeId::Linked(endpoint) => {
                self.node(endpoint).naming.is_some_and(|naming| naming.basis.is_inferred())
            }
            NodeId::Remote(_) => true,
            NodeId::Address(_) => false,
        }
    }

    /// Whether another node claims the same identity, as a client and its server may.
    pub fn shares_name(&self, node: &Node) -> bool {
        node.name().is_some_and(|name| self.shared_names.contains(&name))
    }

    /// Its address, with the port where another node shares that.
    pub fn place(&self, endpoint: EndpointId, connections: &Connections) -> String {
        let own = self.node(endpoint).endpoints.iter().copied();
        let mut addresses =
            [endpoint].into_iter().chain(own).map(|endpoint| connections.address(endpoint));
        match addresses
            .find(|address| !self.shared_ports.contains(address))
            .unwrap_or(connections.address(endpoint))
        {
            address if self.shared.contains(&address.ip()) => address.to_string(),
            address => address.ip().to_string(),
        }
    }

    /// Its identity, or else its place.
    pub fn label(&self, id: NodeId, connections: &Connections, identities: &Identities) -> String {
        match (self.current(id), self.name(id)) {
            (NodeId::Remote(name), _) | (_, Some(name)) => identities.text(name).into(),
            (NodeId::Linked(endpoint) | NodeId::Address(endpoint), None) => {
                self.place(endpoint, connections)
            }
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

fn given_name(
    given: &[GivenName],
    connections: &Connections,
    endpoint: EndpointId,
    identities: &mut Identities,
) -> Option<Identity> {
    let fits = |given: &&GivenName| {
        let is_at = |at: SocketAddr| {
            given.address == at.ip() && given.port.is_none_or(|port| port == at.port())
        };
        connections.addresses(endpoint).any(is_at)
    };
    identities
        .intern(given.iter().filter(fits).max_by_key(|given| given.port.is_some())?.name.as_bytes())
}

/// Also says, for each endpoint, whether it was refused to an endpoint that it exchanges requests with.
fn group(
    connections: &Connections,
    evidence: &IdentityEvidence,
    stated: &[Option<Naming>],
) -> (Groups, Vec<bool>) {
    let name = |endpoint: EndpointId| stated[endpoint.index()].map(|naming| naming.name);
    let mut groups = Groups::new(connections.endpoints().map(name).collect());
    // The surest ties come first, since a later one is refused where it contradicts them.
    for endpoint in connections.endpoints() {
        if let Some(original) = connections.endpoint(endpoint).original {
            groups.join(original, endpoint);
        }
    }
    let place =
        |endpoint: EndpointId, address| (address, connections.of(endpoint).connection.tunnel);
    let places = || {
        connections.endpoints().flat_map(|endpoint| {
            connections.addresses(endpoint).map(move |address| (place(endpoint, address), endpoint))
        })
    };
    groups.join_by(
        places()
            .filter_map(|(place, endpoint)| Some(((name(endpoint)?, place), endpoint)))
            .collect(),
    );
    // An identity that both endpoints of a connection claim is split into its listeners and the rest.
    let listens = |endpoint: EndpointId| {
        connections.address(endpoint).port() < connections.address(endpoint.peer()).port()
    };
    let two_sided: HashSet<Identity> = connections
        .endpoints()
        .filter_map(|endpoint| name(endpoint).filter(|_| name(endpoint) == name(endpoint.peer())))
        .collect();
    let identity = |endpoint| {
        name(endpoint)
            .map(|name| ((name, two_sided.contains(&name) && listens(endpoint)), endpoint))
    };
    groups.join_by(connections.endpoints().filter_map(identity).collect());
    let mut split = vec![false; stated.len()];
    for (arrival, departure) in evidence.all_relays() {
        if !groups.join(arrival, departure) {
            (split[arrival.index()], split[departure.index()]) = (true, true);
        }
    }
    for (_, departure) in evidence.all_relays() {
        connections
            .addresses(departure)
            .for_each(|address| groups.note_exit(departure, address.ip()));
    }
    groups.join_by(places().collect());
    groups.forget_exits();
    (groups, split)
}

/// Gives each endpoint its group's name, then joins the groups that turn out to have the same one.
fn name_groups(
    groups: &mut Groups,
    evidence: &IdentityEvidence,
    stated: &[Option<Naming>],
) -> Vec<Option<(Naming, bool)>> {
    let mut namings: Vec<_> =
        stated.iter().map(|naming| naming.map(|naming| (naming, false))).collect();
    let mut unnamed = groups.all();
    unnamed.retain(|endpoints| endpoints.iter().all(|endpoint| stated[endpoint.index()].is_none()));
    for agents in [true, false] {
        let taken: HashSet<Identity> =
            namings.iter().flatten().map(|(naming, _)| naming.name).collect();
        let mut named = Vec::new();
        for endpoints in unnamed.iter().filter(|endpoints| {
            endpoints.iter().any(|&endpoint| evidence.of(endpoint).relays) == agents
        }) {
            let found = if agents {
                naming::shown(endpoints, evidence, &taken).map(|naming| (naming, false))
            } else {
                naming::guessed(endpoints, evidence, &taken)
            };
            namings[endpoints[0].index()] = found;
            named.extend(found.map(|(naming, _)| (naming.name, endpoints[0])));
        }
        groups.join_by(named);
    }
    namings
}
