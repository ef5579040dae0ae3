use crate::rules::prelude::*;
use crate::rules::unmatched::UnmatchedAnswers;

pub const RULE: Rule = Rule {
    id: "olr-without-request",
    severity: Severity::Warning,
    blames: "the sender",
    source: "RFC 7683 §10.1",
    requirement: Requirement::Neither,
    what: "An answer carries a report and matches no pending request. On a connection that the \
        capture joins midway, any answer may match for as long as that link's answers are seen \
        to take.",
    why: "An unasked answer is how a forged report would come. Receivers must discard it.",
    remedy: "Look for a node that answers twice or changes the Hop-by-Hop Id, and rule out an \
        attacker on the link.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

#[derive(Clone, Default)]
struct State(UnmatchedAnswers);

impl Stateful for State {
    type Prepared = EndpointId;

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<EndpointId> {
        (hop.answer?.request.is_none() && !hop.overload.reports.is_empty()).then_some(hop.sender)
    }

    fn on_message(&mut self, &sender: &EndpointId, seen: &Seen, _: &mut RuleContext<'_>) {
        self.0.push(sender, seen.at);
    }

    fn due(&self) -> Time {
        self.0.due()
    }

    fn on_time(&mut self, now: Time, context: &mut RuleContext<'_>) {
        for (sender, at) in self.0.unexplained(now, context.network) {
            let message = "sends a report in an answer to no request".into();
            let violation = RULE.broken_by(at_endpoint(context.network, sender), message);
            context.file(&violation.at(Field::Report), &[], at);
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
        scenario.is_silent();
        let mut recording = scenario.recording();
        recording.packets.retain(|packet| packet.time != 1.0);
        recording.is_silent();
    }

    #[test]
    fn on_a_slow_link_it_may_be_as_old_as_other_answers_are() {
        let mut scenario = Scenario::midway();
        let answer = [features(1), report(HOST, 1, 10, 60)];
        scenario.trip(1.0, &[MME, HSS]).carrying([&[features(1)], &answer]).delay = 20.0;
        scenario.trip(15.0, &[MME, HSS]).carrying([&[], &answer]).messages[0] = None;
        for (_, time) in Scenario::ticks(2.0..30.0, 1.0) {
            scenario.trip(time, &[MME, HSS]).carrying([&[features(1)], &answer]);
        }
        scenario.is_silent();
    }
}
