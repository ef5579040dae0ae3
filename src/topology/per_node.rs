//! A value for each of some nodes, found with no hashing.

use super::NodeId;

const ABSENT: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct PerNode<T> {
    /// In the order in which they came.
    entries: Vec<(NodeId, T)>,
    /// Each entry's index, by [`NodeId::place`].
    indexes: [Vec<u32>; 3],
}

impl<T> Default for PerNode<T> {
    fn default() -> Self {
        PerNode { entries: Vec::new(), indexes: Default::default() }
    }
}

impl NodeId {
    #[inline(always)]
    fn place(self) -> (usize, usize) {
        match self {
            NodeId::Linked(endpoint) => (0, endpoint.index()),
            NodeId::Remote(name) => (1, name.index()),
            NodeId::Address(endpoint) => (2, endpoint.index()),
        }
    }
}

impl<T> PerNode<T> {
    #[inline(always)]
    fn index(&self, node: NodeId) -> usize {
        let (table, place) = node.place();
        self.indexes[table].get(place).copied().unwrap_or(ABSENT) as usize
    }

    #[inline(always)]
    pub fn get_mut(&mut self, node: NodeId) -> Option<&mut T> {
        let index = self.index(node);
        self.entries.get_mut(index).map(|entry| &mut entry.1)
    }

    #[inline(always)]
    pub fn get_or_make(&mut self, node: NodeId, make: impl FnOnce() -> T) -> &mut T {
        let mut index = self.index(node);
        if index >= self.entries.len() {
            index = self.add(node, make);
        }
        &mut self.entries[index].1
    }

    #[cold]
    fn add(&mut self, node: NodeId, make: impl FnOnce() -> T) -> usize {
        let (index, (table, place)) = (self.entries.len(), node.place());
        let indexes = &mut self.indexes[table];
        indexes.resize(indexes.len().max(place + 1), ABSENT);
        indexes[place] = index as u32;
        self.entries.push((node, make()));
        index
    }

    pub fn retain(&mut self, mut keep: impl FnMut(NodeId, &mut T) -> bool) {
        let mut kept = 0;
        self.entries.retain_mut(|(node, value)| {
            let (is_kept, (table, place)) = (keep(*node, value), node.place());
            self.indexes[table][place] = if is_kept { kept } else { ABSENT };
            kept += u32::from(is_kept);
            is_kept
        });
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.entries.iter().map(|entry| &entry.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diameter::Identity;
    use crate::net::EndpointId;

    #[test]
    fn the_rest_are_still_found_when_some_go() {
        let nodes = [
            NodeId::Linked(EndpointId(0)),
            NodeId::Remote(Identity::SOMEONE),
            NodeId::Address(EndpointId(0)),
        ];
        let mut values = PerNode::default();
        for (value, node) in nodes.into_iter().enumerate() {
            values.get_or_make(node, || value);
        }
        values.retain(|_, value| *value != 0);
        assert_eq!(nodes.map(|node| values.get_mut(node).copied()), [None, Some(1), Some(2)]);
        assert_eq!(values.get_mut(NodeId::Linked(EndpointId(9))), None);
    }
}
