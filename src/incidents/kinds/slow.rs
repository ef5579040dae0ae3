use std::collections::BTreeSet;

use crate::findings::Confidence;
use crate::incidents::count::{History, LEVELS, Service, Span, Stretch, Tally, level};
use crate::incidents::incident::{Party, Sign};
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::shared::{counted, rate, requests_text, whole};
use crate::incidents::spells::{self, Spell, Test};
use crate::incidents::survey::{Survey, mean_own_time};
use crate::incidents::trouble::{Trouble, end_of, matters};
use crate::time::Time;
use crate::topology::NodeId;
use crate::track::ANSWER_TIMEOUT;
use crate::words::{listed, wait};

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Slow,
    node: "where the time is spent",
    what: "A node's own time is far above its usual for that command. A server's own time is its \
           latency; an agent's is what it adds to a journey.",
    told_apart: "An agent (DRA) that waits for a slow server adds nothing, and is not named. Late \
                 answers make it slow, and no answers make it silent. Where retransmissions come \
                 with the delay, it is a path. A command that is always slower than others is no \
                 incident.",
    next: "If it is saturated, see the triggers, and whether retries keep the queue full: a node \
           that sheds load early, or reports overload (DOIC), recovers by itself. If demand did not \
           change, look at what the node waits for: its database, its disk, or a host behind it.",
};

/// Slowness under the fixed limit that is over sooner than this, in seconds, is a hiccup.
const BRIEF: f64 = 3.0;

struct Slowness<'a> {
    service: &'a Service,
    history: &'a History<Tally>,
    spell: Spell<'a>,
    /// In seconds.
    usual: f64,
    threshold: Time,
}

pub fn find(survey: &Survey<'_>, node: NodeId) -> Vec<Trouble> {
    // The time of a host beyond the capture cannot be told from that of the relay before it.
    let NodeId::Linked(_) = node else { return Vec::new() };
    let services = &survey.received(node).services;
    let usuals: Vec<_> = services.iter().map(|(_, history)| usual(history)).collect();
    let (limit, least) = (survey.thresholds.latency, f64::from(survey.thresholds.least_requests));
    let is_ever_quick = services.iter().zip(&usuals).any(|((_, history), &usual)| {
        usual < limit.as_seconds() && history.sum(Span::ALL, |tally| tally.timed.into()) >= least
    });
    let mut all = Vec::new();
    for (&(service, history), usual) in services.iter().zip(usuals) {
        let (threshold, spells) = match is_ever_quick {
            true => above_usual(survey, history, usual),
            false => {
                let test = Test { least_share: 0.3, limit: 0.5, least_requests: least };
                let part =
                    |it: &Stretch<Tally>| (it.value.over_limit.into(), it.value.timed.into());
                (limit, test.spells(history.stretches(), part))
            }
        };
        let spells = spells.into_iter().filter(|spell| matters(survey, node, spell, 0.0, |_| 0.0));
        all.extend(
            spells.map(|spell| {
                (spell.span(), Slowness { service, history, spell, usual, threshold })
            }),
        );
    }
    spells::grouped(all)
        .into_iter()
        .map(|(span, group)| describe(survey, node, span, &group))
        .collect()
}

/// The mean own time in its calm stretch, in seconds.
pub fn usual(history: &History<Tally>) -> f64 {
    let part = |it: &Stretch<Tally>| (it.value.own_time.as_seconds(), it.value.timed.into());
    let parts: Vec<_> = history.stretches().iter().map(part).collect();
    // A block of few answers is more easily quick by chance.
    spells::usual(history.stretches(), &parts, |(time, answers), common| {
        (3.0 + 20.0 / answers) * time < common * answers
    })
}

/// The index of the lowest level that is well above a usual own time.
pub fn level_above(survey: &Survey<'_>, usual: f64) -> usize {
    let least = 0.6 * survey.thresholds.slowdown * usual;
    (0..LEVELS)
        .find(|&index| level(survey.thresholds, index).as_seconds() >= least)
        .unwrap_or(LEVELS - 1)
}

fn above_usual<'a>(
    survey: &Survey<'_>,
    history: &'a History<Tally>,
    usual: f64,
) -> (Time, Vec<Spell<'a>>) {
    let (thresholds, index) = (survey.thresholds, level_above(survey, usual));
    let test =
        Test { least_share: 0.2, limit: 0.5, least_requests: thresholds.least_requests.into() };
    let mut spells = test.spells(history.stretches(), |it| {
        (it.value.over_level[index].into(), it.value.timed.into())
    });
    spells.retain(|spell| {
        let mean = mean_own_time([history], spell.span()).unwrap_or_default();
        let over_limit = history.sum(spell.span(), |tally| tally.over_limit.into());
        let is_late = over_limit >= test.least_requests;
        let slowdown = if is_late { 0.6 * thresholds.slowdown } else { thresholds.slowdown };
        let lasted = spell.stretches[spell.stretches.len() - 1].value.last_bad
            - spell.stretches[0].value.first_slow.time;
        mean >= (slowdown * usual).max(thresholds.latency_floor.as_seconds())
            && (is_late || lasted.as_seconds() >= BRIEF)
    });
    (level(thresholds, index), spells)
}

fn describe(survey: &Survey<'_>, node: NodeId, span: Span, group: &[Slowness<'_>]) -> Trouble {
    let first =
        group.iter().map(|it| it.spell.stretches[0].value.first_slow).min().unwrap_or_default();
    let stretches = || group.iter().flat_map(|it| it.spell.stretches);
    let worst = stretches().map(|it| it.value.longest).max().unwrap_or_default().as_seconds();
    let end = end_of(survey, group.iter().map(|it| &it.spell), worst);
    let mut trouble = Trouble::new(survey, IncidentKind::Slow, Party::Node(node), first, end);
    trouble.requests = group.iter().map(|it| it.spell.bad).sum();
    trouble.own_time = mean_own_time(group.iter().map(|it| it.history), span).unwrap_or_default();
    trouble
        .frames
        .extend(stretches().max_by_key(|it| it.value.longest).map(|it| it.value.first_slow.frame));
    let threshold = group.iter().map(|it| it.threshold).min().unwrap_or_default();
    trouble.harmed(node, None, span, Sign::Slow(threshold));

    if survey.may_hide_another(node) {
        trouble.confidence = Confidence::Likely;
    }
    if let Some(woke) = stall(survey, node, span) {
        (trouble.kind, trouble.end) = (IncidentKind::Silent, trouble.end.map(|end| end.max(woke)));
        let subject = if survey.may_hide_another(node) { "A node at or beyond " } else { "" };
        trouble.say(format!(
"{subject}{} stopped answering until {}. It then answered {}, which had waited up to {}.",
survey.label(node), survey.clock.show(woke), counted(trouble.requests, "request"), wait(worst)));
        return trouble;
    }
    let (name, served) = (survey.label(node), saturation(survey, node, span));
    let state =
        served.map_or("is slow".into(), |served| format!("is saturated at about {}", rate(served)));
    let is_unsure = survey.may_hide_another(node);
    let (subject, measure) = match (is_unsure, survey.relays(node)) {
        (true, _) => (format!("A node at or beyond {name}"), "Latency"),
        (false, true) => (name, "The time that it adds"),
        (false, false) => (name, "Its latency"),
    };
    let usual = group.iter().map(|it| it.usual * it.spell.total).sum::<f64>()
        / group.iter().map(|it| it.spell.total).sum::<f64>();
    let during = format!("{} on average and {} at worst", wait(trouble.own_time), wait(worst));
    trouble.say(
        match usual < survey.thresholds.latency.as_seconds() || 3.0 * usual <= trouble.own_time {
            true => format!("{subject} {state}. {measure} rose from {} to {during}.", wait(usual)),
            false => format!(
                "{subject} {state}. {measure} is {during}, with no calm stretch to compare."
            ),
        },
    );
    let in_flight =
        served.map_or_else(|| busiest_second(survey, node, span), |served| served * worst);
    trouble.say(
        (in_flight >= 2.0)
            .then(|| format!("It held up to about {} requests at once.", whole(in_flight))),
    );
    if is_unsure {
        trouble.say(hosts_beyond(survey, node, span));
    }
    trouble.say(only_some_commands(survey, node, span, group));
    trouble
}

/// The mean own time of each second or longer stretch, in order.
fn seconds(survey: &Survey<'_>, node: NodeId, span: Span) -> Vec<(Span, f64)> {
    let busiest = survey
        .links(node, None)
        .max_by_key(|link| link.history.sum(span, |it| it.timed.into()) as u64);
    let stretches = busiest.map_or(&[][..], |link| link.history.within(span));
    stretches
        .iter()
        .filter_map(|it| Some((it.span, survey.mean_own_time(node, it.span)?)))
        .collect()
}

/// When it woke, if it was not slow but stopped: the requests of its first seconds were all overdue,
/// and were answered together.
fn stall(survey: &Survey<'_>, node: NodeId, span: Span) -> Option<Time> {
    let seconds = seconds(survey, node, span);
    // The first second is partly calm.
    let [(first, first_wait), .., (last, last_wait)] = *seconds.get(1..seconds.len().min(5))?
    else {
        return None;
    };
    let later = (last.from - first.from).as_seconds();
    let is_together = (later + last_wait - first_wait).abs() <= 0.4 * later;
    let woke = first.from + Time::from_seconds_f64(first.seconds() / 2.0 + first_wait);
    let meanwhile = Span { from: first.from, to: woke.floor(Time::seconds(1)) - Time::seconds(1) };
    let is_mute = survey.sum_on_links(node, None, meanwhile, |tally| tally.completed)
        < survey.thresholds.least_requests.into();
    (is_together && is_mute && first_wait + 1.0 >= ANSWER_TIMEOUT.as_seconds()).then_some(woke)
}

/// By Little's law.
fn busiest_second(survey: &Survey<'_>, node: NodeId, span: Span) -> f64 {
    let held = |(span, mean): (Span, f64)| {
        mean * survey.sum(node, span, |tally| tally.timed) / span.seconds()
    };
    seconds(survey, node, span).into_iter().map(held).fold(0.0, f64::max)
}

/// The rate at which it answered, if its queue grew: more came in than went out, and latency
/// climbed. A node that only takes longer over each request has a step in its latency instead.
fn saturation(survey: &Survey<'_>, node: NodeId, span: Span) -> Option<f64> {
    let seconds = seconds(survey, node, span);
    let highest = seconds.iter().map(|second| second.1).fold(0.0, f64::max);
    let peak =
        seconds.iter().position(|second| second.1 >= 0.8 * highest).filter(|&peak| peak >= 3)?;
    // The first second is partly calm.
    let climb = Span { from: seconds[1].0.from, to: seconds[peak].0.to };
    let middle = seconds[peak.div_ceil(2)].0.to;
    let [early, late] = [Span { to: middle, ..climb }, Span { from: middle, ..climb }]
        .map(|half| survey.mean_own_time(node, half));
    let offered = survey.sum_on_links(node, None, climb, |tally| tally.answered);
    let served = survey.sum_on_links(node, None, climb, |tally| tally.completed);
    (late? >= 1.4 * early? && offered >= 1.05 * served && served > 0.0)
        .then(|| served / climb.seconds())
}

fn hosts_beyond(survey: &Survey<'_>, node: NodeId, span: Span) -> Option<String> {
    let beyond = &survey.received(node).beyond;
    let is_slow = |host: NodeId| {
        let histories = beyond.iter().filter(|it| it.0 == host).map(|it| it.1);
        Some(mean_own_time(histories, span)? >= 0.5 * survey.mean_own_time(node, span)?)
    };
    let hosts: BTreeSet<_> = beyond.iter().map(|it| it.0).collect();
    let [slow, quick] = [true, false].map(|wanted| -> Vec<_> {
        hosts
            .iter()
            .filter(|&&host| is_slow(host) == Some(wanted))
            .map(|&host| survey.label(host))
            .collect()
    });
    Some(match (slow.is_empty(), quick.is_empty()) {
        (true, _) => return None,
        (false, true) => format!("The slow answers come from {}.", listed(&slow, 3)),
        (false, false) => format!(
            "The slow answers come from {}, and not from {}.",
            listed(&slow, 3),
            listed(&quick, 3)
        ),
    })
}

fn only_some_commands(
    survey: &Survey<'_>,
    node: NodeId,
    span: Span,
    group: &[Slowness<'_>],
) -> Option<String> {
    let is_in_group = |service: &Service| group.iter().any(|it| it.service == service);
    let others =
        survey.received(node).services.iter().filter(|it| !is_in_group(it.0)).map(|it| it.1);
    let (others, own) =
        (mean_own_time(others, span)?, mean_own_time(group.iter().map(|it| it.history), span)?);
    let mut names: Vec<_> = group
        .iter()
        .map(|it| requests_text(it.service.application, it.service.command, Some(it.service.class)))
        .collect();
    names.sort();
    names.dedup();
    let slow = counted(group.iter().map(|it| it.spell.bad).sum(), "slow one");
    (5.0 * others < own)
        .then(|| format!("The {slow} are {}; its others take {}.", listed(&names, 2), wait(others)))
}
