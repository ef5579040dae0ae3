use crate::journal::{Asked, RequestShape};
use crate::rules::prelude::*;
use crate::track::PATIENCE;

pub const RULE: Rule = Rule {
    id: "request-unanswered",
    severity: Severity::Note,
    blames: "the receiver",
    source: "RFC 6733 §6.2",
    what: "A request got no answer in 5 s, though the capture holds both directions whole.",
    why: "The sender holds its state until it times out and then often retries, which adds to \
        an overload.",
    remedy: "See whether the receiver was overloaded or stalled. A node that sheds load should \
        answer with an error, and report its overload.",
    check: Check::Stateful,
};

pub fn check(scene: &Scene<'_>, request: &RequestShape, asked: &Asked) -> Option<Charge> {
    let (receiver, sent) = (request.sender.peer(), asked.at.time);
    let closed = scene.links.link(receiver).closed.is_some_and(|closed| closed < sent + PATIENCE);
    let whole = scene.links.would_hold(receiver, sent, sent + PATIENCE)
        && !scene.links.lost_on(receiver, sent, sent + PATIENCE);
    // An agent that passed it on is waiting too.
    (whole && !closed && asked.onward.is_none())
        .then(|| RULE.charge(at_end(scene, receiver), "left requests unanswered for 5 s".into()))
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn lab(script: impl FnOnce(&mut Trip)) -> Lab {
        let mut lab = Lab::new();
        script(lab.trip(1.0, &[MME, DRA, HSS]));
        lab.trip(8.0, &[MME, DRA, HSS]);
        lab
    }

    #[test]
    fn only_the_last_receiver_is_charged() {
        lab(|trip| _ = trip.unanswered()).shows_only("request-unanswered", HSS, Proven);
    }

    #[test]
    fn a_slow_answer_or_one_lost_from_the_capture_is_no_fault() {
        lab(|trip| trip.delay = 4.9).is_silent();
        let mut recording = lab(|_| ()).recording();
        recording.packets.retain(|packet| !(1.0015..2.0).contains(&packet.time));
        recording.is_silent();
    }
}
