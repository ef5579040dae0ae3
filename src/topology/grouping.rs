//! Groups connection endpoints into nodes.

use crate::diameter::Identity;
use crate::net::EndpointId;

/// Disjoint sets of endpoints. A group never holds both endpoints of a connection, nor two stated names.
pub struct Groups {
    group_of: Vec<usize>,
    members: Vec<Vec<EndpointId>>,
    stated: Vec<Option<Identity>>,
}

impl Groups {
    /// One group for each endpoint, given each endpoint's stated name.
    pub fn new(stated: Vec<Option<Identity>>) -> Groups {
        let members = (0..stated.len() as u32).map(|endpoint| vec![EndpointId(endpoint)]).collect();
        Groups { group_of: (0..stated.len()).collect(), members, stated }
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
        if names_differ
            || self.members[small]
                .iter()
                .any(|endpoint| self.group_of[endpoint.peer().index()] == large)
        {
            return false;
        }
        let moved = std::mem::take(&mut self.members[small]);
        moved.iter().for_each(|endpoint| self.group_of[endpoint.index()] = large);
        self.members[large].extend(moved);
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
