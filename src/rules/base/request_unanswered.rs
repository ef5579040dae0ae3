use crate::journal::{Entry, Record};
use crate::rules::abatement::throttle_without_error;
use crate::rules::prelude::*;
use crate::track::ANSWER_TIMEOUT;

pub const RULE: Rule = Rule {
    id: "request-unanswered",
    severity: Severity::Note,
    blames: "the last receiver",
    source: "RFC 6733 §6.2",
    requirement: Requirement::Neither,
    what: "A request got no answer at all, though the capture holds both directions whole. A late \
        answer is an answer.",
    why: "The sender holds its state until it times out and then often retries, which adds to \
        an overload.",
    remedy: "See whether the receiver was overloaded or stalled. A node that sheds load should \
        answer with an error, and report its overload.",
};

pub const HOOKS: &[Hook] = &[Hook::Record(check), Hook::FollowsFrom(&throttle_without_error::RULE)];

fn check(record: &Record, context: &mut RuleContext<'_>) {
    let Entry::Unanswered(request) = &record.entry else { return };
    let (network, sent) = (context.network, request.at.time);
    let receiver = context.replay.request(request.pattern).sender.peer();
    let connections = network.connections;
    let due = sent + ANSWER_TIMEOUT.max(connections.slowest_answer(receiver.peer()));
    let closed = connections.of(receiver).closed.is_some_and(|closed| closed < due);
    let whole =
        connections.would_hold(receiver, sent, due) && !connections.lost_on(receiver, sent, due);
    // An agent that passed it on is waiting too.
    if whole && !closed && request.forwarded.is_none() {
        let message = "never answered some requests".into();
        context.file(&RULE.broken_by(at_endpoint(network, receiver), message), &[], request.at);
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn scenario(script: impl FnOnce(&mut Trip)) -> Scenario {
        let mut scenario = Scenario::new();
        script(scenario.trip(1.0, &[MME, DRA, HSS]));
        scenario.trip(8.0, &[MME, DRA, HSS]);
        scenario
    }

    #[test]
    fn only_the_last_receiver_is_charged() {
        scenario(|trip| _ = trip.unanswered()).shows_only("request-unanswered", HSS, Proven);
    }

    #[test]
    fn a_slow_answer_or_one_lost_from_the_capture_is_no_fault() {
        scenario(|trip| trip.delay = 4.9).is_silent();
        let mut recording = scenario(|_| ()).recording();
        recording.packets.retain(|packet| !(1.0015..2.0).contains(&packet.time));
        recording.is_silent();
    }
}
