//! The two places where an answer selects an algorithm.

use crate::rules::prelude::*;

#[derive(Clone, Copy)]
pub struct Choice {
    pub field: Field,
    pub bits: u64,
    pub mark: Attribution,
}

impl Choice {
    /// The same field in the copy that the sender received.
    pub fn in_copy(&self, copy: &Overload) -> Option<u64> {
        copy.features.and_then(|features| {
            if self.field == Field::PeerAlgo { features.peer_algo } else { features.vector }
        })
    }
}

pub fn selections(hop: &Hop<'_>) -> impl Iterator<Item = Choice> {
    let features = hop.overload.features.filter(|_| hop.answer.is_some()).unwrap_or_default();
    let vector = features.vector.map(|bits| Choice {
        field: Field::FeatureVector,
        bits,
        mark: Attribution::Origin,
    });
    // A Peer-Algo beside another node's SourceID means nothing on this hop.
    let peer_algo = features.peer_algo.filter(|_| {
        features.source.is_none_or(|source| hop.source_match(source) != SourceMatch::Foreign)
    });
    vector.into_iter().chain(peer_algo.map(|bits| Choice {
        field: Field::PeerAlgo,
        bits,
        mark: hop.features_attribution(),
    }))
}
