//! Joins each effect to its cause, so that one cause is one incident.

use super::count::Span;
use super::incident::Party;
use super::kind::IncidentKind::{
    Down, Flapping, Loop, Path, Refused, Rejecting, Silent, Slow, Unroutable,
};
use super::survey::Survey;
use super::trouble::Trouble;
use crate::diameter::codes::result;
use crate::limits;
use crate::time::Time;
use crate::topology::NodeId;

/// Requests that were already on their way suffer from a cause that shows only after they were sent.
const LEAD: Time = Time::seconds(3);
/// Effects begin up to this long after their cause is over, as queues drain and peers reconnect.
const AFTERMATH: Time = Time::seconds(10);
/// Sessions that a restart lost show one by one, for about this long.
const LOST_SESSIONS: Time = Time::seconds(120);
/// Trouble at another node that outlasts its supposed cause by this much has a cause of its own.
const OUTLASTING: Time = Time::seconds(30);

/// Each group has the cause first, and then its effects in order.
pub fn join(survey: &Survey<'_>, mut troubles: Vec<Trouble>) -> Vec<Vec<Trouble>> {
    troubles.retain(|trouble| trouble.start < Time::MAX);
    troubles
        .sort_by_key(|trouble| (trouble.is_harmless, std::cmp::Reverse(trouble.requests as u64)));
    troubles.truncate(limits::TROUBLES);
    let places: Vec<_> = troubles
        .iter()
        .map(|trouble| trouble.start + handicap(survey, trouble, &troubles))
        .collect();
    let mut troubles: Vec<_> = places.into_iter().zip(troubles).collect();
    troubles.sort_by_key(|(place, _)| *place);
    let mut groups: Vec<Vec<Trouble>> = Vec::new();
    for (_, trouble) in troubles {
        let explains =
            |group: &Vec<Trouble>| group.iter().any(|cause| follows(survey, cause, &trouble));
        // Of two causes that would do, one that did harm by itself is the likelier.
        let harmful = groups.iter().position(|group| !group[0].is_harmless && explains(group));
        match harmful.or_else(|| groups.iter().rposition(explains)) {
            Some(index) => groups[index].push(trouble),
            None => groups.push(vec![trouble]),
        }
    }
    groups.retain(|group| group.iter().any(|trouble| !trouble.is_harmless));
    groups
}

/// Where a cause and its effect begin together, this puts the cause first.
fn handicap(survey: &Survey<'_>, trouble: &Trouble, all: &[Trouble]) -> Time {
    let node = trouble.node.node();
    let relays = node.is_some_and(|node| survey.relays(node));
    let depends = node.is_some_and(|node| survey.next_hops(node).next().is_some());
    Time::millis(match trouble.kind {
        Path => -3_000,
        Down | Flapping | Refused | Loop => 0,
        Unroutable => 4_000,
        Slow if is_mild(survey, trouble)
            || all.iter().any(|agent| is_slower_agent(survey, agent, trouble)) =>
        {
            2_500
        }
        Silent | Rejecting if relays => 3_000,
        _ if depends => 1_500,
        Silent => 1_000,
        _ => 0,
    })
}

fn is_slower_agent(survey: &Survey<'_>, agent: &Trouble, server: &Trouble) -> bool {
    let is_before = |(agent, server)| survey.relays(agent) && survey.reaches(agent, server);
    agent.own_time > 2.0 * server.own_time
        && agent.span(survey).overlaps(server.span(survey))
        && agent.node.node().zip(server.node.node()).is_some_and(is_before)
}

fn is_mild(survey: &Survey<'_>, trouble: &Trouble) -> bool {
    trouble.own_time < 3.0 * survey.thresholds.latency_floor.as_seconds()
}

fn follows(survey: &Survey<'_>, cause: &Trouble, effect: &Trouble) -> bool {
    let has_lost_sessions =
        cause.kind == Down && effect.result.is_some_and(|it| it.code == result::UNKNOWN_SESSION_ID);
    let (end, aftermath) = (
        cause.end.unwrap_or(survey.end),
        if has_lost_sessions { LOST_SESSIONS } else { AFTERMATH },
    );
    if effect.start < cause.start - LEAD || effect.start > end + aftermath {
        return false;
    }
    // A harmless close explains only what could not be delivered because of it.
    if cause.is_harmless
        && !(effect.kind == Unroutable || has_lost_sessions || is_agents_error(survey, effect))
    {
        return false;
    }
    if let Some(verdict) = at_the_same_place(cause, effect) {
        return verdict;
    }
    let Some(node) = effect.node.node() else { return false };
    let is_timely = has_lost_sessions || effect.end.unwrap_or(survey.end) <= end + OUTLASTING;
    is_timely
        && (waits_for(survey, node, cause, effect) || takes_its_load(survey, node, cause, effect))
}

fn is_agents_error(survey: &Survey<'_>, trouble: &Trouble) -> bool {
    trouble.kind == Rejecting && trouble.node.node().is_some_and(|node| survey.relays(node))
}

/// `None` unless the two share a node in a way that settles it.
fn at_the_same_place(cause: &Trouble, effect: &Trouble) -> Option<bool> {
    let is_same_pair =
        cause.involves(effect.node) && effect.peer.is_some_and(|peer| cause.involves(peer));
    match (cause.kind, effect.kind) {
        // A missing route stops no other traffic.
        (Unroutable | Loop, Unroutable | Loop) => {
            Some(cause.involves(effect.node) && cause.destination == effect.destination)
        }
        (Unroutable | Loop, _) | (_, Loop) => Some(false),
        (_, Unroutable) => None,
        (Path, Slow) if cause.node == effect.node => Some(effect.own_time <= 4.0 * cause.own_time),
        (Path, Silent) if cause.involves(effect.node) => Some(true),
        (Path, Path) => Some(is_same_pair || cause.node == effect.node),
        (Path | Refused | Flapping, Down | Refused | Flapping | Path) => Some(is_same_pair),
        (Refused, _) => None,
        // A peer that gives up on a node is not the one that went.
        (Slow | Silent, Down | Flapping | Refused | Path) => Some(effect.involves(cause.node)),
        (Down, Flapping | Refused | Path) => Some(effect.involves(cause.node)),
        _ if cause.node == effect.node => Some(true),
        (_, Down | Flapping | Refused | Path) => Some(false),
        _ => None,
    }
}

/// Whether `node` suffers because it sends requests to the cause's node.
fn waits_for(survey: &Survey<'_>, node: NodeId, cause: &Trouble, effect: &Trouble) -> bool {
    let is_link_lost = matches!(cause.kind, Down | Flapping | Refused);
    let beyond = match cause.peer {
        Some(peer) if cause.node == effect.node && cause.kind.is_between_two() => peer,
        _ => cause.node,
    };
    let is_upstream = beyond != effect.node
        && ((is_link_lost && cause.involves(effect.node))
            || beyond.node().is_some_and(|beyond| survey.reaches(node, beyond)));
    if !is_upstream {
        return false;
    }
    if effect.kind == Unroutable {
        return serves(survey, beyond, effect);
    }
    let requests = |node| survey.sum(node, Span::ALL, |tally| tally.requests);
    let share = beyond.node().map_or(0.0, requests) / requests(node);
    // A server that has a few requests of its own for a peer does not hang on that peer.
    let depends = share >= if survey.relays(node) { 0.02 } else { 0.2 }
        || (share == 0.0 && survey.relays(node) && !cause.is_harmless);
    let is_enough = is_link_lost || cause.kind == Silent || cause.requests >= 0.2 * effect.requests;
    depends
        && is_enough
        && match effect.kind {
            Slow => {
                !matches!(cause.kind, Slow | Path | Rejecting)
                    || cause.own_time >= 0.5 * effect.own_time
            }
            Rejecting => {
                effect.result.is_some_and(|it| it.is_throttling() || it.code < 5000)
                    || !survey.relays(node)
            }
            _ => true,
        }
}

/// Whether the requests that could not be routed may have been for this party.
fn serves(survey: &Survey<'_>, party: Party, unroutable: &Trouble) -> bool {
    let (Some(node), [host, realm]) = (party.node(), unroutable.destination) else { return true };
    let (identities, name) = (survey.network.identities, survey.network.topology.name(node));
    let mut served = survey.links(node, None).flat_map(|link| &link.destinations).peekable();
    let is_in_realm = |name, realm| {
        identities.text(name).split_once('.').is_some_and(|it| it.1 == identities.text(realm))
    };
    match (name, host, realm) {
        (Some(name), Some(host), _) if name == host => true,
        (None, ..) if served.peek().is_none() => true,
        (_, Some(host), _) if !survey.relays(node) => served.any(|&it| it == host),
        (Some(name), None, Some(realm)) if served.peek().is_none() => is_in_realm(name, realm),
        _ => realm.is_none_or(|realm| served.any(|&it| it == realm)),
    }
}

/// Whether `node` suffers from traffic that the cause sent its way.
fn takes_its_load(survey: &Survey<'_>, node: NodeId, cause: &Trouble, effect: &Trouble) -> bool {
    let Some(source) =
        cause.node.node().filter(|_| matches!(effect.kind, Slow | Silent | Rejecting))
    else {
        return false;
    };
    let is_behind = survey.relays(source) && survey.reaches(source, node);
    if !is_behind && !survey.alternatives(source).contains(&node) {
        return false;
    }
    let (span, before) = (effect.span(survey), cause.span(survey).preceding(10));
    let rate = |span: Span| survey.sum(node, span, |tally| tally.requests) / span.seconds();
    let has_more_load = rate(span) >= 1.25 * rate(before);
    let is_sent_again =
        survey.sum(node, span, |tally| tally.retries + tally.failovers) >= 0.2 * effect.requests;
    let is_brief =
        effect.seconds(survey) <= 5.0 && (effect.requests < cause.requests || cause.kind == Down);
    // An agent that stalls lets its queue go in bursts.
    let is_from_bursts = is_behind
        && effect.kind == Slow
        && (cause.kind != Slow || effect.own_time < cause.own_time / 2.0);
    is_brief
        || is_sent_again
        || is_from_bursts
        || (has_more_load && matches!(cause.kind, Down | Silent | Flapping))
}
