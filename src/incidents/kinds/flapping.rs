use crate::diameter::dictionary::command_abbreviation;
use crate::incidents::count::Span;
use crate::incidents::incident::Sign;
use crate::incidents::kind::{Explanation, IncidentKind};
use crate::incidents::peer_words;
use crate::incidents::peering::{End, How, Life, Peering};
use crate::incidents::shared::counted;
use crate::incidents::survey::Survey;
use crate::incidents::trouble::Trouble;
use crate::time::Time;
use crate::words::wait;

pub const EXPLANATION: Explanation = Explanation {
    kind: IncidentKind::Flapping,
    node: "the one that closes, and its peer",
    what: "A link comes up and goes down again and again.",
    told_apart: "One loss of the link is down, and a CEA with an error is refused. A client that \
                 connects for a few requests, gets its answers and leaves is no incident.",
    next: "See after which message it closes. Straight after the CEA, the closer dislikes something \
           in it: the Origin-Host, the realm or the applications. After a watchdog, or at a fixed \
           age, look at its timers, and at any firewall between the two.",
};

const LEAST_FLAPS: usize = 3;
/// Losses of a link that are further apart are separate.
const LONGEST_CYCLE: Time = Time::seconds(180);
/// A connection that lasts no longer was opened for the requests that it carried.
const ONE_ERRAND: Time = Time::seconds(5);

pub fn find(survey: &Survey<'_>, peering: &Peering) -> Vec<Trouble> {
    runs(survey, peering).iter().map(|run| describe(survey, peering, run)).collect()
}

/// Each is of connections that follow one another.
pub fn runs<'a>(survey: &Survey<'_>, peering: &'a Peering) -> Vec<Vec<(&'a Life, End)>> {
    let mut runs: Vec<Vec<(&Life, End)>> = Vec::new();
    for (life, end) in peering.lives.iter().filter_map(|life| Some((life, life.end?))) {
        if !life.was_up() || peering.is_up_at(end.at.time) || is_by_design(survey, life, end) {
            continue;
        }
        match runs.last_mut().and_then(|run| Some((run.last()?.1.at.time, run))) {
            Some((last, _)) if life.opened < last => {}
            Some((last, run)) if end.at.time - last <= LONGEST_CYCLE => run.push((life, end)),
            _ => runs.push(vec![(life, end)]),
        }
    }
    runs.retain(|run| run.len() >= LEAST_FLAPS);
    runs
}

/// The requests in either direction whose connection closed under them.
pub fn cut(survey: &Survey<'_>, life: &Life, span: Span) -> f64 {
    let [Some(one), Some(other)] = life.parties.map(|party| party.node()) else { return 0.0 };
    [(one, other), (other, one)]
        .map(|(to, from)| survey.sum_on_links(to, Some(from), span, |tally| tally.cut))
        .iter()
        .sum()
}

/// A client connected, did its work and left.
fn is_by_design(survey: &Survey<'_>, life: &Life, end: End) -> bool {
    let has_left =
        matches!(end.how, How::Disconnect { .. }) || end.at.time - life.opened <= ONE_ERRAND;
    let is_by_dialler = life.up.is_none_or(|up| up.0 == end.by);
    life.was_used
        && has_left
        && is_by_dialler
        && cut(survey, life, Span::around(life.opened, end.at.time)) == 0.0
}

fn describe(survey: &Survey<'_>, peering: &Peering, run: &[(&Life, End)]) -> Trouble {
    let ((_, first), (last_life, last)) = (run[0], run[run.len() - 1]);
    let closer = peering
        .parties
        .into_iter()
        .max_by_key(|&party| run.iter().filter(|it| it.1.by == party).count())
        .unwrap_or(first.by);
    let cycle = (last.at.time - first.at.time).as_seconds() / (run.len() - 1) as f64;
    let back =
        peering.next_up(last.at.time).filter(|&back| (survey.end - back).as_seconds() > cycle);
    let mut trouble = Trouble::new(survey, IncidentKind::Flapping, closer, first.at, back);
    trouble.peer = Some(peering.other(closer));
    let span = Span::around(first.at.time, last.at.time).widened(2, 0);
    trouble.failed = cut(survey, last_life, span);
    trouble.requests = trouble.failed;
    if let [Some(one), Some(other)] = peering.parties.map(|party| party.node()) {
        trouble.harmed(one, Some(other), span, Sign::Unanswered);
        trouble.harmed(other, Some(one), span, Sign::Unanswered);
    }
    trouble.say(format!(
        "The link between {} and {} went down {} times, about every {}.",
        survey.name(closer),
        survey.name(peering.other(closer)),
        run.len(),
        wait(cycle)
    ));
    let (life, end) = run.iter().rfind(|it| it.1.by == closer).copied().unwrap_or(run[0]);
    let age = wait((end.at.time - life.up_since()).as_seconds());
    let moment = last_message(survey, life).map_or_else(
        || format!("{age} after it came up"),
        |name| format!("after the {name}, {age} after it came up"),
    );
    trouble.say(
        peer_words::ending(survey.network, peering, life)
            .map(|ending| format!("{ending}, {moment}.")),
    );
    trouble.say(
        (trouble.failed >= 1.0)
            .then(|| format!("That cut off {}.", counted(trouble.failed, "request"))),
    );
    trouble
}

/// Its name, if it was a CER, CEA, DWR or DWA.
fn last_message(survey: &Survey<'_>, life: &Life) -> Option<&'static str> {
    let exchange = life
        .closing?
        .1
        .last_exchange
        .filter(|_| !matches!(life.end, Some(End { how: How::Disconnect { .. }, .. })))?;
    let last =
        life.endpoints.map(|endpoint| survey.network.connections.endpoint(endpoint).last_message);
    command_abbreviation(exchange.command, exchange.is_request)
        .filter(|_| last.into_iter().max() == Some(Some(exchange.time)))
}
