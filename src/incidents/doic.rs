//! Sets an incident beside what overload control (DOIC) made of it.

use super::count::Span;
use super::kind::IncidentKind;
use super::survey::Survey;
use super::trouble::Trouble;
use crate::measure::Episode;
use crate::time::Time;
use crate::words::wait;

/// A node may go on throttling for this long after an episode, as it ramps back up.
const RAMP: i64 = 25;
/// Seconds in which latency is sampled, and that reacting nodes are given to take effect.
const SAMPLE: i64 = 3;

fn span(episode: &Episode) -> Span {
    Span { from: episode.start.time, to: episode.end.map_or(Time::MAX, |end| end.0) }
}

/// Whether an agent's errors are the abatement that another node asked for.
pub fn is_abatement(survey: &Survey<'_>, trouble: &Trouble, episodes: &[Episode]) -> bool {
    let Some(node) = trouble.node.node().filter(|_| trouble.kind == IncidentKind::Rejecting) else {
        return false;
    };
    let current = |node| survey.network.topology.current(node);
    let asked_for_it = |episode: &Episode| {
        let reporter = current(episode.reporter);
        let has_heard = episode.reactions.iter().any(|reaction| current(reaction.key.node) == node);
        reporter != node
            && (has_heard || survey.reaches(node, reporter))
            && span(episode).widened(2, RAMP).contains(trouble.start)
    };
    trouble.result.is_some_and(|result| result.is_throttling())
        && survey.relays(node)
        && episodes.iter().any(asked_for_it)
}

/// How long the node took to report its overload, and whether that helped.
pub fn note(
    survey: &Survey<'_>,
    cause: &Trouble,
    during: Span,
    episodes: &[Episode],
) -> Option<String> {
    let is_overload = match cause.kind {
        IncidentKind::Slow | IncidentKind::Silent => true,
        IncidentKind::Rejecting => {
            cause.result.is_some_and(|it| it.is_too_busy() || it.is_throttling())
        }
        _ => false,
    };
    let node = cause.node.node().filter(|_| is_overload)?;
    let is_its = |episode: &&Episode| {
        let reporter = survey.network.topology.current(episode.reporter);
        let is_there =
            reporter == node || survey.received(node).beyond.iter().any(|host| host.0 == reporter);
        is_there && span(episode).overlaps(during)
    };
    let Some(episode) = episodes.iter().find(is_its) else {
        return Some(format!("{} sent no overload report (DOIC).", survey.label(node)));
    };
    let (name, start) = (survey.label(episode.reporter), episode.start.time);
    let delay = (start - cause.start).as_seconds();
    let order = if delay < 0.0 { "before" } else { "after" };
    let mut note =
        format!("{name} reported overload (DOIC) {:.1} s {order} this began.", delay.abs());
    let first = Span::around(start.max(cause.start), start.max(cause.start)).widened(0, SAMPLE - 1);
    let end = span(episode).to.min(survey.end);
    let last = Span::around(end, end).preceding(SAMPLE);
    if let (IncidentKind::Slow, Some(then), Some(later)) =
        (cause.kind, survey.mean_own_time(node, first), survey.mean_own_time(node, last))
        && last.from >= first.to
    {
        let verb = if later <= 0.5 * then { "fell" } else { "did not fall, but went" };
        note += &format!(
            " While the report stood, its latency {verb} from {} to {}.",
            wait(then),
            wait(later)
        );
    }
    Some(note)
}
