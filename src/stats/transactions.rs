//! Replays the journal, and gives each transaction once its outcome is known.

use std::io;
use std::ops::RangeInclusive;

use foldhash::HashMap;

use super::field_log::{FieldLog, Fields};
use crate::diameter::{Identity, ResultCode};
use crate::engine::FirstPass;
use crate::extract::MessageId;
use crate::journal::{Attempt, Entry, MessageRef, Record};
use crate::limits;
use crate::net::EndpointId;
use crate::state::{Replay, Stage, Transaction};
use crate::time::{Clock, Time, TimeFormat};
use crate::track::LONGEST_WAIT;

/// The least number of records between two looks at all the requests that wait.
const SWEEP_RECORDS: usize = 4096;

#[derive(Clone, Debug)]
pub(super) struct Finished {
    /// Of the request, or of an answer whose request is not in the capture.
    pub at: MessageRef,
    pub requester: EndpointId,
    pub application: u32,
    pub command: u32,
    pub realm: Option<Identity>,
    pub has_request: bool,
    pub is_retry: bool,
    /// Its requester was seen to receive the request from another node.
    pub is_relayed: bool,
    pub is_overdue: bool,
    /// Its answerer was seen to send the request on.
    pub is_passed_on: bool,
    pub answer: Option<Answered>,
    /// Of the request and of the answer.
    pub fields: [Option<Fields>; 2],
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Answered {
    pub result: ResultCode,
    pub origin_host: Option<Identity>,
    pub latency: Option<Time>,
    /// It came after the answer timeout.
    pub is_late: bool,
    /// Its sender was seen to receive it from the next hop, which took this long.
    pub is_relayed: bool,
    pub upstream_latency: Option<Time>,
    /// Whether the request and the answer announce DOIC, in an application's transaction.
    pub announced: Option<[bool; 2]>,
}

impl Finished {
    fn new(at: MessageRef, transaction: &Transaction, has_request: bool) -> Finished {
        Finished {
            at,
            requester: transaction.requester,
            application: transaction.application,
            command: transaction.command,
            realm: None,
            has_request,
            is_retry: false,
            is_relayed: false,
            is_overdue: false,
            is_passed_on: false,
            answer: None,
            fields: [None, None],
        }
    }

    /// A server's response time, or what an agent added to the next hop's.
    pub fn own_time(&self) -> Option<Time> {
        let answer = self.answer.as_ref()?;
        match self.is_passed_on {
            true => Some(answer.latency? - answer.upstream_latency?),
            false => answer.latency,
        }
    }

    pub fn field(&self, column: usize) -> Option<&str> {
        self.fields.iter().flatten().find_map(|fields| fields.get(column))
    }
}

pub(super) enum Step<'a> {
    Finished(&'a Finished),
    /// No transaction that began before this time is still to come.
    Settled(Time),
}

/// The transactions that are counted.
pub struct Source<'a> {
    pub first_pass: &'a FirstPass,
    /// A transaction counts if its request or its answer was chosen.
    pub fields: Option<&'a FieldLog>,
    /// A transaction counts if it began in this.
    pub period: RangeInclusive<Time>,
    /// How tables show its times.
    pub time_format: TimeFormat,
}

impl Source<'_> {
    pub fn clock(&self) -> Clock {
        Clock { start: self.first_pass.network().start, format: self.time_format }
    }

    /// The part of the period that the capture covers.
    pub fn span(&self) -> RangeInclusive<Time> {
        let end = self.first_pass.end().min(*self.period.end()).max(Time::ZERO);
        (*self.period.start()).clamp(Time::ZERO, end)..=end
    }

    pub(super) fn each(&self, mut visit: impl FnMut(Step<'_>) -> io::Result<()>) -> io::Result<()> {
        let (network, mut replay) = (self.first_pass.network(), Replay::default());
        let mut reader = self.fields.map(FieldLog::reader).transpose()?;
        let mut give = |step: Step<'_>| match step {
            Step::Finished(transaction) if !self.counts(transaction) => Ok(()),
            _ => visit(step),
        };
        let (mut waiting, mut until_sweep) = (Waiting::default(), SWEEP_RECORDS);
        self.first_pass.journal.read(|record| {
            replay.apply(&network, record);
            let Some(transaction) = replay.transaction(record) else { return Ok(()) };
            let mut fields = || reader.as_mut().map(|log| log.of(record.at.message)).transpose();
            match transaction.stage {
                Stage::Sent => waiting.request(&replay, record, &transaction, fields()?),
                Stage::Overdue { .. } => waiting.overdue(record),
                Stage::Answered { result, request } => {
                    let mut finished = request
                        .and_then(|request| waiting.0.remove(&request.sent.message))
                        .unwrap_or_else(|| Finished::new(record.at, &transaction, false));
                    let latency = request.map(|request| request.latency);
                    let is_late = latency > Some(network.answer_timeout);
                    finished.answer =
                        Some(Answered { is_late, ..answered(&replay, record, result, latency) });
                    finished.fields[1] = fields()?;
                    give(Step::Finished(&finished))?;
                }
            }
            until_sweep -= 1;
            if until_sweep == 0 {
                waiting.give_up(record.at.time - LONGEST_WAIT, &mut give)?;
                let oldest = waiting.0.values().map(|request| request.at.time).min();
                give(Step::Settled(oldest.unwrap_or(record.at.time)))?;
                until_sweep = waiting.0.capacity().max(SWEEP_RECORDS);
            }
            io::Result::Ok(())
        })?;
        waiting.give_up(Time::MAX, &mut give)?;
        give(Step::Settled(Time::MAX))
    }

    fn counts(&self, transaction: &Finished) -> bool {
        let is_chosen = || transaction.fields.iter().flatten().any(|fields| fields.is_chosen);
        self.period.contains(&transaction.at.time) && (self.fields.is_none() || is_chosen())
    }
}

fn answered(
    replay: &Replay,
    record: &Record,
    result: ResultCode,
    latency: Option<Time>,
) -> Answered {
    let mut answered = Answered { result, latency, ..Answered::default() };
    if let Entry::Answer(answer) = &record.entry {
        let pattern = replay.answer(answer.pattern);
        answered.origin_host = pattern.avps.origin_host;
        (answered.is_relayed, answered.upstream_latency) =
            (answer.received.is_some(), answer.upstream_latency);
        let both = pattern.request.as_ref().map(|request| [request, &pattern.avps]);
        answered.announced = both.map(|both| both.map(|avps| avps.overload.features.is_some()));
    }
    answered
}

/// Requests, until the journal says what became of them.
#[derive(Default)]
struct Waiting(HashMap<MessageId, Finished>);

impl Waiting {
    #[inline]
    fn request(
        &mut self,
        replay: &Replay,
        record: &Record,
        transaction: &Transaction,
        fields: Option<Fields>,
    ) {
        let mut request = Finished::new(record.at, transaction, true);
        request.fields[0] = fields;
        if let Entry::Request { pattern, received, .. } = record.entry {
            let pattern = replay.request(pattern);
            request.realm = pattern.destination_realm;
            request.is_retry = pattern.attempt != Attempt::First;
            request.is_relayed = received.is_some();
            if let Some(parent) = received.and_then(|copy| self.0.get_mut(&copy.message)) {
                parent.is_passed_on = true;
            }
        }
        self.0.insert(record.at.message, request);
    }

    fn overdue(&mut self, record: &Record) {
        let sent = match &record.entry {
            Entry::Overdue(request) => request.at,
            &Entry::PeerOverdue { sent, .. } => sent,
            _ => return,
        };
        self.0.entry(sent.message).and_modify(|request| request.is_overdue = true);
    }

    /// Ends those that the first pass has forgotten: the ones before `sent`, or past its limit.
    fn give_up(
        &mut self,
        sent: Time,
        give: &mut impl FnMut(Step<'_>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut first_kept = MessageId(0);
        if let excess @ 1.. = self.0.len().saturating_sub(limits::PENDING_REQUESTS) {
            first_kept = *Vec::from_iter(self.0.keys().copied()).select_nth_unstable(excess).1;
        }
        let is_over =
            |id: &MessageId, request: &mut Finished| request.at.time < sent || *id < first_kept;
        let mut over: Vec<_> = self.0.extract_if(is_over).map(|(_, request)| request).collect();
        over.sort_unstable_by_key(|request| request.at);
        over.iter().try_for_each(|request| give(Step::Finished(request)))
    }
}
