//! For each node, the spans in which the capture lost something on any of its links.

use super::abatement::TICK;
use crate::time::Time;
use crate::topology::{NodeId, PerNode, Scene};

/// In order, and apart from one another.
#[derive(Clone, Copy, Default)]
pub struct BlindSpans<'a>(&'a [(Time, Time)]);

impl BlindSpans<'_> {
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
pub struct Blindness {
    nodes: PerNode<Vec<(Time, Time)>>,
    losses: u64,
}

impl Blindness {
    /// The spans are widened to whole buckets.
    #[inline(always)]
    pub fn of(&mut self, scene: &Scene<'_>, node: NodeId) -> BlindSpans<'_> {
        if scene.links.losses == 0 {
            return BlindSpans::default();
        }
        self.with_losses(scene, node)
    }

    fn with_losses(&mut self, scene: &Scene<'_>, node: NodeId) -> BlindSpans<'_> {
        if self.losses != scene.links.losses {
            self.losses = scene.links.losses;
            self.nodes.retain(|_, _| false);
        }
        BlindSpans(self.nodes.get_or_make(node, || gather(scene, node)))
    }
}

fn gather(scene: &Scene<'_>, node: NodeId) -> Vec<(Time, Time)> {
    let own = scene.topology.linked(node).into_iter().flat_map(|node| &node.ends);
    let ends = own.flat_map(|&end| [end, end.peer()]);
    let spans = ends.flat_map(|end| scene.links.side(end).blind_spans(Time::MIN, Time::MAX));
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
