//! For each node, the spans in which the capture lost something on any of its links.

use super::abatement::TICK;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId, PerNode};

/// In order, and apart from one another.
#[derive(Clone, Copy, Default)]
pub struct GapSpans<'a>(&'a [(Time, Time)]);

impl GapSpans<'_> {
    #[inline]
    pub fn touch(&self, from: Time, to: Time) -> bool {
        self.within(from, to).next().is_some()
    }

    /// The spans that reach into `from..to`, cut to it.
    #[inline]
    pub fn within(&self, from: Time, to: Time) -> impl Iterator<Item = (Time, Time)> {
        let first = self.0.partition_point(|span| span.1 <= from);
        self.0[first..]
            .iter()
            .take_while(move |span| span.0 < to)
            .map(move |span| (span.0.max(from), span.1.min(to)))
    }
}

#[derive(Clone, Default)]
pub struct CaptureGaps {
    nodes: PerNode<Vec<(Time, Time)>>,
    losses: u64,
}

impl CaptureGaps {
    /// The spans are widened to whole buckets.
    #[inline(always)]
    pub fn of(&mut self, network: &NetworkView<'_>, node: NodeId) -> GapSpans<'_> {
        if network.connections.losses == 0 {
            return GapSpans::default();
        }
        self.with_losses(network, node)
    }

    fn with_losses(&mut self, network: &NetworkView<'_>, node: NodeId) -> GapSpans<'_> {
        if self.losses != network.connections.losses {
            self.losses = network.connections.losses;
            self.nodes.retain(|_, _| false);
        }
        GapSpans(self.nodes.get_or_make(node, || gather(network, node)))
    }
}

fn gather(network: &NetworkView<'_>, node: NodeId) -> Vec<(Time, Time)> {
    let own = network.topology.linked(node).into_iter().flat_map(|node| &node.endpoints);
    let ends = own.flat_map(|&endpoint| [endpoint, endpoint.peer()]);
    let spans =
        ends.flat_map(|endpoint| network.connections.endpoint(endpoint).gaps(Time::MIN, Time::MAX));
    let mut spans: Vec<_> =
        spans.map(|(from, to)| (from.floor(TICK), to.floor(TICK) + TICK)).collect();
    spans.sort_unstable();
    spans.dedup_by(|later, earlier| {
        let joined = later.0 <= earlier.1;
        earlier.1 = if joined { earlier.1.max(later.1) } else { earlier.1 };
        joined
    });
    spans
}
