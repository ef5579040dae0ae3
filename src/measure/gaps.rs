//! For each node, the spans in which the capture lost something on any of its links.

use super::abatement::TICK;
use crate::net::EndpointId;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId, PerNode, Spans};

#[derive(Clone, Default)]
pub struct NodeGaps {
    /// Any loss in what it received.
    pub inbound: Spans,
    /// The stretches that are mostly missing, in either direction.
    pub dropouts: Spans,
}

#[derive(Clone, Default)]
pub struct CaptureGaps {
    nodes: PerNode<NodeGaps>,
    losses: u64,
}

impl CaptureGaps {
    #[inline]
    pub fn of(&mut self, network: &NetworkView<'_>, node: NodeId) -> &NodeGaps {
        if self.losses != network.connections.losses {
            self.losses = network.connections.losses;
            self.nodes.retain(|_, _| false);
        }
        self.nodes.get_or_make(node, || {
            let node = network.topology.linked(node);
            NodeGaps::of(network, node.map_or(&[], |node| &node.endpoints))
        })
    }
}

impl NodeGaps {
    /// On the connections of these endpoints, widened to whole buckets.
    fn of(network: &NetworkView<'_>, endpoints: &[EndpointId]) -> NodeGaps {
        let sent_by = |endpoint| network.connections.endpoint(endpoint);
        let inbound = endpoints.iter().map(|endpoint| sent_by(endpoint.peer()).gaps());
        let both_ways = endpoints.iter().flat_map(|&endpoint| [endpoint, endpoint.peer()]);
        let dropouts = both_ways.map(|endpoint| sent_by(endpoint).dropouts());
        NodeGaps { inbound: union(inbound), dropouts: union(dropouts) }
    }
}

fn union<'a>(lists: impl Iterator<Item = &'a Spans>) -> Spans {
    let spans = lists.flat_map(|spans| spans.within(Time::MIN, Time::MAX));
    spans.map(|(from, to)| (from.floor(TICK), to.floor(TICK) + TICK - Time(1))).collect()
}
