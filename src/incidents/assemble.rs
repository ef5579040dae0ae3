//! Makes an incident of each cause and its effects.

use super::count::{IncidentMeter, Span};
use super::incident::{Incident, Mention, Party};
use super::kind::IncidentKind;
use super::stories::peerings;
use super::survey::Survey;
use super::trouble::Trouble;
use super::{causes, doic, effects, kinds, triggers};
use crate::findings::Policy;
use crate::limits;
use crate::measure::Episode;
use crate::time::Time;
use crate::topology::NetworkView;

/// Effects that are spelled out.
const MOST_EFFECTS: usize = 12;

/// The incidents up to `end` that reach into the user's period: the most harmful first, and the
/// earlier of two alike. `episodes` is asked only if there is trouble.
pub fn find(
    network: &NetworkView<'_>,
    meter: &IncidentMeter,
    policy: &Policy,
    end: Time,
    episodes: impl FnOnce() -> Vec<Episode>,
) -> Vec<Incident> {
    let survey = &Survey::new(network, meter, policy, end);
    let mut groups = causes::join(survey, kinds::troubles(survey, &peerings(network, meter)));
    let episodes = if groups.is_empty() { Vec::new() } else { episodes() };
    groups.retain(|group| !doic::is_abatement(survey, &group[0], &episodes));
    let mut incidents: Vec<_> =
        groups.iter().map(|group| assemble(survey, group, &groups, &episodes)).collect();
    let period = policy.window.on_clock(network.start);
    incidents
        .retain(|it| it.start <= *period.end() && it.end.is_none_or(|end| end >= *period.start()));
    // A request that failed counts for four that were only slow.
    incidents.sort_by_key(|it| (std::cmp::Reverse(3 * it.failed + it.requests), it.start));
    incidents
}

fn assemble(
    survey: &Survey<'_>,
    group: &[Trouble],
    all: &[Vec<Trouble>],
    episodes: &[Episode],
) -> Incident {
    let cause = &group[0];
    let rest: Vec<_> =
        group[1..].iter().filter(|effect| !is_part_of(survey, cause, effect)).collect();
    let own = || group.iter().filter(|trouble| trouble.node == cause.node || cause.is_harmless);
    let end = own().try_fold(cause.start, |end, trouble| Some(end.max(trouble.end?)));
    let span = Span::around(cause.start, end.unwrap_or(survey.end));
    let surges = triggers::surges(survey, cause);
    let effect = |trouble: &&Trouble| {
        // What went on at the node itself is told in full.
        let told = if trouble.node == cause.node { trouble.sentences.len() } else { 1 };
        let when = match trouble
            .end
            .filter(|&end| survey.clock.show(end) != survey.clock.show(trouble.start))
        {
            Some(end) => {
                format!("From {} to {}", survey.clock.show(trouble.start), survey.clock.show(end))
            }
            None if trouble.end.is_some() => format!("At {}", survey.clock.show(trouble.start)),
            None => format!("From {}", survey.clock.show(trouble.start)),
        };
        Mention {
            node: trouble.node,
            message: format!("{when}: {}", trouble.sentences[..told].join(" ")),
        }
    };
    let mut effects: Vec<_> =
        rest.iter().filter(|it| !it.is_harmless).take(MOST_EFFECTS).map(effect).collect();
    effects
        .extend(effects::on_traffic(survey, cause, span, &surges).into_iter().take(MOST_EFFECTS));
    let is_troubled = |node| {
        let own_fault =
            |trouble: &&Trouble| trouble.node == Party::Node(node) && !trouble.is_harmless;
        all.iter().flatten().filter(own_fault).any(|trouble| trouble.span(survey).overlaps(span))
    };
    let notes = [
        doic::note(survey, cause, span, episodes),
        effects::sound_neighbours(survey, cause, span, is_troubled),
    ];
    let counted = || [cause].into_iter().chain(rest.iter().copied());
    let mut frames = Vec::new();
    for &frame in counted().flat_map(|trouble| &trouble.frames) {
        frames
            .extend((frames.len() < limits::EVIDENCE && !frames.contains(&frame)).then_some(frame));
    }
    Incident {
        kind: cause.kind,
        node: cause.node,
        peer: cause.peer.filter(|_| cause.kind.is_between_two()),
        start: cause.start,
        end,
        confidence: cause.confidence,
        requests: counted().map(|trouble| trouble.requests).sum::<f64>().round() as u64,
        failed: counted().map(|trouble| trouble.failed).sum::<f64>().round() as u64,
        frames,
        message: cause.sentences.join(" "),
        triggers: triggers::triggers(survey, cause, &surges),
        effects,
        notes: notes.into_iter().flatten().collect(),
        harms: counted().flat_map(|trouble| &trouble.harms).copied().collect(),
    }
}

/// Whether an effect is only another view of the same requests.
fn is_part_of(survey: &Survey<'_>, cause: &Trouble, effect: &Trouble) -> bool {
    let is_same_node = cause.node == effect.node;
    match (cause.kind, effect.kind) {
        (IncidentKind::Path, IncidentKind::Slow) => is_same_node,
        (IncidentKind::Silent, IncidentKind::Silent) if is_same_node => effect.requests == 0.0,
        // An agent whose copies of those requests could not be matched with them.
        (IncidentKind::Silent, IncidentKind::Silent) => {
            (0.9..1.1).contains(&(effect.requests / cause.requests))
        }
        // The requests that are still in a queue when the capture ends.
        (IncidentKind::Slow, IncidentKind::Silent) if is_same_node && cause.end.is_none() => {
            let longest = cause
                .harms
                .iter()
                .flat_map(|harm| survey.tallies(harm.node, cause.span(survey)))
                .map(|it| it.longest)
                .max();
            effect.start + longest.unwrap_or_default() + Time::seconds(2) >= survey.end
        }
        _ => false,
    }
}
