use super::flapping;
use crate::diameter::codes::command;
use crate::incidents::count::{Mark, Span};
use crate::incidents::incident::{Party, Sign};
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::peer_words;
use crate::incidents::peering::{Attempt, End, How, Life, Peering};
use crate::incidents::shared::counted;
use crate::incidents::survey::Survey;
use crate::incidents::trouble::Trouble;
use crate::net::AttemptFailure;
use crate::time::Time;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Down,
    node: "the node that went away",
    what: "A node reset or closed its connection, sent DPR or restarted, and traffic was lost; or \
           attempts to connect to it fail.",
    told_apart: "A node that closes because its peer stopped answering is not named. A \
                 clean close with no traffic lost is listed under Peers, and is no incident. With the \
                 connection still open the node is silent, and with an error in its CEA, refused.",
    next: "Refused attempts mean that the host is up and the process is not listening; unanswered \
           ones, that the host is away or a firewall drops them. A new Origin-State-Id proves a \
           restart: read the node's own log at the time of the close.",
};

/// Fewer failed attempts are a peer that was dialled just before it was ready.
const LEAST_ATTEMPTS: usize = 2;
/// An Origin-State-Id shows in the first messages after a node is back, or not at all.
const RESTART_SHOWS: Time = Time::seconds(30);

pub fn find(survey: &Survey<'_>, peering: &Peering) -> Vec<Trouble> {
    let flaps: Vec<_> = flapping::runs(survey, peering)
        .iter()
        .map(|run| run[0].1.at.time..=run[run.len() - 1].1.at.time)
        .collect();
    let mut attempts = failed_attempts(survey, peering);
    let (mut troubles, mut last_end) = (Vec::new(), Time::MIN);
    let mut ended: Vec<_> = peering
        .lives
        .iter()
        .filter(|life| life.was_up())
        .filter_map(|life| Some((life, life.end?)))
        .collect();
    ended.sort_by_key(|(_, end)| end.at);
    for (life, end) in ended {
        let time = end.at.time;
        let is_last = !peering.is_up_at(time);
        let is_told = time == last_end || flaps.iter().any(|flap| flap.contains(&time));
        if is_told
            || (!is_last
                && flapping::cut(survey, life, before(time))
                    < survey.thresholds.least_requests.into())
        {
            continue;
        }
        let back = if is_last { peering.next_up(time) } else { Some(time) };
        let first = attempts.partition_point(|attempt| attempt.began.time < time);
        let past =
            attempts.partition_point(|attempt| attempt.began.time < back.unwrap_or(Time::MAX));
        let tried: Vec<_> = attempts.drain(first..past.max(first)).collect();
        troubles.push(outage(survey, peering, (life, end), &tried, back));
        last_end = time;
    }
    for run in attempts.chunk_by(|a, b| {
        a.server == b.server && peering.next_up(a.began.time) == peering.next_up(b.began.time)
    }) {
        troubles.push(unreachable(survey, peering, run));
    }
    troubles
}

fn before(time: Time) -> Span {
    Span::around(time, time).widened(2, 0)
}

/// Those made while the peers had no link. A CER that is never answered is one too.
fn failed_attempts(survey: &Survey<'_>, peering: &Peering) -> Vec<Attempt> {
    let cers = peering.lives.iter().filter(|life| !life.was_up()).flat_map(|life| {
        // Only a handshake shows that the capture has the direction in which the CEA would come.
        let has_handshake = survey.network.connections.of(life.endpoints[0]).connection.from_start;
        let is_heard = has_handshake
            && peering.lives.iter().any(|life| life.up.is_some() || life.closing.is_some());
        life.unanswered
            .iter()
            .filter(move |it| it.command == command::CAPABILITIES_EXCHANGE && is_heard)
    });
    let failure = AttemptFailure::Unanswered;
    let cers = cers.map(|cer| Attempt {
        client: peering.other(cer.by),
        server: cer.by,
        began: cer.sent,
        failure,
    });
    let mut attempts: Vec<_> = peering.attempts.iter().copied().chain(cers).collect();
    attempts.retain(|attempt| !peering.is_up_at(attempt.began.time));
    attempts.sort_by_key(|attempt| attempt.began);
    attempts
}

fn outage(
    survey: &Survey<'_>,
    peering: &Peering,
    (life, end): (&Life, End),
    attempts: &[Attempt],
    back: Option<Time>,
) -> Trouble {
    let time = end.at.time;
    let restarted = peering.parties.into_iter().find(|&party| {
        survey.restarts.iter().copied().any(|(node, at)| {
            node == party && (time..=back.unwrap_or(Time::MAX) + RESTART_SHOWS).contains(&at.time)
        })
    });
    let last_heard = |party| {
        let own = life.endpoints.iter().zip(life.parties).filter(|it| it.1 == party);
        own.filter_map(|(&endpoint, _)| survey.network.connections.endpoint(endpoint).last_message)
            .max()
    };
    let stopped = life.unanswered.iter().find(|it| {
        it.command == command::DEVICE_WATCHDOG
            && it.by != end.by
            && last_heard(it.by).is_some_and(|last| last < it.sent.time)
    });
    let gone = restarted
        .or(attempts.first().map(|it| it.server))
        .or(stopped.map(|it| it.by))
        .unwrap_or(end.by);
    let other = peering.other(gone);
    // Its peer stops using a link well before it closes it (RFC 3539 §3.4.1).
    let mut trouble =
        Trouble::new(survey, IncidentKind::Down, gone, stopped.map_or(end.at, |it| it.sent), back);
    trouble.peer = Some(other);
    let ending = peer_words::ending(survey.network, peering, life).unwrap_or_default();
    trouble.say(match gone == end.by {
        true => format!("{ending}."),
        false => format!("{} went away. {ending}.", survey.name(gone)),
    });
    trouble.say(stopped.map(|it| format!("{} had not answered a watchdog.", survey.name(it.by))));
    trouble.failed = flapping::cut(survey, life, before(time));
    trouble.requests = trouble.failed;
    trouble.say(
        (trouble.failed >= 1.0)
            .then(|| format!("That left {} unanswered.", counted(trouble.failed, "request"))),
    );
    trouble.say(peer_words::attempts(survey.network, attempts));
    trouble.frames.extend(attempts.first().map(|attempt| attempt.began.frame));
    let restart = if restarted.is_some() { ", with a new Origin-State-Id" } else { "" };
    trouble.say(match back {
        Some(back) if back == time => "Another connection stayed up.".into(),
        Some(back) => format!("It was back at {}{restart}.", survey.clock.show(back)),
        None => "The link did not come back.".to_string(),
    });

    let (mut cut_there, mut was_serving) = (0.0, false);
    if let (Some(gone), Some(other)) = (gone.node(), other.node()) {
        trouble.harmed(gone, Some(other), before(time), Sign::Unanswered);
        trouble.harmed(other, Some(gone), before(time), Sign::Unanswered);
        cut_there = survey.sum_on_links(gone, Some(other), before(time), |tally| tally.cut);
        let lately = survey
            .sum_on_links(gone, Some(other), before(time).widened(3, 0), |tally| tally.requests);
        was_serving = lately >= survey.thresholds.least_requests.into();
    }
    // A server that drops a busy link with no warning turns away what would have come, unseen.
    let is_abrupt = end.how == How::Reset
        && was_serving
        && back.unwrap_or(survey.end) - time >= Time::seconds(2);
    let is_orderly = matches!(end.how, How::Disconnect { .. });
    trouble.is_harmless = (cut_there < 1.0 || (is_orderly && cut_there < 2.0))
        && trouble.failed < survey.thresholds.least_requests.into()
        && attempts.len() < if was_serving { 1 } else { LEAST_ATTEMPTS }
        && stopped.is_none()
        && !is_abrupt
        && (restarted.is_none() || is_orderly);
    trouble
}

fn unreachable(survey: &Survey<'_>, peering: &Peering, attempts: &[Attempt]) -> Trouble {
    let Attempt { client, server, began, .. } = attempts[0];
    let back = peering.next_up(began.time);
    let mut trouble = Trouble::new(survey, IncidentKind::Down, server, began, back);
    (trouble.peer, trouble.is_harmless) = (Some(client), attempts.len() < LEAST_ATTEMPTS);
    let tried = peer_words::attempts(survey.network, attempts).unwrap_or_default();
    trouble.say(format!("{} cannot be reached. {tried}", survey.name(server)));
    trouble.say(match back {
        Some(back) => format!("The link came up at {}.", survey.clock.show(back)),
        None => "The link did not come up.".to_string(),
    });
    trouble
}

/// A restart is the cause of what follows from it, even where no link of the node's is captured.
pub fn restarts(survey: &Survey<'_>) -> Vec<Trouble> {
    let describe = |(party, at): (Party, Mark)| {
        let mut trouble = Trouble::new(survey, IncidentKind::Down, party, at, Some(at.time));
        trouble.say(format!("{} restarted: it has a new Origin-State-Id.", survey.name(party)));
        Trouble { is_harmless: true, ..trouble }
    };
    survey.restarts.iter().copied().map(describe).collect()
}
