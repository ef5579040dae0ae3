//! The columns of the peer list.

use std::hash::BuildHasher;

use super::listing::{Rows, SortKey, largest_first};
use crate::inspect::Role;
use crate::output::stats::rate;
use crate::output::text::{count, wait};
use crate::time::Clock;
use crate::tui::store::{Peer, PeerState};

pub struct PeerRows<'a>(pub &'a [Peer]);

impl PeerRows<'_> {
    pub const TPS: usize = 4;
}

/// In seconds.
fn mean_latency(peer: &Peer) -> f64 {
    peer.counts.total_latency.as_seconds() / peer.counts.paired as f64
}

impl Rows for PeerRows<'_> {
    fn headings(&self) -> &'static [&'static str] {
        &["node", "peer", "state", "downs>", "TPS>", "errors>", "unanswered>", "mean>", "max>"]
    }

    fn count(&self) -> usize {
        self.0.len()
    }

    fn identity(&self, row: usize) -> u64 {
        let [one, other] = &self.0[row].nodes;
        foldhash::quality::FixedState::default().hash_one([one.min(other), one.max(other)])
    }

    fn sort_key(&self, row: usize, column: usize) -> SortKey<'_> {
        let peer = &self.0[row];
        largest_first(match column {
            0 | 1 => return SortKey::Text(&peer.nodes[column]),
            2 => f64::from(peer.state as u8),
            3 => peer.downs as f64,
            4 => peer.counts.requests as f64,
            5 => peer.counts.errors as f64,
            6 => peer.unanswered as f64,
            7 => mean_latency(peer),
            _ => peer.counts.longest_latency.as_seconds(),
        })
    }

    fn text(&self, row: usize) -> String {
        let peer = &self.0[row];
        format!("{} {} {}", peer.nodes.join(" "), peer.state.name(), peer.addresses)
    }

    fn cells(&self, row: usize, _: Clock, short: &dyn Fn(&str) -> String) -> Vec<(Role, String)> {
        let (peer, counts) = (&self.0[row], &self.0[row].counts);
        let if_any = |number: u64| if number > 0 { count(number) } else { String::new() };
        let latency = |seconds| if counts.paired > 0 { wait(seconds) } else { String::new() };
        let state = match peer.state {
            PeerState::Up => Role::Plain,
            PeerState::Closed => Role::Faint,
            PeerState::Suspect | PeerState::Stalled => Role::Warning,
            _ => Role::Fault,
        };
        vec![
            (Role::Strong, short(&peer.nodes[0])),
            (Role::Strong, short(&peer.nodes[1])),
            (state, peer.state.name().into()),
            (Role::Warning, if_any(peer.downs)),
            (Role::Plain, rate(counts.requests as f64 / peer.seconds)),
            (Role::Fault, if_any(counts.errors)),
            (Role::Fault, if_any(peer.unanswered)),
            (Role::Plain, latency(mean_latency(peer))),
            (Role::Plain, latency(counts.longest_latency.as_seconds())),
        ]
    }
}
