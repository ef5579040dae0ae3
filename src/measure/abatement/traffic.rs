//! Transactions, reduced to what abatement cares about and counted in short buckets.

use crate::diameter::Header;
use crate::measure::messages::Batch;
use crate::measure::series::{Interval, Series};

use crate::diameter::{Identity, RequestClass, ResultCode};
use crate::journal::{AnswerPattern, RequestPattern, RequestRef};
use crate::net::EndpointId;
use crate::state::{Hop, Provenance};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};
use crate::track::ANSWER_TIMEOUT;

/// The width of a bucket.
pub const TICK: Time = Time::millis(50);
/// Requests this soon after a report may have been on their way already.
pub const IN_FLIGHT: Time = Time::millis(500);

/// What a request's receiver did with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Disposition {
    PassedOn {
        to: NodeId,
        new_host: bool,
        new_realm: bool,
        /// It left with features.
        announced: bool,
    },
    /// It answered with an error of its own.
    Rejected { throttling_code: bool },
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
    /// The sender made it, or added its features, and so abates it for hosts and realms.
    pub sender_answerable: bool,
    /// It has the T flag, and so is no new demand.
    pub is_retransmitted: bool,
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
                Provenance::Copy(copy) => {
                    copy.features.is_none() && hop.overload.features.is_some()
                }
                Provenance::Outside | Provenance::Lost => false,
            },
            is_retransmitted: pattern.flags & Header::RETRANSMITTED != 0,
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
    pub traffic: TrafficKey,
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
        traffic: TrafficKey,
        receiver: EndpointId,
        request: &RequestRef,
        ending: Ending,
    ) -> TransactionKey {
        let sent = request.at.time;
        let disposition = match (request.forwarded, ending) {
            (Some(forwarded), _) => {
                let to = network.topology.node(forwarded.sender.peer()).id;
                Disposition::PassedOn {
                    to,
                    new_host: forwarded.new_host,
                    new_realm: forwarded.new_realm,
                    announced: forwarded.announced,
                }
            }
            (None, Ending::Answered(answer, _)) if answer.is_local_error => {
                Disposition::Rejected { throttling_code: answer.result.is_throttling() }
            }
            (None, Ending::Overdue) if would_show_answer(network, receiver, sent) => {
                Disposition::Dropped
            }
            _ => Disposition::Unknown,
        };
        let answered = match ending {
            Ending::Answered(answer, time) => Some(Answered {
                beyond: answer.origin.filter(|_| request.forwarded.is_none()),
                result: answer.result,
                wait: rounded(time - sent),
            }),
            _ => None,
        };
        TransactionKey { traffic, disposition, answered }
    }
}

fn would_show_answer(network: &NetworkView<'_>, receiver: EndpointId, sent: Time) -> bool {
    let wait = network.connections.endpoint(receiver.peer()).longest_latency.max(Time::seconds(1));
    network.connections.would_mostly_hold(receiver, sent, sent + wait)
}

/// A server's error, relayed over a link that was not captured, bears the server's name.
fn is_local_error(network: &NetworkView<'_>, answer: &AnswerPattern) -> bool {
    let (own, origin) = (network.topology.node(answer.sender).name(), answer.avps.origin_host);
    let anothers = origin != own
        && origin.is_some_and(|host| {
            let usage = network.evidence.usage(host);
            usage.succeeds
                || usage.destination
                || (own.is_some() && network.topology.is_other_node(answer.sender, host))
        });
    answer.result.is_failure() && !anothers
}

fn rounded(wait: Time) -> Time {
    const SIGNIFICANT_BITS: u32 = 7;
    let dropped = (i64::BITS - wait.0.leading_zeros()).saturating_sub(SIGNIFICANT_BITS);
    Time((wait.0 >> dropped << dropped) + (1 << dropped >> 1))
}

pub type TransactionCount = (TransactionKey, Batch);
pub type Bucket = Interval<TransactionKey, Batch>;

/// A bucket stays open until all its requests are answered or overdue. By then the reports of the
/// next few seconds are known too, which is how traffic before an episode can be measured.
pub const BUCKET_DELAY: Time = Time(ANSWER_TIMEOUT.0 + 2 * TICK.0);

pub fn buckets(lists_messages: bool) -> Series<TransactionKey, Batch> {
    // A bucket is too short to need a limit.
    Series::new(Time::ZERO, TICK, usize::MAX).unmerged(if lists_messages {
        usize::MAX
    } else {
        512
    })
}
