use crate::rules::prelude::*;
use std::collections::VecDeque;

use crate::limits;
use crate::track::PATIENCE;

pub const RULE: Rule = Rule {
    id: "olr-without-request",
    severity: Severity::Warning,
    blames: "the sender",
    source: "RFC 7683 §10.1",
    what: "An answer carries a report and matches no pending request.",
    why: "An unasked answer is how a forged report would come. Receivers must discard it.",
    remedy: "Look for a node that answers twice or changes the Hop-by-Hop Id, and rule out an \
        attacker on the link.",
    check: Check::Stateful,
};

/// A request that was lost from the capture this long ago could still be the one.
const SLOWEST_ANSWER: Time = Time::seconds(600);

/// Suspects wait a while, since the loss of their request shows only in later packets.
#[derive(Clone, Default)]
pub struct State {
    suspects: VecDeque<(End, Sighting)>,
}

impl Stateful for State {
    type Cue = End;

    fn cue(&mut self, hop: &Hop<'_>, _: Option<&RequestShape>) -> Option<End> {
        (hop.answer?.request.is_none() && !hop.content.reports.is_empty()).then_some(hop.sender)
    }

    fn observe(&mut self, &sender: &End, seen: &Seen, court: &mut Court<'_>) {
        if self.suspects.len() >= limits::TABLE_ENTRIES {
            self.settle(Time::MAX, court);
        }
        self.suspects.push_back((sender, seen.at));
    }
}

impl State {
    #[inline]
    pub fn is_waiting(&self) -> bool {
        !self.suspects.is_empty()
    }

    pub fn settle(&mut self, now: Time, court: &mut Court<'_>) {
        while let Some((sender, at)) =
            self.suspects.pop_front_if(|suspect| suspect.1.time + PATIENCE <= now)
        {
            let (links, requester) = (court.scene.links, sender.peer());
            let link = links.link(sender);
            let predates_capture = !link.connection.from_start && at.time < link.opened + PATIENCE;
            let sent_later = links.side(requester).last_message.is_some_and(|last| last > at.time);
            let whole = sent_later
                && !links.lost_from(requester, at.time - SLOWEST_ANSWER, at.time)
                && !links.side(requester).forgot_requests;
            if whole && !predates_capture {
                let charge = RULE.charge(
                    at_end(court.scene, sender),
                    "sends a report in an answer to no request".into(),
                );
                court.file(&charge.at(Field::Report), &[], at);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn with_stray_at(time: f64, mut lab: Lab) -> Lab {
        lab.trip(0.5, &[MME, HSS]);
        lab.trip(time, &[MME, HSS])
            .carrying([&[], &[features(1), report(HOST, 1, 50, 30)]])
            .messages[0] = None;
        lab.trip(20.0, &[MME, HSS]);
        lab
    }

    #[test]
    fn a_stray_answer() {
        with_stray_at(1.0, Lab::new()).shows_only("olr-without-request", HSS, Proven);
        with_stray_at(9.0, Lab::midway()).shows_only("olr-without-request", "192.0.2.5", Proven);
    }

    #[test]
    fn its_request_may_predate_the_capture_or_be_old_or_lost() {
        with_stray_at(4.0, Lab::midway()).is_silent();
        let mut lab = Lab::new();
        lab.trip(1.0, &[MME, HSS])
            .carrying([&[features(1)], &[features(1), report(HOST, 1, 50, 30)]])
            .delay = 12.0;
        lab.trip(20.0, &[MME, HSS]);
        lab.shows_only("request-unanswered", HSS, Proven);
        let mut recording = lab.recording();
        recording.packets.retain(|packet| packet.time != 1.0);
        recording.is_silent();
    }
}
