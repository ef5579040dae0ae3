//! Counts over time of what requests have in common: their client, command, destination or result.

use std::sync::Arc;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::history::{Count, History};
use crate::diameter::{ErrorDetail, Identity, RequestClass, ResultCode};
use crate::incidents::incident::Symptom;
use crate::limits;
use crate::time::Time;
use crate::topology::NodeId;

/// What is counted at a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Measure {
    /// Requests that are no retries.
    Demand,
    Failures(Symptom),
    /// The most answers of its that the capture can have missed.
    Missed,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Facet {
    /// With an index for [`Facets::detail`].
    Result(ResultCode, Option<u8>),
    Command(u32, u32, RequestClass),
    /// The Destination-Host and the Destination-Realm.
    Destination(Option<Identity>, Option<Identity>),
    Origin(Identity),
    /// The peer that sent the request.
    Peer(NodeId),
    /// An agent in its Route-Records, with its place among them.
    Passed(u8, Identity),
}

#[derive(Clone, Default)]
pub struct Facets {
    histories: IndexMap<(NodeId, Measure, Facet), History<Count>, RandomState>,
    details: HashMap<(NodeId, ResultCode), Vec<Arc<ErrorDetail>>>,
    pub refused: u64,
}

impl Facets {
    #[inline]
    pub fn at(&mut self, key: (NodeId, Measure, Facet), time: Time) -> Option<&mut u32> {
        let known = self.histories.len();
        let index = match self.histories.get_index_of(&key) {
            Some(index) => index,
            // A flood of clients leaves room for the rest.
            None if known
                < limits::FACETS / if matches!(key.2, Facet::Origin(_)) { 2 } else { 1 } =>
            {
                self.histories.insert_full(key, History::default()).0
            }
            None => {
                self.refused += 1;
                return None;
            }
        };
        let most = (4 * limits::STRETCHES / known.max(1)).clamp(16, 256);
        Some(&mut self.histories[index].at(time, most).0)
    }

    /// An Error-Message may hold anything, so only the first few of each result are told apart.
    pub fn result(
        &mut self,
        author: NodeId,
        result: ResultCode,
        detail: Option<&Arc<ErrorDetail>>,
    ) -> Facet {
        let has_room =
            self.details.len() < limits::FACETS || self.details.contains_key(&(author, result));
        let index = detail.filter(|_| has_room).and_then(|detail| {
            let known = self.details.entry((author, result)).or_default();
            if known.len() < limits::ERROR_DETAILS && !known.contains(detail) {
                known.push(Arc::clone(detail));
            }
            known.iter().position(|known| known == detail)
        });
        Facet::Result(result, index.map(|index| index as u8))
    }

    pub fn detail(
        &self,
        author: NodeId,
        result: ResultCode,
        index: Option<u8>,
    ) -> Option<&ErrorDetail> {
        Some(self.details.get(&(author, result))?.get(usize::from(index?))?)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&(NodeId, Measure, Facet), &History<Count>)> {
        self.histories.iter()
    }
}
