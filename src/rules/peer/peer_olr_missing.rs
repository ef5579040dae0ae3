use crate::rules::prelude::*;
use std::collections::VecDeque;

use super::passing::answers_for_features;
use crate::diameter::overload::Sequence;

pub const RULE: Rule = Rule {
    id: "peer-olr-missing",
    severity: Severity::Error,
    blames: "the sender",
    source: "RFC 8581 §6.2.4",
    requirement: Requirement::Must,
    what: "A node leaves its active peer report out of an answer to a supporting peer, in a \
        transaction that lies wholly between two that carry it.",
    why: "A peer report must be in every answer. A peer that has just connected, or lost its \
        state, is slow to learn of the overload.",
    remedy: "Have the node add its peer report to every answer to a supporting peer, relayed ones \
        included.",
};

pub const HOOKS: &[Hook] = &[Hook::Stateful(state::<State>)];

/// Omissions that wait for the next report on one stream; later ones go uncounted.
const WAITING: usize = 256;

#[derive(Clone, Default)]
struct Stream {
    /// The first answer with the current number.
    carrier: Option<(Sequence, MessageRef)>,
    /// Each with the time of its request.
    omissions: VecDeque<(Time, MessageRef)>,
}

#[derive(Clone, Default)]
struct State {
    streams: Slots<(EndpointId, u32), Stream>,
}

#[derive(Clone, Copy)]
enum Answer {
    /// The report's place in its message, and its number in the pattern.
    Carries(usize, Sequence),
    Ends,
    Omits,
}

impl Stateful for State {
    type Prepared = (Slot, Answer);

    fn prepare(&mut self, hop: &Hop<'_>, _: Option<&RequestPattern>) -> Option<Self::Prepared> {
        // An answer that shows no support at all is `peer-support-missing`.
        let bears_name = hop.overload.features_source().is_some_and(|source| hop.is_named(source));
        if !bears_name
            || !hop.network.evidence.of(hop.sender).sent_peer_report
            || !answers_for_features(hop)
            || !hop.whole_request()?.surely_shows_peer_support()
        {
            return None;
        }
        let answer = match hop
            .overload
            .reports
            .iter()
            .enumerate()
            .filter(|(_, report)| report.kind == Some(ReportType::PEER))
            .find(|(_, report)| report.source.is_none_or(|source| hop.is_named(source)))
        {
            Some((_, report)) if report.is_end() => Answer::Ends,
            Some((index, report)) => Answer::Carries(index, report.sequence?),
            None if hop.is_rejection()
                || hop
                    .overload
                    .reports
                    .iter()
                    .any(|report| !report.kind.is_some_and(ReportType::is_known)) =>
            {
                return None;
            }
            // Its own report under a wrong name is `source-id-mismatch`.
            None if hop.overload.reports_of(ReportType::PEER).next().is_some() => return None,
            None => Answer::Omits,
        };
        Some((self.streams.slot((hop.sender, hop.application))?, answer))
    }

    fn on_message(
        &mut self,
        &(slot, answer): &Self::Prepared,
        seen: &Seen,
        context: &mut RuleContext<'_>,
    ) {
        let (&(endpoint, _), stream) = self.streams.at_mut(slot);
        let Some(asked) = seen.request else { return };
        match (answer, stream.carrier) {
            // Answers overtake one another, so only a whole transaction is surely in between.
            (Answer::Omits, Some((_, first)))
                if asked.time > first.time && stream.omissions.len() < WAITING =>
            {
                stream.omissions.push_back((asked.time, seen.at))
            }
            (Answer::Omits, _) => {}
            (Answer::Carries(index, own), Some((number, first)))
                if seen.varying.sequence(index, own) == number =>
            {
                while let Some((began, omission)) =
                    stream.omissions.pop_front_if(|omission| omission.1.time < asked.time)
                {
                    let network = context.network;
                    // Messages that waited behind a gap are handed over out of turn.
                    let is_sure = |from, to| !network.connections.lost_on(endpoint, from, to);
                    if is_sure(began, omission.time) && is_sure(asked.time, seen.at.time) {
                        let message = format!(
                            "leaves its peer report (sequence number {number}) out of some \
                             answers to {}",
                            network.label(network.topology.node(endpoint.peer()).id)
                        );
                        context.file(
                            &RULE.broken_by(
                                Author { node: network.topology.node(endpoint).id, seen: true },
                                message,
                            ),
                            &[first, seen.at],
                            omission,
                        );
                    }
                }
            }
            (Answer::Carries(index, own), _) => {
                let number = seen.varying.sequence(index, own);
                *stream = Stream { carrier: Some((number, seen.at)), omissions: VecDeque::new() }
            }
            (Answer::Ends, _) => *stream = Stream::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::*;

    fn omitting(sent: f64, delay: f64) -> Scenario {
        let (asked, carries) = ([peer_offer(MME)], [peer_reply(HSS), peer_report(HSS, 1, 20, 30)]);
        let mut scenario = Scenario::direct(&asked, &carries);
        scenario.trip(sent, &[MME, HSS]).carrying([&asked, &[peer_reply(HSS)]]).delay = delay;
        scenario.trip(3.0, &[MME, HSS]).carrying([&asked, &carries]);
        scenario
    }

    #[test]
    fn a_transaction_wholly_between_two_reports() {
        omitting(2.0, 0.1).shows_only("peer-olr-missing", HSS, Proven);
    }

    #[test]
    fn an_answer_that_was_overtaken() {
        omitting(0.9, 1.0).is_silent();
    }
}
