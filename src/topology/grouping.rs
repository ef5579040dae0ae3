//! Groups connection endpoints into nodes.

use crate::diameter::Identity;
use crate::limits;
use crate::net::EndpointId;
use std::net::IpAddr;

/// Disjoint sets of endpoints. A group never holds both endpoints of a connection, nor two stated names.
pub struct Groups {
    group_of: Vec<usize>,
    members: Vec<Vec<EndpointId>>,
    stated: Vec<Option<Identity>>,
    /// The addresses from which each is seen to relay.
    exits: Vec<Vec<IpAddr>>,
}

impl Groups {
    /// One group for each endpoint, given each endpoint's stated name.
    pub fn new(stated: Vec<Option<Identity>>) -> Groups {
        let members = (0..stated.len() as u32).map(|endpoint| vec![EndpointId(endpoint)]).collect();
        Groups {
            group_of: (0..stated.len()).collect(),
            members,
            exits: vec![Vec::new(); stated.len()],
            stated,
        }
    }

    /// Agents behind one balancer share the address at which requests reach them. So from now on
    /// this group joins no other that relays from elsewhere only.
    pub fn note_exit(&mut self, endpoint: EndpointId, address: IpAddr) {
        let exits = &mut self.exits[self.group_of[endpoint.index()]];
        if !exits.contains(&address) && exits.len() < limits::CONNECTION_PATHS {
            exits.push(address);
        }
    }

    /// Lets groups join again wherever they relay from.
    pub fn forget_exits(&mut self) {
        self.exits.iter_mut().for_each(Vec::clear);
    }

    /// Whether the two endpoints are in one group afterwards.
    pub fn join(&mut self, one: EndpointId, other: EndpointId) -> bool {
        let (mut small, mut large) = (self.group_of[one.index()], self.group_of[other.index()]);
        if small == large {
            return true;
        }
        if self.members[small].len() > self.members[large].len() {
            (small, large) = (large, small);
        }
        let names_differ = self.stated[small].zip(self.stated[large]).is_some_and(|(a, b)| a != b);
        let (ours, theirs) = (&self.exits[small], &self.exits[large]);
        let exits_differ = !ours.is_empty()
            && !theirs.is_empty()
            && !ours.iter().any(|exit| theirs.contains(exit));
        if names_differ
            || exits_differ
            || self.members[small]
                .iter()
                .any(|endpoint| self.group_of[endpoint.peer().index()] == large)
        {
            return false;
        }
        let moved = std::mem::take(&mut self.members[small]);
        moved.iter().for_each(|endpoint| self.group_of[endpoint.index()] = large);
        self.members[large].extend(moved);
        let exits = std::mem::take(&mut self.exits[small]);
        exits.into_iter().for_each(|exit| self.note_exit(one, exit));
        self.stated[large] = self.stated[large].or(self.stated[small]);
        true
    }

    /// Joins the endpoints that have the same key, as far as they can be.
    pub fn join_by<K: Ord>(&mut self, mut keyed: Vec<(K, EndpointId)>) {
        /// Bounds the work where very many endpoints share a key and cannot be joined.
        const RIVALS: usize = 4;
        keyed.sort_unstable();
        for run in keyed.chunk_by(|a, b| a.0 == b.0) {
            let mut rivals = Vec::new();
            for &(_, endpoint) in run {
                if !rivals.iter().any(|&rival| self.join(rival, endpoint)) && rivals.len() < RIVALS
                {
                    rivals.push(endpoint);
                }
            }
        }
    }

    /// Each group's endpoints in order, and the groups in the order of their first endpoints.
    pub fn all(&self) -> Vec<Vec<EndpointId>> {
        let mut groups: Vec<_> =
            self.members.iter().filter(|endpoints| !endpoints.is_empty()).cloned().collect();
        groups.iter_mut().for_each(|endpoints| endpoints.sort_unstable());
        groups.sort_unstable();
        groups
    }
}
