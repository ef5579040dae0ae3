//! The clients whose traffic changed just before an incident.

use super::count::{Count, Facet, History, Measure, Span};
use super::incident::{Mention, Party, Sign};
use super::kind::IncidentKind;
use super::shared::{Failed, rate, whole};
use super::survey::Survey;
use super::trouble::Trouble;
use crate::diameter::Identity;
use crate::findings::rate_too_high;
use crate::time::Time;
use crate::topology::NodeId;

const MOST: usize = 5;
/// Demand wanders by less than this.
const LEAST_RISE: f64 = 1.5;

pub struct Surge {
    pub client: Identity,
    /// In requests a second.
    usual: f64,
    peak: f64,
    pub span: Span,
}

/// Largest first.
pub fn triggers(survey: &Survey<'_>, cause: &Trouble, surges: &[Surge]) -> Vec<Mention> {
    let mention = |client, what: String| {
        let node = survey.network.topology.named(client);
        Mention { node: Party::Node(node), message: format!("{} {what}.", survey.label(node)) }
    };
    if let (IncidentKind::Unroutable | IncidentKind::Loop, Some(harm)) =
        (cause.kind, cause.harms.first())
        && let Sign::Failed(symptom) = harm.sign
    {
        let failed =
            Failed::new(survey, harm.node, &[symptom], Span { from: harm.from, to: harm.to });
        let senders = failed.facets.iter().filter_map(|&(facet, count)| match facet {
            Facet::Origin(client) if count >= 0.1 * cause.failed => {
                Some(mention(client, format!("sent {} of them", whole(count))))
            }
            _ => None,
        });
        return senders.take(MOST).collect();
    }
    let describe = |surge: &Surge| {
        let until = if surge.span.to >= survey.end {
            "on".into()
        } else {
            format!("to {}", survey.clock.show(surge.span.to))
        };
        let when = format!("from {} {until}", survey.clock.show(surge.span.from));
        let (target, peak) = (survey.name(cause.node), rate(surge.peak));
        mention(
            surge.client,
            match surge.usual > 0.0 {
                true => format!(
                    "raised its new requests to {target} from {} to {peak}, {when}",
                    rate(surge.usual)
                ),
                false => format!("began sending to {target}, at up to {peak}, {when}"),
            },
        )
    };
    surges.iter().take(MOST).map(describe).collect()
}

/// Of new demand at the cause's node; retries do not count. Largest first.
pub fn surges(survey: &Survey<'_>, cause: &Trouble) -> Vec<Surge> {
    let is_from_load =
        matches!(cause.kind, IncidentKind::Slow | IncidentKind::Silent | IncidentKind::Rejecting);
    let Some(node) = cause.node.node().filter(|_| is_from_load) else { return Vec::new() };
    let start = Span::around(cause.start, cause.start);
    let Some(calm) = calm_before(survey, node, start) else { return Vec::new() };
    // A surge has begun by the start, and is clear soon after, before users have tried again.
    let (onset, height) = (start.widened(2, 1), start.widened(0, 4));
    let usual_total = survey.sum(node, calm, |tally| tally.requests) / calm.seconds();
    let mut surges = Vec::new();
    for (facet, history) in survey.histories(node, Measure::Demand) {
        let Facet::Origin(client) = facet else { continue };
        let count = |span| history.sum(span, |count| count.0.into());
        let usual = count(calm) / calm.seconds();
        let is_raised = |span: Span, factor: f64, by_chance: f64| {
            let (rate, chance) = (
                count(span) / span.seconds(),
                rate_too_high(count(span), span.seconds(), count(calm), calm.seconds(), 1.0),
            );
            rate >= factor * usual
                && rate - usual >= (factor - 1.0) * 0.2 * usual_total
                && chance < by_chance
        };
        if is_raised(onset, LEAST_RISE, 1e-4)
            || (is_raised(onset, 1.15, 0.1) && is_raised(height, LEAST_RISE, 1e-5))
        {
            surges.push(extent(survey, client, history, usual, start));
        }
    }
    surges.sort_by(|a, b| (b.peak - b.usual).total_cmp(&(a.peak - a.usual)));
    surges
}

/// A queue takes a while to fill, so the last seconds before the start are left out.
fn calm_before(survey: &Survey<'_>, node: NodeId, start: Span) -> Option<Span> {
    let first = survey
        .links(node, None)
        .filter_map(|link| link.history.stretches().first())
        .map(|it| it.span.from + Time::seconds(1))
        .min()?;
    let from = (start.from - Time::seconds(40)).max(first);
    let spans = [5, 2].map(|margin| Span { from, to: start.from - Time::seconds(margin) });
    spans.into_iter().find(|span| span.seconds() >= 3.0)
}

fn extent(
    survey: &Survey<'_>,
    client: Identity,
    history: &History<Count>,
    usual: f64,
    start: Span,
) -> Surge {
    let around = |time: Time| {
        let span = Span::around(time, time).widened(1, 1);
        history.sum(span, |count| count.0.into()) / span.seconds()
    };
    let soon = history.within(start.widened(5, 15));
    let peak = soon.iter().map(|it| around(it.span.from)).fold(0.0, f64::max);
    let is_high = |time: Time| {
        around(time) >= usual + (0.3 * (peak - usual)).min((0.5 * usual).max(0.1 * peak))
    };
    let top =
        soon.iter().map(|it| it.span.from).find(|&time| around(time) >= peak).unwrap_or(start.from);
    let earlier =
        history.within(Span { from: Time::MIN, to: top }).iter().rev().map(|it| it.span.from);
    let later = history.within(Span { from: top, to: Time::MAX }).iter().map(|it| it.span);
    let from = earlier.take_while(|&time| is_high(time)).last().unwrap_or(top);
    let to = later.take_while(|span| is_high(span.from)).last().map_or(top, |span| span.to);
    // The last seconds are not whole.
    Surge {
        client,
        usual,
        peak,
        span: Span { from, to: if to + Time::seconds(2) >= survey.end { survey.end } else { to } },
    }
}
