use super::slow;
use crate::incidents::count::{History, Span, Tally, level};
use crate::incidents::incident::{Party, Sign, Symptom};
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::peering::Peering;
use crate::incidents::shared::{counted, whole};
use crate::incidents::spells::{Spell, Test};
use crate::incidents::survey::{Survey, mean_own_time};
use crate::incidents::trouble::{Trouble, end_of};
use crate::topology::NodeId;
use crate::words::wait;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Path,
    node: "both",
    what: "TCP or SCTP retransmissions, or the failure of an SCTP path, add delay between two nodes.",
    told_apart: "Packets that only the probe lost are never sent again, and packets that it captured \
                 twice come within milliseconds; neither counts. Retransmissions that delay nothing \
                 are listed under Peers. With a zero window, or with the same delay on the node's \
                 other links, the node is slow and the path is not at fault.",
    next: "Look at the network between the two addresses: interface errors, a full queue, a policer \
           or an MTU. A capture at each of the two nodes shows in which direction packets are lost.",
};

const LEAST_RETRANSMISSIONS: f64 = 3.0;
/// Each holds traffic up for at most a second or so, or a few with back-off.
const MOST_SECONDS_EACH: f64 = 3.0;

pub fn find(survey: &Survey<'_>, node: NodeId, peerings: &[Peering]) -> Vec<Trouble> {
    let mut troubles = Vec::new();
    for &(requester, link) in &survey.received(node).links {
        let history = &link.history;
        if history.sum(Span::ALL, |tally| tally.retransmissions.into()) < LEAST_RETRANSMISSIONS {
            continue;
        }
        let parties = [node, requester].map(Party::Node);
        let peering = peerings
            .iter()
            .find(|peering| parties.iter().all(|party| peering.parties.contains(party)));
        let usual = slow::usual(history);
        let index = slow::level_above(survey, usual);
        let test = Test {
            least_share: 0.03,
            limit: 0.05,
            least_requests: survey.thresholds.least_requests.into(),
        };
        for spell in test.spells(history.stretches(), |it| {
            (it.value.over_level[index].into(), it.value.timed.into())
        }) {
            if is_due_to_transport(history, &spell, peering)
                && !is_slow_elsewhere(survey, node, requester, &spell, index)
            {
                let mut trouble =
                    describe(survey, [node, requester], history, &spell, usual, peering);
                trouble.harmed(
                    node,
                    Some(requester),
                    spell.span(),
                    Sign::Slow(level(survey.thresholds, index)),
                );
                troubles.push(trouble);
            }
        }
    }
    troubles
}

fn retransmissions(history: &History<Tally>, span: Span) -> f64 {
    history.sum(span, |tally| tally.retransmissions.into())
}

fn is_due_to_transport(
    history: &History<Tally>,
    spell: &Spell<'_>,
    peering: Option<&Peering>,
) -> bool {
    let (span, stretches) = (spell.span().widened(0, 1), history.stretches());
    let during = retransmissions(history, span);
    let delayed = spell.stretches.iter().filter(|it| it.value.over_level[0] > 0);
    let delayed_seconds: f64 = delayed.map(|it| it.span.seconds()).sum();
    let whole = Span { from: stretches[0].span.from, to: stretches[stretches.len() - 1].span.to };
    let other_seconds = whole.seconds() - span.seconds();
    let other_rate = (retransmissions(history, Span::ALL) - during) / other_seconds.max(1.0);
    // On a link that always loses packets, loss delays some requests and a slow node nearly all.
    let is_telling = during / span.seconds() >= 3.0 * other_rate && other_seconds >= 3.0;
    let is_partial = spell.bad <= 0.7 * spell.total && during >= 0.01 * spell.total;
    let has_stopped_reading = peering.is_some_and(|it| {
        it.zero_windows.iter().any(|window| window.span().overlaps(span.widened(1, 1)))
    });
    let lost = history.sum(span, |tally| tally.failures(Symptom::Lost).into());
    let mean = mean_own_time([history], span).unwrap_or_default();
    during >= LEAST_RETRANSMISSIONS
        && during * MOST_SECONDS_EACH >= delayed_seconds.max(mean)
        && (is_telling || is_partial)
        && lost <= spell.bad
        && !has_stopped_reading
}

/// Whether its links without retransmissions have the same delay.
fn is_slow_elsewhere(
    survey: &Survey<'_>,
    node: NodeId,
    requester: NodeId,
    spell: &Spell<'_>,
    index: usize,
) -> bool {
    let span = spell.span();
    let links = survey.received(node).links.iter().filter(|link| link.0 != requester);
    let clean = || {
        links
            .clone()
            .map(|link| &link.1.history)
            .filter(|history| retransmissions(history, span) == 0.0)
    };
    let delayed: f64 =
        clean().map(|history| history.sum(span, |tally| tally.over_level[index].into())).sum();
    let timed: f64 = clean().map(|history| history.sum(span, |tally| tally.timed.into())).sum();
    delayed >= LEAST_RETRANSMISSIONS && delayed / timed >= 0.5 * spell.bad / spell.total
}

fn describe(
    survey: &Survey<'_>,
    [node, requester]: [NodeId; 2],
    history: &History<Tally>,
    spell: &Spell<'_>,
    usual: f64,
    peering: Option<&Peering>,
) -> Trouble {
    let (span, first) = (spell.span(), spell.stretches[0].value.first_slow);
    let mut trouble = Trouble::new(
        survey,
        IncidentKind::Path,
        Party::Node(node),
        first,
        end_of(survey, [spell], 0.0),
    );
    trouble.peer = Some(Party::Node(requester));
    trouble.requests = spell.bad;
    trouble.own_time = mean_own_time([history], span).unwrap_or_default();
    let worst = spell.stretches.iter().map(|it| it.value.longest).max().unwrap_or_default();
    let sent_again = retransmissions(history, span.widened(0, 1));
    trouble.say(format!(
        "The path between {} and {} loses packets: {} ({:.1}/s) delayed {} of {}.",
        survey.label(requester),
        survey.label(node),
        counted(sent_again, "retransmission"),
        sent_again / span.seconds(),
        whole(spell.bad),
        counted(spell.total, "request"),
    ));
    let (mean, worst) = (wait(trouble.own_time), wait(worst.as_seconds()));
    trouble.say(match spell.is_steady {
        true => format!("Latency is {mean} on average and {worst} at worst."),
        false => {
            format!("Latency rose from {} to {mean} on average and {worst} at worst.", wait(usual))
        }
    });
    let failures = peering.iter().flat_map(|peering| &peering.failed_paths);
    for failure in failures.filter(|it| span.widened(5, 5).contains(it.from.time)).take(2) {
        trouble.frames.push(failure.from.frame);
        trouble.say(failure.path_sentence(survey.network, survey.clock));
    }
    trouble
}
