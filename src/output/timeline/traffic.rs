//! Counts the journal's requests and answers by link, application and interval.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use crate::journal::{Answer, Entry, Record, RequestRef};
use crate::output::document::{Context, Event, Traffic, What};
use crate::state::Replay;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// Past this many pairs of link and application in one interval, a link's new applications are
/// summed: an application id is any number that a sender likes.
const MOST_TALLIES: usize = 1 << 16;

#[derive(Clone, Copy, Default, PartialEq)]
struct Tally {
    requests: u64,
    answers: u64,
    errors: u64,
    too_busy: u64,
    timeouts: u64,
    /// The answers to captured requests, and the sum of their response times.
    timed: u64,
    waited: Time,
}

pub struct Sampler {
    span: RangeInclusive<Time>,
    interval: Time,
    /// Of the open interval, which holds its end but not its start.
    start: Time,
    /// By requester, answerer and application.
    tallies: BTreeMap<(NodeId, NodeId, Option<u32>), Tally>,
}

impl Sampler {
    pub fn new(span: RangeInclusive<Time>, interval: Time) -> Sampler {
        Sampler {
            start: *span.start(),
            span,
            interval: interval.max(Time(1)),
            tallies: BTreeMap::new(),
        }
    }

    /// The end of the open interval, if that has anything to say.
    pub fn due(&self) -> Option<Time> {
        (!self.tallies.is_empty()).then(|| self.end())
    }

    fn end(&self) -> Time {
        (self.start + self.interval).min(*self.span.end())
    }

    /// Any interval that was due before this record must have been closed.
    pub fn count(&mut self, network: &NetworkView<'_>, replay: &Replay, record: &Record) {
        let now = record.at.time;
        let (requester, application) = match &record.entry {
            _ if !self.span.contains(&now) => return,
            &Entry::Request { pattern, .. } | &Entry::Overdue(RequestRef { pattern, .. }) => {
                (replay.request(pattern).sender, replay.request(pattern).application)
            }
            &Entry::Answer(Answer { pattern, .. }) => {
                (replay.answer(pattern).sender.peer(), replay.answer(pattern).application)
            }
            _ => return,
        };
        if self.tallies.is_empty() {
            // A silence of any length is passed in one step.
            let idle = ((now - self.start).0 - 1).max(0);
            self.start = self.start + Time(idle - idle % self.interval.0);
        }
        let [from, to] = [requester, requester.peer()].map(|end| network.topology.node(end).id);
        let has_room = self.tallies.len() < MOST_TALLIES
            || self.tallies.contains_key(&(from, to, Some(application)));
        let tally = self.tallies.entry((from, to, has_room.then_some(application))).or_default();
        match &record.entry {
            Entry::Answer(Answer { pattern, request, .. }) => {
                let result = replay.answer(*pattern).result;
                tally.answers += 1;
                tally.errors += u64::from(result.is_failure());
                tally.too_busy += u64::from(result.is_too_busy());
                if let Some(request) = request {
                    tally.timed += 1;
                    tally.waited = tally.waited + (now - request.at.time);
                }
            }
            Entry::Overdue(_) => tally.timeouts += 1,
            _ => tally.requests += 1,
        }
    }

    /// Ends the open interval, and gives its samples.
    pub fn close(&mut self, context: &Context<'_>) -> Vec<Event> {
        let (end, mut samples) = (self.end(), Vec::new());
        let interval = (end - self.start).as_seconds();
        self.tallies.retain(|&(from, to, application_id), tally| {
            let mean_wait = tally.waited.0.checked_div(tally.timed as i64);
            let traffic = Traffic {
                peer: context.network.label(to),
                application_id,
                interval,
                requests: tally.requests,
                answers: tally.answers,
                errors: tally.errors,
                too_busy: tally.too_busy,
                timeouts: tally.timeouts,
                mean_response_time: mean_wait.map(|nanos| Time(nanos).as_seconds()),
            };
            samples.push(Event::at(context, end, None, from, What::Traffic(traffic)));
            std::mem::take(tally) != Tally::default() && end < *self.span.end()
        });
        self.start = end;
        samples
    }
}
