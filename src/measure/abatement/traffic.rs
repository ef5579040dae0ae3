//! Transactions, reduced to what abatement cares about and counted in short buckets.

use std::collections::VecDeque;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use crate::diameter::{Name, RequestClass, ResultCode};
use crate::journal::{AnswerShape, Asked, RequestShape, Sighting};
use crate::net::End;
use crate::state::{Earlier, Hop};
use crate::time::Time;
use crate::topology::{NodeId, Scene};
use crate::track::PATIENCE;

/// The width of a bucket.
pub const TICK: Time = Time::millis(50);

/// What a request's receiver did with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fate {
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
pub struct Route {
    pub sender: NodeId,
    pub receiver: NodeId,
    pub receiver_relays: bool,
    pub application: u32,
    pub host: Option<Name>,
    pub realm: Option<Name>,
    pub class: RequestClass,
    pub priority: u8,
    pub has_features: bool,
    /// The sender made it, or received it without features, and so abates it for hosts and realms.
    pub sender_answerable: bool,
}

impl Route {
    pub fn of(scene: &Scene<'_>, shape: &RequestShape) -> Route {
        let hop = Hop::of_request(scene, shape);
        Route {
            sender: hop.node.id,
            receiver: hop.receiver().id,
            receiver_relays: hop.receiver().relays,
            application: shape.application,
            host: shape.destination_host.filter(|_| shape.host_routed),
            realm: shape.destination_realm,
            class: shape.class,
            priority: shape.priority,
            has_features: hop.content.features.is_some() || hop.content.damage.is_some(),
            sender_answerable: match hop.earlier {
                Earlier::Nothing => true,
                Earlier::Copy(copy) => copy.features.is_none(),
                Earlier::Outside | Earlier::Lost => false,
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
pub struct Flow {
    pub route: Route,
    pub fate: Fate,
    pub answered: Option<Answered>,
}

/// What traffic is counted by, of an answer's shape.
#[derive(Clone, Copy)]
pub struct Response {
    /// Its Origin-Host, unless that is its sender.
    origin: Option<NodeId>,
    result: ResultCode,
    is_local_error: bool,
}

impl Response {
    pub fn of(scene: &Scene<'_>, answer: &AnswerShape) -> Response {
        let origin = answer.leg.origin_host.map(|host| scene.topology.named(host));
        Response {
            origin: origin.filter(|&node| node != scene.topology.node(answer.sender).id),
            result: answer.result,
            is_local_error: is_local_error(scene, answer),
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

impl Flow {
    #[inline(always)]
    pub fn new(
        scene: &Scene<'_>,
        route: Route,
        receiver: End,
        asked: &Asked,
        ending: Ending,
    ) -> Flow {
        let sent = asked.at.time;
        let fate = match (asked.onward, ending) {
            (Some(onward), _) => {
                let to = scene.topology.node(onward.sender.peer()).id;
                Fate::PassedOn { to, new_host: onward.new_host, new_realm: onward.new_realm }
            }
            (None, Ending::Answered(answer, _)) if answer.is_local_error => {
                Fate::Rejected { throttling_code: answer.result.is_throttling() }
            }
            (None, Ending::Overdue)
                if scene.links.would_hold(receiver, sent, sent + Time::seconds(1)) =>
            {
                Fate::Dropped
            }
            _ => Fate::Unknown,
        };
        let answered = match ending {
            Ending::Answered(answer, time) => Some(Answered {
                beyond: answer.origin.filter(|_| asked.onward.is_none()),
                result: answer.result,
                wait: rounded(time - sent),
            }),
            _ => None,
        };
        Flow { route, fate, answered }
    }
}

/// A server's error, relayed over a link that was not captured, bears the server's name.
fn is_local_error(scene: &Scene<'_>, answer: &AnswerShape) -> bool {
    let (own, origin) = (scene.topology.node(answer.sender).name(), answer.leg.origin_host);
    let anothers = origin != own
        && origin
            .map(|host| scene.clues.usage(host))
            .is_some_and(|usage| usage.succeeds || usage.destination);
    answer.result.is_failure() && !anothers
}

fn rounded(wait: Time) -> Time {
    const SIGNIFICANT_BITS: u32 = 7;
    let dropped = (i64::BITS - wait.0.leading_zeros()).saturating_sub(SIGNIFICANT_BITS);
    Time((wait.0 >> dropped << dropped) + (1 << dropped >> 1))
}

#[derive(Clone, Copy, Debug)]
pub struct Counted {
    pub flow: Flow,
    pub count: u32,
    /// One of its requests.
    pub sample: Sighting,
}

#[derive(Clone, Default)]
pub struct Bucket {
    pub start: Time,
    pub flows: Vec<Counted>,
    /// The length at which like flows are next merged.
    merge_at: usize,
}

impl Bucket {
    /// Merging costs more than it saves in a small bucket.
    const SMALL: usize = 512;

    #[cold]
    fn merge(&mut self) {
        let mut merged = IndexMap::<Flow, Counted, RandomState>::default();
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
    pub const DELAY: Time = Time(PATIENCE.0 + 2 * TICK.0);

    #[inline(always)]
    pub fn add(&mut self, flow: Flow, sample: Sighting) {
        let bucket = match self.open.back_mut() {
            Some(newest) if (0..TICK.0).contains(&(sample.time - newest.start).0) => newest,
            _ => self.bucket(sample.time.floor(TICK).max(self.closed)),
        };
        bucket.flows.push(Counted { flow, count: 1, sample });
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
