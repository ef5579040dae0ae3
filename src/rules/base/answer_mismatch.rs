use std::collections::VecDeque;

use crate::diameter::Header;
use crate::journal::{Entry, Record};
use crate::limits;
use crate::net::Transport;
use crate::rules::prelude::*;
use crate::track::ANSWER_TIMEOUT;

pub const RULE: Rule = Rule {
    id: "answer-mismatch",
    severity: Severity::Warning,
    blames: "the sender",
    source: "RFC 6733 §3, §6.2",
    requirement: Requirement::Must,
    what: "An answer's End-to-End Id or command differs from its request's, or it matches no \
        request on a connection that was captured whole from its handshake.",
    why: "A strict receiver discards it, so the request times out and is sent again, and any \
        report in the answer is lost.",
    remedy: "Have the node copy the command code and both identifiers from the request, and answer \
        each request once.",
};

pub const HOOKS: &[Hook] = &[Hook::Record(check), Hook::Stateful(state::<State>)];

fn check(record: &Record, context: &mut RuleContext<'_>) {
    let Entry::Mismatch { sender, request, same_command } = record.entry else { return };
    // Where Hop-by-Hop Ids repeat, this may answer a later request that the capture lost.
    let (connections, now) = (context.network.connections, record.at.time);
    let connection = connections.of(sender);
    let may_be_earlier = !connection.connection.from_start
        && now < connection.opened + connections.slowest_answer(sender.peer());
    if !connections.lost_on(sender, request.time, now) && !may_be_earlier {
        let field = if same_command { "End-to-End Id" } else { "command code" };
        let message = format!("answers a request with another {field}");
        context.file(
            &RULE.broken_by(at_endpoint(context.network, sender), message),
            &[request],
            record.at,
        );
    }
}

#[derive(Clone, Default)]
struct State(VecDeque<(EndpointId, MessageRef)>);

impl State {
    fn suspect(&mut self, sender: EndpointId, at: MessageRef, network: &NetworkView<'_>) {
        if network.connections.of(sender).connection.from_start
            && self.0.len() < limits::TABLE_ENTRIES
        {
            self.0.push_back((sender, at));
        }
    }
}

impl Stateful for State {
    type Prepared = EndpointId;

    /// With a report in it, the fault is `olr-without-request`.
    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<EndpointId> {
        (hop.answer?.request.is_none() && hop.overload.reports.is_empty()).then_some(hop.sender)
    }

    fn on_message(&mut self, &sender: &EndpointId, seen: &Seen, context: &mut RuleContext<'_>) {
        self.suspect(sender, seen.at, context.network);
    }

    fn on_record(&mut self, record: &Record, context: &mut RuleContext<'_>) {
        if let Entry::PeerMessage(message) = &record.entry
            && message.flags & Header::REQUEST == 0
            && message.request.is_none()
        {
            self.suspect(message.sender, record.at, context.network);
        }
    }

    /// The loss of a request shows only in later packets.
    fn due(&self) -> Time {
        self.0.front().map_or(Time::MAX, |answer| answer.1.time + ANSWER_TIMEOUT)
    }

    fn on_time(&mut self, now: Time, context: &mut RuleContext<'_>) {
        while let Some((sender, at)) =
            self.0.pop_front_if(|answer| answer.1.time + ANSWER_TIMEOUT <= now)
        {
            let (network, requester) =
                (context.network, context.network.connections.endpoint(sender.peer()));
            // In TCP, the answer's own packet acknowledges its request, and so shows if that is lost.
            let is_tcp = network.connections.of(sender).connection.transport == Transport::Tcp;
            let is_whole = requester.first_message.is_some_and(|first| first <= at.time)
                && requester.last_message.is_some_and(|last| is_tcp || last > at.time)
                && !network.connections.lost_from(sender.peer(), Time::MIN, Time::MAX)
                && !requester.forgot_requests;
            if is_whole && !network.several_probes {
                let message = "sends an answer that matches no request".into();
                context.file(&RULE.broken_by(at_endpoint(network, sender), message), &[], at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::support::message::Message;
    use crate::testing::*;

    fn answering(change: fn(Message) -> Message) -> Scenario {
        let mut scenario = Scenario::new();
        scenario.trip(1.0, &[MME, HSS]).edit(1, change);
        scenario.trip(2.0, &[MME, HSS]);
        scenario
    }

    #[test]
    fn another_end_to_end_id_command_or_hop_by_hop_id() {
        answering(|answer| Message { end_to_end: 99, ..answer }).shows_only(
            "answer-mismatch",
            HSS,
            Proven,
        );
        answering(|answer| Message { command: 318, ..answer }).shows_only(
            "answer-mismatch",
            HSS,
            Proven,
        );
        answering(|answer| Message { hop_by_hop: 99, ..answer }).shows_only(
            "answer-mismatch",
            HSS,
            Proven,
        );
    }

    #[test]
    fn its_request_may_be_older_than_the_capture() {
        answering(|answer| Message { hop_by_hop: 99, ..answer }).without_names().is_silent();
    }
}
