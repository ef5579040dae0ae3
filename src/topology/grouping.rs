//! Groups connection ends into nodes.

use crate::diameter::Name;
use crate::net::End;

/// Disjoint sets of ends. A group never holds both ends of a connection, nor two stated names.
pub struct Groups {
    group_of: Vec<usize>,
    members: Vec<Vec<End>>,
    stated: Vec<Option<Name>>,
}

impl Groups {
    /// One group for each end, given each end's stated name.
    pub fn new(stated: Vec<Option<Name>>) -> Groups {
        let members = (0..stated.len() as u32).map(|end| vec![End(end)]).collect();
        Groups { group_of: (0..stated.len()).collect(), members, stated }
    }

    /// Whether the two ends are in one group afterwards.
    pub fn join(&mut self, one: End, other: End) -> bool {
        let (mut small, mut large) = (self.group_of[one.index()], self.group_of[other.index()]);
        if small == large {
            return true;
        }
        if self.members[small].len() > self.members[large].len() {
            (small, large) = (large, small);
        }
        let names_differ = self.stated[small].zip(self.stated[large]).is_some_and(|(a, b)| a != b);
        if names_differ
            || self.members[small].iter().any(|end| self.group_of[end.peer().index()] == large)
        {
            return false;
        }
        let moved = std::mem::take(&mut self.members[small]);
        moved.iter().for_each(|end| self.group_of[end.index()] = large);
        self.members[large].extend(moved);
        self.stated[large] = self.stated[large].or(self.stated[small]);
        true
    }

    /// Joins the ends that have the same key, as far as they can be.
    pub fn join_by<K: Ord>(&mut self, mut keyed: Vec<(K, End)>) {
        /// Bounds the work where very many ends share a key and cannot be joined.
        const RIVALS: usize = 4;
        keyed.sort_unstable();
        for run in keyed.chunk_by(|a, b| a.0 == b.0) {
            let mut rivals = Vec::new();
            for &(_, end) in run {
                if !rivals.iter().any(|&rival| self.join(rival, end)) && rivals.len() < RIVALS {
                    rivals.push(end);
                }
            }
        }
    }

    /// Each group's ends in order, and the groups in the order of their first ends.
    pub fn all(&self) -> Vec<Vec<End>> {
        let mut groups: Vec<_> =
            self.members.iter().filter(|ends| !ends.is_empty()).cloned().collect();
        groups.iter_mut().for_each(|ends| ends.sort_unstable());
        groups.sort_unstable();
        groups
    }
}
