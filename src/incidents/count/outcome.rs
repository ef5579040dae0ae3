//! Reads from the journal what came of each request, and which node that is due to.

use foldhash::HashSet;

use crate::diameter::codes::result;
use crate::diameter::{Identity, ResultCode};
use crate::findings::Thresholds;
use crate::incidents::incident::Symptom;
use crate::journal::{
    Answer, AnswerPattern, Attempt, Entry, MessageRef, PatternId, PerPattern, Record,
    RequestPattern, RequestRef,
};
use crate::net::{EndpointId, Signal};
use crate::state::Replay;
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// A request that had no longer than this before its connection closed was lost to the close.
const CUT_OFF: Time = Time::seconds(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    Answered {
        /// What the answerer added, where the capture shows that.
        own_time: Option<Time>,
        /// Only of an error that the answerer made itself.
        failure: Option<Symptom>,
    },
    /// It is overdue, and its receiver waits for no other node.
    Lost,
    /// Its connection closed.
    Cut,
    /// Its receiver waits for another node, or the capture cannot tell.
    Waiting,
}

/// A request on one hop that was answered or stopped waiting. A late answer gives a second one.
#[derive(Clone, Copy)]
pub struct Outcome {
    pub request: PatternId,
    pub answer: Option<PatternId>,
    pub origin_host: Option<Identity>,
    pub attempt: Attempt,
    pub sent: MessageRef,
    /// The answer, or else the request.
    pub shown: MessageRef,
    pub fate: Fate,
    /// The host that made the answer, where that is beyond the captured links; and its error.
    pub beyond: Option<(Identity, Option<Symptom>)>,
    /// It has been given before, and then as [`Fate::Lost`].
    pub was_overdue: bool,
    pub was_lost: bool,
}

/// Who made an answer.
#[derive(Clone, Copy)]
enum Maker {
    Sender,
    /// A node on another captured link, where it is counted.
    Upstream,
    Beyond(Identity),
}

#[derive(Clone, Copy)]
struct Answering {
    maker: Maker,
    result: ResultCode,
    /// Its latency is all its sender's, or that of nodes outside the capture.
    is_last_hop: bool,
}

#[derive(Clone, Default)]
pub struct Outcomes {
    /// With whether the request has come back to a node that it had passed.
    requests: PerPattern<(Attempt, bool)>,
    answers: PerPattern<Answering>,
    /// Endpoints whose packets are in the capture, though they may have sent no message.
    mute: HashSet<EndpointId>,
}

impl Outcomes {
    pub fn reset_patterns(&mut self) {
        self.requests.clear();
        self.answers.clear();
    }

    /// For the record that the replay has just taken.
    #[inline]
    pub fn of(
        &mut self,
        network: &NetworkView<'_>,
        replay: &Replay,
        record: &Record,
        thresholds: &Thresholds,
    ) -> Option<Outcome> {
        let (request, answer) = match &record.entry {
            Entry::Answer(answer @ Answer { request: Some(request), .. }) => {
                (request, Some(answer))
            }
            Entry::Overdue(request) | Entry::Unfinished(request) => (request, None),
            &Entry::Signal {
                sender,
                signal: Signal::OnlyAcknowledges | Signal::ZeroWindow,
                ..
            } => {
                self.mute.insert(sender);
                return None;
            }
            Entry::ResetPatterns => {
                self.reset_patterns();
                return None;
            }
            _ => return None,
        };
        let &(attempt, has_returned) = self.requests.get_or_make(request.pattern, |id| {
            let pattern = replay.request(id);
            (pattern.attempt, has_returned(network, pattern))
        });
        let unanswered =
            || unanswered(network, replay.request(request.pattern), request, &self.mute);
        let was_overdue = answer.is_some() && request.late;
        let (fate, beyond) = match answer {
            Some(answer) => {
                let answering = *self
                    .answers
                    .get_or_make(answer.pattern, |id| answering(network, replay.answer(id)));
                answered(answer, answering, has_returned, thresholds)
            }
            // One that was still in flight when the capture ended has not had its time.
            None => match (unanswered(), &record.entry) {
                (Fate::Lost, Entry::Unfinished(_)) => (Fate::Waiting, None),
                (fate, _) => (fate, None),
            },
        };
        Some(Outcome {
            request: request.pattern,
            answer: answer.map(|answer| answer.pattern),
            origin_host: request.origin_host,
            attempt,
            sent: request.at,
            shown: if answer.is_some() { record.at } else { request.at },
            fate,
            beyond,
            was_overdue,
            was_lost: was_overdue && unanswered() == Fate::Lost,
        })
    }
}

#[inline]
fn answered(
    answer: &Answer,
    Answering { maker, result, is_last_hop }: Answering,
    has_returned: bool,
    thresholds: &Thresholds,
) -> (Fate, Option<(Identity, Option<Symptom>)>) {
    let symptom = symptom(result, has_returned);
    let own_time = match answer.upstream_latency {
        Some(upstream) => Some((answer.latency - upstream).max(Time::ZERO)),
        // A quick refusal says nothing of how long the work takes.
        None if result.is_failure() && answer.latency < thresholds.latency_floor => None,
        None => is_last_hop.then_some(answer.latency),
    };
    let (failure, beyond) = match maker {
        Maker::Sender => (symptom, None),
        Maker::Upstream => (None, None),
        Maker::Beyond(host) => (None, Some((host, symptom))),
    };
    (Fate::Answered { own_time, failure }, beyond)
}

#[inline]
fn symptom(result: ResultCode, has_returned: bool) -> Option<Symptom> {
    Some(match (result.code, result.experimental) {
        (..3000, _) | (result::REDIRECT_INDICATION, false) => return None,
        (result::LOOP_DETECTED, false) => Symptom::Looped,
        // A proxy may send a request back on purpose, and then its server's errors are its own.
        (3000..4000, false) if has_returned => Symptom::Looped,
        (result::UNABLE_TO_DELIVER | result::REALM_NOT_SERVED, false) => Symptom::Unroutable,
        (3000..4000, false) => Symptom::Busy,
        _ if result.is_too_busy() || result.is_throttling() => Symptom::Busy,
        _ => Symptom::Rejected,
    })
}

fn has_returned(network: &NetworkView<'_>, request: &RequestPattern) -> bool {
    let receiver = network.topology.node(request.sender.peer()).name();
    receiver.is_some_and(|name| request.agents.contains(&name))
}

fn answering(network: &NetworkView<'_>, answer: &AnswerPattern) -> Answering {
    let node = network.topology.node(answer.sender);
    let is_own = |host: &Identity| node.name() == Some(*host) || node.aliases.contains(host);
    let is_captured = |host| {
        (node.relays && network.evidence.usage(host).relayed)
            || matches!(network.topology.named(host), NodeId::Linked(_))
    };
    let maker = match (&answer.upstream, answer.avps.origin_host.filter(|host| !is_own(host))) {
        (Some(upstream), _) if upstream.result.is_failure() || !answer.result.is_failure() => {
            Maker::Upstream
        }
        (Some(_), _) | (None, None) => Maker::Sender,
        (None, Some(host)) if is_captured(host) => Maker::Upstream,
        (None, Some(host)) => Maker::Beyond(host),
    };
    let is_last_hop = !answer.passed_on && !matches!(maker, Maker::Upstream);
    Answering { maker, result: answer.result, is_last_hop }
}

fn unanswered(
    network: &NetworkView<'_>,
    pattern: &RequestPattern,
    request: &RequestRef,
    mute: &HashSet<EndpointId>,
) -> Fate {
    let (connections, receiver, sent) =
        (network.connections, pattern.sender.peer(), request.at.time);
    // An export may have been filtered, and a direction with no packet at all not captured.
    let hides_loss = connections.of(receiver).connection.recorder.hides_loss();
    let is_captured =
        connections.endpoint(receiver).last_message.is_some() || mute.contains(&receiver);
    if hides_loss || !is_captured {
        return Fate::Waiting;
    }
    match connections.of(receiver).closed.filter(|&closed| closed < sent + CUT_OFF) {
        Some(closed) if connections.lost_from(receiver, sent, closed) => Fate::Waiting,
        Some(_) => Fate::Cut,
        // An agent may drop the duplicate of a request that it is still waiting on.
        None if pattern.attempt == Attempt::Retry && network.topology.node(receiver).relays => {
            Fate::Waiting
        }
        None if request.forwarded.is_none_or(|forwarded| forwarded.held) => Fate::Lost,
        None => Fate::Waiting,
    }
}
