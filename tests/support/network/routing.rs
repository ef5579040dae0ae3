//! Next hops: the peers on a shortest path through agents.

use super::{Id, Network, Role};

pub struct Routes {
    /// By node, then destination host.
    to_host: Vec<Vec<Vec<Id>>>,
    /// By node, then destination realm.
    to_realm: Vec<Vec<Vec<Id>>>,
}

impl Routes {
    pub fn new(network: &Network, down: &[bool]) -> Routes {
        let ids = || 0..network.nodes.len();
        let mut peers = vec![Vec::new(); network.nodes.len()];
        for &(a, b, _) in network.links.iter().filter(|link| !down[link.0] && !down[link.1]) {
            peers[a].push(b);
            peers[b].push(a);
        }
        let table = |is_goal: &dyn Fn(Id, Id) -> bool| {
            let hops = |from, to| next_hops(network, &peers, from, |node| is_goal(node, to));
            ids().map(|from| ids().map(|to| hops(from, to)).collect()).collect()
        };
        let serves = |node: Id, realm| {
            network.nodes[node].role == Role::Server && network.realm(node) == network.realm(realm)
        };
        Routes { to_host: table(&|node, host| node == host), to_realm: table(&serves) }
    }

    pub fn next_hops(&self, from: Id, realm: Id, host: Option<Id>) -> &[Id] {
        host.map_or(&self.to_realm[from][realm], |host| &self.to_host[from][host])
    }
}

fn next_hops(net: &Network, peers: &[Vec<Id>], from: Id, is_goal: impl Fn(Id) -> bool) -> Vec<Id> {
    let mut reached: Vec<Id> = (0..peers.len()).filter(|&node| is_goal(node)).collect();
    for _ in 0..peers.len() {
        let hops: Vec<Id> = peers[from].iter().copied().filter(|id| reached.contains(id)).collect();
        if !hops.is_empty() {
            return hops;
        }
        let relays = |&node: &Id| node != from && net.nodes[node].role == Role::Agent;
        let is_beside = |&node: &Id| peers[node].iter().any(|peer| reached.contains(peer));
        reached = (0..peers.len()).filter(relays).filter(is_beside).collect();
    }
    Vec::new()
}
