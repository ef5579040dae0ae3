//! Sentences about a pair of peers, for incidents and for the report's list of peers.

use super::count::Refusal;
use super::incident::Party;
use super::peering::{Attempt, How, Life, Peering};
use super::shared::detail_text;
use crate::diameter::codes::command;
use crate::net::AttemptFailure;
use crate::time::Clock;
use crate::topology::NetworkView;
use crate::words::{application, count, counted, disconnect_cause, listed, result_name};

/// How a connection ended, with no full stop: "hss1 reset the connection to dra1".
pub fn ending(network: &NetworkView<'_>, peering: &Peering, life: &Life) -> Option<String> {
    let end = life.end?;
    let (by, other) = (end.by.label(network), peering.other(end.by).label(network));
    Some(match end.how {
        How::Disconnect { cause, is_answered } => {
            let cause =
                cause.map(|cause| format!(" ({})", disconnect_cause(cause))).unwrap_or_default();
            let is_missing = !is_answered
                && !life
                    .endpoints
                    .iter()
                    .any(|&it| network.connections.lost_from(it, end.at.time, end.at.time));
            let reply = match life.closing {
                Some((closer, _)) if is_missing && closer != end.by => ", which closed with no DPA",
                _ if is_missing => ", and got no DPA",
                _ => "",
            };
            format!("{by} sent DPR{cause} to {other}{reply}")
        }
        How::Close => format!("{by} closed the connection to {other} with no DPR"),
        How::Reset => format!("{by} reset the connection to {other}"),
        How::Replaced => {
            format!("A new connection between {by} and {other} replaced one that was never closed")
        }
    })
}

/// "6 connection attempts from dra1 to hss1 were refused."
pub fn attempts(network: &NetworkView<'_>, attempts: &[Attempt]) -> Option<String> {
    let first = attempts.first()?;
    let outcome = |failure: AttemptFailure| match failure {
        AttemptFailure::Refused => "refused",
        AttemptFailure::Unanswered => "not answered",
        AttemptFailure::Closed { .. } => "accepted and closed before any message",
    };
    let mut outcomes: Vec<_> = attempts.iter().map(|attempt| outcome(attempt.failure)).collect();
    outcomes.sort_unstable();
    outcomes.dedup();
    Some(format!(
        "{} from {} to {} {} {}.",
        counted(attempts.len() as u64, "connection attempt"),
        first.client.label(network),
        first.server.label(network),
        if attempts.len() == 1 { "was" } else { "were" },
        outcomes.join(" or ")
    ))
}

/// The first sentence says who refused whom; the rest, what each side said.
pub fn refusals(
    network: &NetworkView<'_>,
    [asker, refuser]: [Party; 2],
    refusal: &Refusal,
    times: usize,
) -> Vec<String> {
    let (asker_name, name) = (asker.label(network), refuser.label(network));
    let is_itself = asker_name == name;
    let from = if is_itself { "itself (both sides have that identity)" } else { &asker_name };
    let first = format!(
        "{name} refused {} from {from} with {}.",
        counted(times as u64, "CER"),
        result_name(refusal.result)
    );
    let [offered, supported] = refusal.applications.each_ref().map(|ids| {
        let names: Vec<_> = ids.iter().map(|&id| application(Some(id))).collect();
        if names.is_empty() { "no application".into() } else { listed(&names, 6) }
    });
    let applications = format!("The CER advertises {offered}, and the CEA {supported}.");
    [first, applications]
        .into_iter()
        .chain(refusal.detail.as_deref().and_then(detail_text))
        .collect()
}

/// All that happened between two peers, a sentence for each sort of thing.
pub fn story(network: &NetworkView<'_>, clock: Clock, peering: &Peering) -> Vec<String> {
    let mut endings = indexmap::IndexMap::<_, Vec<_>>::new();
    for life in peering.lives.iter().filter(|life| life.refusal.is_none()) {
        if let Some((text, end)) = ending(network, peering, life).zip(life.end) {
            endings.entry(text).or_default().push(end.at.time);
        }
    }
    let mut story: Vec<_> = endings
        .into_iter()
        .map(|(text, times)| match times[..] {
            [first, .., last] => format!(
                "{text}: {} times, from {} to {}.",
                count(times.len() as u64),
                clock.show(first),
                clock.show(last)
            ),
            _ => format!("{text}, at {}.", clock.show(times[0])),
        })
        .collect();
    let refused: Vec<_> = peering.lives.iter().filter_map(|life| life.refusal.as_ref()).collect();
    if let Some((by, _, refusal)) = refused.last() {
        story.extend(
            refusals(network, [peering.other(*by), *by], refusal, refused.len())
                .into_iter()
                .take(1),
        );
    }
    for (side, &party) in peering.parties.iter().enumerate() {
        if side == 1 && party == peering.parties[0] {
            break;
        }
        let (name, other) = (party.label(network), peering.other(party).label(network));
        let to_it: Vec<_> =
            peering.attempts.iter().filter(|attempt| attempt.server == party).copied().collect();
        story.extend(attempts(network, &to_it));
        for (command, noun) in
            [(command::CAPABILITIES_EXCHANGE, "CER"), (command::DEVICE_WATCHDOG, "watchdog")]
        {
            let is_heard =
                peering.lives.iter().any(|life| life.was_up() && is_heard(network, life, party));
            if let (missed @ 1.., true) = (peering.unanswered(party, command).count(), is_heard) {
                story.push(format!(
                    "{name} did not answer {} from {other}.",
                    counted(missed as u64, noun)
                ));
            }
        }
        let windows: Vec<_> =
            peering.zero_windows.iter().filter(|window| window.by == party).collect();
        if let Some(first) = windows.first() {
            let times = if windows.len() > 1 {
                format!(" {} times, first", count(windows.len() as u64))
            } else {
                String::new()
            };
            story.push(format!(
                "{name} closed its receive window to {other}{times} at {}.",
                clock.show(first.from.time)
            ));
        }
    }
    story
        .extend(peering.failed_paths.iter().take(3).map(|path| path.path_sentence(network, clock)));
    if peering.retransmissions > 0 {
        let [one, other] = peering.parties.map(|party| party.label(network));
        story.push(format!(
            "{} between {one} and {other}.",
            counted(peering.retransmissions, "retransmission")
        ));
    }
    story
}

/// Whether the capture has the party's direction of the connection.
pub fn is_heard(network: &NetworkView<'_>, life: &Life, party: Party) -> bool {
    let mut own = life.endpoints.iter().zip(life.parties).filter(|it| it.1 == party);
    own.any(|(&endpoint, _)| network.connections.endpoint(endpoint).last_message.is_some())
}
