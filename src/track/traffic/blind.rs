//! For each node, the spans in which the capture lost something on any of its links.

use std::sync::Arc;

use foldhash::HashMap;

use crate::time::Time;
use crate::track::{NodeId, Scene};

/// In order, and apart from one another.
#[derive(Clone, Default)]
pub struct BlindSpans(Arc<[(Time, Time)]>);

impl BlindSpans {
    pub fn touch(&self, from: Time, to: Time) -> bool {
        self.within(from, to).next().is_some()
    }

    /// The spans that reach into `from..to`, cut to it.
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
    nodes: HashMap<NodeId, BlindSpans>,
    losses: u64,
}

impl Blindness {
    /// The spans are widened to whole buckets of `grain`.
    pub fn of(&mut self, scene: &Scene<'_>, node: NodeId, grain: Time) -> BlindSpans {
        if self.losses != scene.links.losses {
            self.losses = scene.links.losses;
            self.nodes.clear();
        }
        let gather = || {
            let ends = scene
                .topology
                .linked(node)
                .into_iter()
                .flat_map(|node| &node.ends)
                .flat_map(|&end| [end, end.peer()]);
            let floor = |time: Time| Time(time.0 - time.0.rem_euclid(grain.0));
            let spans =
                ends.flat_map(|end| scene.links.side(end).blind_spans(Time::MIN, Time::MAX));
            let mut spans: Vec<_> =
                spans.map(|(from, to)| (floor(from), floor(to) + grain)).collect();
            spans.sort_unstable();
            spans.dedup_by(|later, earlier| {
                let joined = later.0 <= earlier.1;
                earlier.1 = if joined { earlier.1.max(later.1) } else { earlier.1 };
                joined
            });
            BlindSpans(spans.into())
        };
        self.nodes.entry(node).or_insert_with(gather).clone()
    }
}
