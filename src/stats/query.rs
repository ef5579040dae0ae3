//! One question: which transactions, grouped how, and in what order.

use super::key::{Key, Keys, Parts};
use super::tally::Measure;
use super::transactions::Finished;
use crate::time::Time;
use crate::topology::NetworkView;

#[derive(Clone, Copy, Debug, Default)]
pub struct Scope {
    /// Only those with an error, or with no answer.
    pub failed: bool,
    /// Only the first hop of a journey that the capture holds.
    pub once: bool,
    /// Only those that their answerer passed on.
    pub passed_on: bool,
}

#[derive(Clone, Default)]
pub struct Query {
    pub keys: Keys,
    pub scope: Scope,
    /// Latency is the answerer's own time.
    pub own_time: bool,
    pub sort: Measure,
    pub top: Option<usize>,
}

impl Query {
    pub fn by(keys: &[Key]) -> Query {
        Query { keys: Keys::short(keys), ..Query::default() }
    }

    #[inline]
    pub(super) fn covers(&self, transaction: &Finished) -> bool {
        let (Scope { failed, once, passed_on }, answer) = (self.scope, transaction.answer.as_ref());
        let has_failed = answer.map_or(transaction.is_overdue, |answer| answer.result.is_failure());
        // An answer has one author, however many agents pass it on. With no answer, that is the
        // last node to receive the request.
        let is_repeat = match answer {
            Some(answer) if self.keys.has(Key::Author) => answer.is_relayed,
            None if self.keys.has(Key::Author) => transaction.is_passed_on,
            _ => once && transaction.is_relayed,
        };
        !is_repeat && (has_failed || !failed) && (transaction.is_passed_on || !passed_on)
    }

    #[inline]
    pub(super) fn latency(&self, transaction: &Finished) -> Option<Time> {
        if self.own_time { transaction.own_time() } else { transaction.answer.as_ref()?.latency }
    }

    /// Gives each key under which a covered transaction counts.
    #[inline]
    pub(super) fn each_key(
        &self,
        network: &NetworkView<'_>,
        transaction: &Finished,
        mut visit: impl FnMut(Parts),
    ) {
        let nodes = [transaction.requester, transaction.requester.peer()]
            .map(|endpoint| network.topology.node(endpoint).id);
        visit(self.keys.parts(network, transaction, nodes, 1));
        // Own time is the answerer's alone.
        let has_two_sides = self.keys.has(Key::Node) || self.keys.has(Key::Peer);
        if has_two_sides && !self.own_time && nodes[0] != nodes[1] {
            visit(self.keys.parts(network, transaction, nodes, 0));
        }
    }
}
