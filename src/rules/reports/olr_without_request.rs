use crate::rules::prelude::*;
use std::collections::VecDeque;

use crate::limits;
use crate::track::ANSWER_TIMEOUT;

pub const RULE: Rule = Rule {
    id: "olr-without-request",
    severity: Severity::Warning,
    blames: "the sender",
    source: "RFC 7683 §10.1",
    what: "An answer carries a report and matches no pending request.",
    why: "An unasked answer is how a forged report would come. Receivers must discard it.",
    remedy: "Look for a node that answers twice or changes the Hop-by-Hop Id, and rule out an \
        attacker on the link.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

/// A request that was lost from the capture this long ago could still be the one.
const SLOWEST_ANSWER: Time = Time::seconds(600);

/// Suspects wait a while, since the loss of their request shows only in later packets.
#[derive(Clone, Default)]
struct State {
    suspects: VecDeque<(EndpointId, MessageRef)>,
}

impl Stateful for State {
    type Prepared = EndpointId;

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<EndpointId> {
        (hop.answer?.request.is_none() && !hop.overload.reports.is_empty()).then_some(hop.sender)
    }

    fn on_message(&mut self, &sender: &EndpointId, seen: &Seen, context: &mut RuleContext<'_>) {
        if self.suspects.len() >= limits::TABLE_ENTRIES {
            self.on_time(Time::MAX, context);
        }
        self.suspects.push_back((sender, seen.at));
    }

    fn due(&self) -> Time {
        self.suspects.front().map_or(Time::MAX, |suspect| suspect.1.time + ANSWER_TIMEOUT)
    }

    fn on_time(&mut self, now: Time, context: &mut RuleContext<'_>) {
        while let Some((sender, at)) =
            self.suspects.pop_front_if(|suspect| suspect.1.time + ANSWER_TIMEOUT <= now)
        {
            let (connections, requester) = (context.network.connections, sender.peer());
            let connection = connections.of(sender);
            let predates_capture =
                !connection.connection.from_start && at.time < connection.opened + ANSWER_TIMEOUT;
            let sent_later =
                connections.endpoint(requester).last_message.is_some_and(|last| last > at.time);
            let whole = sent_later
                && !connections.lost_from(requester, at.time - SLOWEST_ANSWER, at.time)
                && !connections.endpoint(requester).forgot_requests;
            if whole && !predates_capture {
                let violation = RULE.broken_by(
                    at_endpoint(context.network, sender),
                    "sends a report in an answer to no request".into(),
                );
                context.file(&violation.at(Field::Report), &[], at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn with_stray_at(time: f64, mut scenario: Scenario) -> Scenario {
        scenario.trip(0.5, &[MME, HSS]);
        scenario
            .trip(time, &[MME, HSS])
            .carrying([&[], &[features(1), report(HOST, 1, 50, 30)]])
            .messages[0] = None;
        scenario.trip(20.0, &[MME, HSS]);
        scenario
    }

    #[test]
    fn a_stray_answer() {
        with_stray_at(1.0, Scenario::new()).shows_only("olr-without-request", HSS, Proven);
        with_stray_at(9.0, Scenario::midway()).shows_only(
            "olr-without-request",
            "192.0.2.5",
            Proven,
        );
    }

    #[test]
    fn its_request_may_predate_the_capture_or_be_old_or_lost() {
        with_stray_at(4.0, Scenario::midway()).is_silent();
        let mut scenario = Scenario::new();
        scenario
            .trip(1.0, &[MME, HSS])
            .carrying([&[features(1)], &[features(1), report(HOST, 1, 50, 30)]])
            .delay = 12.0;
        scenario.trip(20.0, &[MME, HSS]);
        scenario.shows_only("request-unanswered", HSS, Proven);
        let mut recording = scenario.recording();
        recording.packets.retain(|packet| packet.time != 1.0);
        recording.is_silent();
    }
}
