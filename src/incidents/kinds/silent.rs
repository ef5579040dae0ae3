use crate::diameter::codes::command;
use crate::findings::Confidence;
use crate::incidents::count::{Facet, History, Measure, Span, Tally};
use crate::incidents::incident::{Party, Sign, Symptom};
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::peering::Peering;
use crate::incidents::shared::{Failed, counted, whole};
use crate::incidents::spells::{self, Spell, Test};
use crate::incidents::survey::Survey;
use crate::incidents::trouble::{Trouble, end_of, matters};
use crate::time::Time;
use crate::topology::NodeId;
use crate::track::ANSWER_TIMEOUT;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Silent,
    node: "the last to receive the requests",
    what: "Requests vanish at a node: it neither answers them nor passes them on, while its \
           connection stays open.",
    told_apart: "TCP sequence numbers and SCTP TSNs show how much the probe missed, and only what is beyond that \
                 counts. Answers that come late make the node slow, unless they all come at once after a \
                 stall. A connection that closes makes it down. An agent that has passed the request on is only waiting.",
    next: "A zero window means that the process has stopped reading, and unanswered watchdogs that \
           its Diameter stack is stuck. If it answers watchdogs, its application is stuck or drops \
           requests, and its peers will not fail over. See what the lost requests share.",
};

/// Answers that the probe missed are estimated, and show a little before or after they were due.
const MARGIN_FOR_LOSS: f64 = 1.25;

fn lost(tally: &Tally) -> u32 {
    tally.failures(Symptom::Lost)
}

pub fn find(survey: &Survey<'_>, node: NodeId, peerings: &[Peering]) -> Vec<Trouble> {
    let (received, limit) = (survey.received(node), survey.thresholds.unanswered);
    let services = received.services.iter().map(|service| (None, service.1));
    let links = received.links.iter().map(|(requester, link)| (Some(*requester), &link.history));
    let mut all = Vec::new();
    for (requester, history) in services.chain(links) {
        // One stuck connection of many is trouble, but one command that is never answered is not.
        let limit = if requester.is_some() { 0.0 } else { limit };
        let spells = beyond_loss(survey, node, requester, history).into_iter();
        let spells = spells.filter(|spell| {
            matters(survey, node, spell, limit, |span| survey.sum(node, span, lost))
        });
        all.extend(spells.map(|spell| (spell.span(), spell)));
    }
    let describe = |(span, spells): (Span, Vec<_>)| describe(survey, node, span, &spells, peerings);
    spells::grouped(all).into_iter().map(describe).collect()
}

fn beyond_loss<'a>(
    survey: &Survey<'_>,
    node: NodeId,
    requester: Option<NodeId>,
    history: &'a History<Tally>,
) -> Vec<Spell<'a>> {
    let is_meant = |facet: Facet| requester.is_none_or(|requester| facet == Facet::Peer(requester));
    let gaps: Vec<_> = survey
        .histories(node, Measure::Missed)
        .filter(|it| is_meant(it.0))
        .map(|it| it.1)
        .collect();
    let missed = |span| {
        MARGIN_FOR_LOSS * gaps.iter().map(|gaps| gaps.sum(span, |it| it.0.into())).sum::<f64>()
    };
    let (limit, least_requests) =
        (survey.thresholds.unanswered, survey.thresholds.least_requests.into());
    let test = Test { least_share: limit / 2.0, limit, least_requests };
    let mut spells =
        test.spells(history.stretches(), |stretch| match f64::from(lost(&stretch.value)) {
            0.0 => (0.0, stretch.value.requests.into()),
            lost => ((lost - missed(stretch.span)).max(0.0), stretch.value.requests.into()),
        });
    spells.retain(|spell| {
        let slowest =
            spell.stretches.iter().map(|it| it.value.longest.as_seconds()).fold(0.0, f64::max);
        // On a quiet link, a gap is known only to lie between the answers on either side of it.
        let answered = |span| history.within(span).iter().filter(|it| it.value.answered > 0);
        let before = answered(Span { to: spell.span().from, ..Span::ALL }).next_back();
        let after = answered(Span { from: spell.span().to, ..Span::ALL }).next();
        let due = Span {
            from: before.map_or(Time::MIN, |it| it.span.to),
            to: after.map_or(Time::MAX, |it| it.span.from),
        }
        .widened(1, 2 + slowest as i64);
        let unexplained = history.sum(spell.span(), |tally| lost(tally).into()) - missed(due);
        unexplained >= least_requests.max(test.least_share * spell.total)
    });
    spells
}

fn describe(
    survey: &Survey<'_>,
    node: NodeId,
    span: Span,
    spells: &[Spell<'_>],
    peerings: &[Peering],
) -> Trouble {
    let first = spells
        .iter()
        .map(|spell| spell.stretches[0].value.first_failure(Symptom::Lost))
        .min()
        .unwrap_or_default();
    // Its first and last seconds are partly calm.
    let inside = if span.seconds() > 2.0 { span.widened(-1, -1) } else { span };
    let is_total =
        survey.sum(node, inside, |tally| tally.answered) <= 0.05 * survey.sum(node, inside, lost);
    // Peers stop sending to a node that is dead, so its silence lasts until it answers again.
    let later = survey
        .links(node, None)
        .flat_map(|link| link.history.within(Span { from: span.to, ..Span::ALL }));
    let back = later.filter(|it| it.value.answered > lost(&it.value)).map(|it| it.span.from).min();
    let end = match back {
        Some(back) if is_total && back > span.to + Time::seconds(1) => Some(back),
        Some(_) => end_of(survey, spells, ANSWER_TIMEOUT.as_seconds()),
        None => None,
    };
    let span = Span { to: span.to.max(end.unwrap_or(survey.end).floor(Time::seconds(1))), ..span };
    let mut trouble = Trouble::new(survey, IncidentKind::Silent, Party::Node(node), first, end);
    trouble.failed = survey.sum(node, span, lost);
    trouble.requests = trouble.failed;
    trouble.harmed(node, None, span, Sign::Unanswered);

    let mut subject = survey.label(node);
    if survey.may_hide_another(node) {
        (subject, trouble.confidence) =
            (format!("A node at or beyond {subject}"), Confidence::Likely);
    }
    let requests = survey.sum(node, span, |tally| tally.requests);
    trouble.say(match is_total {
        true => format!(
            "{subject} stopped answering, and left {} unanswered.",
            counted(trouble.failed, "request")
        ),
        false => format!(
            "{subject} left {} of {} unanswered.",
            whole(trouble.failed),
            counted(requests, "request")
        ),
    });
    trouble.say(Failed::new(survey, node, &[Symptom::Lost], span).in_common());
    let missed = survey.facets(node, &[Measure::Missed], span).iter().map(|it| it.1).sum::<f64>();
    if missed > 0.0 {
        trouble.say(format!("The capture can have missed up to {} of its answers.", whole(missed)));
    }
    let own = || peerings.iter().filter(|peering| peering.parties.contains(&Party::Node(node)));
    let near = span.widened(1, 30);
    let watchdogs = own().flat_map(|it| it.unanswered(Party::Node(node), command::DEVICE_WATCHDOG));
    let watchdogs = watchdogs.filter(|mark| near.contains(mark.time)).count();
    trouble.say(
        (watchdogs > 0)
            .then(|| format!("It did not answer {}.", counted(watchdogs as f64, "watchdog"))),
    );
    let windows = own().flat_map(|it| &it.zero_windows).filter(|it| it.by == Party::Node(node));
    if let Some(window) = windows.map(|it| it.from).filter(|mark| near.contains(mark.time)).min() {
        trouble.frames.push(window.frame);
        trouble.say(format!(
            "Its receive window closed at {}, so it had stopped reading.",
            survey.clock.show(window.time)
        ));
    }
    trouble
}

/// On a link with no requests, only watchdogs show that a peer has stopped.
pub fn by_watchdogs(survey: &Survey<'_>, peering: &Peering) -> Vec<Trouble> {
    let mut troubles = Vec::new();
    for life in &peering.lives {
        for (&endpoint, &party) in life.endpoints.iter().zip(&life.parties) {
            let last = survey.network.connections.endpoint(endpoint).last_message;
            let missed = life.unanswered.iter().filter(|it| {
                (it.by, it.command) == (party, command::DEVICE_WATCHDOG)
                    && last.is_some_and(|last| last < it.sent.time)
            });
            let missed: Vec<_> = missed.map(|it| it.sent).collect();
            if let [first, _, ..] = missed[..] {
                let end = life.end.as_ref().map(|end| end.at.time);
                let mut trouble = Trouble::new(survey, IncidentKind::Silent, party, first, end);
                let (name, peer) = (survey.name(party), survey.name(peering.other(party)));
                trouble.say(format!(
                    "{name} did not answer {} from {peer}, and sent nothing more.",
                    counted(missed.len() as f64, "watchdog")
                ));
                troubles.push(trouble);
            }
        }
    }
    troubles
}
