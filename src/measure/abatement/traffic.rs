//! Transactions, reduced to what abatement cares about and counted in short buckets.

use std::collections::VecDeque;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::diameter::{Identity, RequestClass, ResultCode};
use crate::journal::{AnswerPattern, MessageRef, RequestPattern, RequestRef};
use crate::net::EndpointId;
use crate::state::{Hop, Provenance};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};
use crate::track::ANSWER_TIMEOUT;

/// The width of a bucket.
pub const TICK: Time = Time::millis(50);

/// What a request's receiver did with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Disposition {
    PassedOn {
        to: NodeId,
        new_host: bool,
        new_realm: bool,
    },
    /// It answered with an error of its own.
    Rejected {
        throttling_code: bool,
    },
    /// It neither answered nor passed it on, and the capture would show either.
    Dropped,
    /// It served the request, or the capture does not tell.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TrafficKey {
    pub sender: NodeId,
    pub receiver: NodeId,
    pub receiver_relays: bool,
    pub application: u32,
    pub host: Option<Identity>,
    pub realm: Option<Identity>,
    pub class: RequestClass,
    pub priority: u8,
    pub has_features: bool,
    /// The sender made it, or received it without features, and so abates it for hosts and realms.
    pub sender_answerable: bool,
}

impl TrafficKey {
    pub fn of(network: &NetworkView<'_>, pattern: &RequestPattern) -> TrafficKey {
        let hop = Hop::of_request(network, pattern);
        TrafficKey {
            sender: hop.node.id,
            receiver: hop.receiver().id,
            receiver_relays: hop.receiver().relays,
            application: pattern.application,
            host: pattern.destination_host.filter(|_| pattern.host_routed),
            realm: pattern.destination_realm,
            class: pattern.class,
            priority: pattern.priority,
            has_features: hop.overload.features.is_some() || hop.overload.damage.is_some(),
            sender_answerable: match hop.provenance {
                Provenance::Nothing => true,
                Provenance::Copy(copy) => copy.features.is_none(),
                Provenance::Outside | Provenance::Lost => false,
            },
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Answered {
    /// A node beyond the capture is known by its answers on the last hop that was seen.
    pub beyond: Option<NodeId>,
    pub result: ResultCode,
    /// To about one percent, so that like transactions can be counted together.
    pub wait: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TransactionKey {
    pub route: TrafficKey,
    pub disposition: Disposition,
    pub answered: Option<Answered>,
}

/// What traffic is counted by, of an answer's pattern.
#[derive(Clone, Copy)]
pub struct Response {
    /// Its Origin-Host, unless that is its sender.
    origin: Option<NodeId>,
    result: ResultCode,
    is_local_error: bool,
}

impl Response {
    pub fn of(network: &NetworkView<'_>, answer: &AnswerPattern) -> Response {
        let origin = answer.avps.origin_host.map(|host| network.topology.named(host));
        Response {
            origin: origin.filter(|&node| node != network.topology.node(answer.sender).id),
            result: answer.result,
            is_local_error: is_local_error(network, answer),
        }
    }
}

/// How a transaction ended.
#[derive(Clone, Copy)]
pub enum Ending {
    Answered(Response, Time),
    Overdue,
    /// The capture ended first.
    Unfinished,
}

impl TransactionKey {
    #[inline(always)]
    pub fn new(
        network: &NetworkView<'_>,
        route: TrafficKey,
        receiver: EndpointId,
        asked: &RequestRef,
        ending: Ending,
    ) -> TransactionKey {
        let sent = asked.at.time;
        let disposition = match (asked.forwarded, ending) {
            (Some(forwarded), _) => {
                let to = network.topology.node(forwarded.sender.peer()).id;
                Disposition::PassedOn {
                    to,
                    new_host: forwarded.new_host,
                    new_realm: forwarded.new_realm,
                }
            }
            (None, Ending::Answered(answer, _)) if answer.is_local_error => {
                Disposition::Rejected { throttling_code: answer.result.is_throttling() }
            }
            (None, Ending::Overdue)
                if network.connections.would_hold(receiver, sent, sent + Time::seconds(1)) =>
            {
                Disposition::Dropped
            }
            _ => Disposition::Unknown,
        };
        let answered = match ending {
            Ending::Answered(answer, time) => Some(Answered {
                beyond: answer.origin.filter(|_| asked.forwarded.is_none()),
                result: answer.result,
                wait: rounded(time - sent),
            }),
            _ => None,
        };
        TransactionKey { route, disposition, answered }
    }
}

/// A server's error, relayed over a link that was not captured, bears the server's name.
fn is_local_error(network: &NetworkView<'_>, answer: &AnswerPattern) -> bool {
    let (own, origin) = (network.topology.node(answer.sender).name(), answer.avps.origin_host);
    let anothers = origin != own
        && origin
            .map(|host| network.evidence.usage(host))
            .is_some_and(|usage| usage.succeeds || usage.destination);
    answer.result.is_failure() && !anothers
}

fn rounded(wait: Time) -> Time {
    const SIGNIFICANT_BITS: u32 = 7;
    let dropped = (i64::BITS - wait.0.leading_zeros()).saturating_sub(SIGNIFICANT_BITS);
    Time((wait.0 >> dropped << dropped) + (1 << dropped >> 1))
}

#[derive(Clone, Copy, Debug)]
pub struct TransactionCount {
    pub flow: TransactionKey,
    pub count: u32,
    /// One of its requests.
    pub sample: MessageRef,
}

#[derive(Clone, Default)]
pub struct Bucket {
    pub start: Time,
    pub flows: Vec<TransactionCount>,
    /// The length at which like flows are next merged.
    merge_at: usize,
}

impl Bucket {
    /// Merging costs more than it saves in a small bucket.
    const SMALL: usize = 512;

    #[cold]
    fn merge(&mut self) {
        let mut merged = IndexMap::<TransactionKey, TransactionCount, RandomState>::default();
        for counted in self.flows.drain(..) {
            merged
                .entry(counted.flow)
                .and_modify(|known| known.count += counted.count)
                .or_insert(counted);
        }
        self.flows.extend(merged.into_values());
        self.merge_at = self.flows.len() * 2;
    }
}

/// Holds each bucket until all its requests are answered or overdue. By then the reports of the
/// next few seconds are known too, which is how traffic before an episode can be measured.
#[derive(Clone, Default)]
pub struct Buckets {
    open: VecDeque<Bucket>,
    /// Before this, all is closed.
    closed: Time,
}

impl Buckets {
    pub const DELAY: Time = Time(ANSWER_TIMEOUT.0 + 2 * TICK.0);

    #[inline(always)]
    pub fn add(&mut self, flow: TransactionKey, sample: MessageRef) {
        let bucket = match self.open.back_mut() {
            Some(newest) if (0..TICK.0).contains(&(sample.time - newest.start).0) => newest,
            _ => self.bucket(sample.time.floor(TICK).max(self.closed)),
        };
        bucket.flows.push(TransactionCount { flow, count: 1, sample });
        if bucket.flows.len() >= bucket.merge_at.max(Bucket::SMALL) {
            bucket.merge();
        }
    }

    #[cold]
    fn bucket(&mut self, start: Time) -> &mut Bucket {
        let later = self.open.iter().rev().take_while(|bucket| bucket.start > start).count();
        let index = self.open.len() - later;
        let before = index.checked_sub(1).map(|before| &self.open[before]);
        if before.is_some_and(|before| before.start == start) {
            return &mut self.open[index - 1];
        }
        let flows = Vec::with_capacity(before.map_or(0, |before| before.flows.len() * 5 / 4));
        self.open.insert(index, Bucket { start, flows, merge_at: 0 });
        &mut self.open[index]
    }

    /// The oldest bucket, if it is over by `time`.
    pub fn close(&mut self, time: Time) -> Option<Bucket> {
        let bucket = self.open.pop_front_if(|bucket| bucket.start + TICK <= time)?;
        self.closed = bucket.start + TICK;
        Some(bucket)
    }
}
