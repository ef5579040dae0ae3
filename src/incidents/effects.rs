//! What an incident did to the traffic around it, and which neighbours it left sound.

use std::collections::BTreeSet;

use super::count::Span;
use super::incident::{Mention, Party};
use super::kind::IncidentKind;
use super::shared::{counted, rate, whole};
use super::survey::Survey;
use super::triggers::Surge;
use super::trouble::Trouble;
use crate::time::Time;
use crate::topology::NodeId;
use crate::words::{listed, wait};

/// Late answers, retries, failover and the load that others took.
pub fn on_traffic(
    survey: &Survey<'_>,
    cause: &Trouble,
    span: Span,
    surges: &[Surge],
) -> Vec<Mention> {
    let is_routing =
        matches!(cause.kind, IncidentKind::Unroutable | IncidentKind::Loop | IncidentKind::Refused);
    let Some(node) = cause.node.node().filter(|_| !is_routing) else { return Vec::new() };
    let mention = |node, message| Mention { node: Party::Node(node), message };
    let mut effects = Vec::new();
    let late = survey.sum(node, span, |tally| tally.over_limit);
    if late >= 1.0 {
        let limit = survey.thresholds.latency.as_seconds();
        effects.push(mention(node, format!("{} took over {limit} s.", counted(late, "answer"))));
    }
    effects
        .extend(retries(survey, node, cause, span, surges).map(|message| mention(node, message)));
    for other in survey.alternatives(node) {
        let failovers = survey.sum(other, span.widened(0, 1), |tally| tally.failovers);
        let rate_in = |span: Span| survey.sum(other, span, |tally| tally.requests) / span.seconds();
        let (usual, during) = (rate_in(span.preceding(10)), rate_in(span));
        let is_diverted = matches!(cause.kind, IncidentKind::Down | IncidentKind::Silent)
            && span.seconds() >= 3.0
            && during >= 1.25 * usual;
        let parts = [
            (failovers >= 1.0)
                .then(|| format!("took {} by failover (T flag)", counted(failovers, "request"))),
            is_diverted
                .then(|| format!("had its load rise from {} to {}", rate(usual), rate(during))),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        effects.extend(
            (!parts.is_empty()).then(|| {
                mention(other, format!("{} {}.", survey.label(other), parts.join(", and ")))
            }),
        );
    }
    effects
}

fn retries(
    survey: &Survey<'_>,
    node: NodeId,
    cause: &Trouble,
    span: Span,
    surges: &[Surge],
) -> Option<String> {
    // A retry may go to another server, so they are counted where they first pass.
    let agents = agents_before(survey, node);
    let count = |span| match agents.is_empty() || survey.relays(node) {
        true => survey.sum(node, span, |tally| tally.retries),
        false => agents.iter().map(|&agent| survey.sum(agent, span, |tally| tally.retries)).sum(),
    };
    let (retries, before) = (count(span.widened(0, 2)), span.preceding(30));
    let usual = count(before) / before.seconds().max(1.0) * span.seconds();
    if retries < survey.thresholds.least_requests.into() || retries < 2.0 * usual {
        return None;
    }
    let afterwards =
        surges.iter().map(|surge| surge.span.to).max().map(|from| Span { from, to: span.to });
    let keep_it_going = afterwards.is_some_and(|later| {
        let here = survey.sum(node, later, |tally| tally.retries);
        later.to - later.from >= Time::seconds(5)
            && here >= 0.2 * survey.sum(node, later, |tally| tally.requests)
    });
    Some(match keep_it_going && cause.kind == IncidentKind::Slow {
        true => {
            format!("{} retries keep the queue full, though the surge is over.", whole(retries))
        }
        false => format!("Clients sent {} retries.", whole(retries)),
    })
}

fn agents_before(survey: &Survey<'_>, node: NodeId) -> BTreeSet<NodeId> {
    let requesters = survey.received(node).links.iter().map(|link| link.0);
    requesters
        .filter(|&it| it != node && survey.network.topology.linked(it).is_some_and(|it| it.relays))
        .collect()
}

/// Clears the nodes that a reader would suspect next. `is_troubled` says which cannot be.
pub fn sound_neighbours(
    survey: &Survey<'_>,
    cause: &Trouble,
    span: Span,
    is_troubled: impl Fn(NodeId) -> bool,
) -> Option<String> {
    let node = cause.node.node().filter(|_| !matches!(cause.kind, IncidentKind::Refused))?;
    let is_sound = |other: &NodeId| !cause.involves(Party::Node(*other)) && !is_troubled(*other);
    let added = agents_before(survey, node)
        .into_iter()
        .filter(is_sound)
        .filter(|_| cause.kind == IncidentKind::Slow);
    let added = added.filter_map(|agent| {
        Some(format!("{} added {}.", survey.label(agent), wait(survey.mean_own_time(agent, span)?)))
    });
    let behind = survey.next_hops(node).filter(|_| survey.relays(node));
    let others: BTreeSet<_> =
        survey.alternatives(node).into_iter().chain(behind).filter(is_sound).collect();
    let others: Vec<_> = others
        .into_iter()
        .filter_map(|other| Some((survey.label(other), survey.mean_own_time(other, span)?)))
        .collect();
    let slowest = others.iter().map(|other| other.1).fold(0.0, f64::max);
    let mut names: Vec<_> = others.into_iter().map(|other| other.0).collect();
    names.sort();
    let healthy = match names.len() {
        0 => None,
        1 => Some(format!("{} is healthy, and answers in {}.", names[0], wait(slowest))),
        _ => Some(format!(
            "{} are healthy; the slowest answers in {}.",
            listed(&names, 3),
            wait(slowest)
        )),
    };
    let sentences: Vec<_> = added.take(2).chain(healthy).collect();
    (!sentences.is_empty()).then(|| sentences.join(" "))
}
