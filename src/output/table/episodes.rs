//! Who was overloaded, when and how badly, and who obeyed.

use std::io;

use owo_colors::OwoColorize;

use super::Page;
use super::network::{results, waits};
use super::page::maybe;
use crate::output::document::{Episode, Reaction, Report};
use crate::output::text::{application, count, counted, percent, sampled, seconds, sparkline};

const MOST_IN_SUMMARY: usize = 3;
const MOST: usize = 2;
const MOST_REACTIONS: usize = 5;

pub fn summary(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    let capture = &report.check.capture;
    for episode in report.episodes.iter().take(MOST_IN_SUMMARY) {
        let peak = maybe(episode.peak(), |peak| match peak.max_rate {
            Some(_) => format!(" (rate limit down to {peak})"),
            None => format!(" (cuts of up to {peak})"),
        });
        page.hanging(0, 2, &format!("{} {}{peak}.", subject(episode), span(page, episode)))?;
    }
    let line = match (
        report.episodes.len(),
        capture.with_features + capture.with_reports,
        capture.with_loads,
    ) {
        _ if capture.messages == 0 => return Ok(()),
        (0, 0, 0) => {
            "The capture holds no overload control (DOIC): no message has an overload or load AVP."
                .into()
        }
        (0, 0, _) => "Load is reported, but no message has a DOIC AVP.".into(),
        (0, ..) if capture.with_reports == 0 => {
            "Overload control (DOIC) is announced, and no node reported overload.".into()
        }
        (0, ..) if capture.window.is_some() => "No overload episode falls in this period.".into(),
        (0, ..) => "There are overload reports, but none that a node would act on.".into(),
        (..=MOST_IN_SUMMARY, ..) => return Ok(()),
        (all, ..) => format!("There are {} in all.", counted(all as u64, "overload episode")),
    };
    page.text(0, &line)
}

fn subject(episode: &Episode) -> String {
    match episode.kind {
        "realm" => {
            format!("Realm {} was overloaded, says {},", episode.subject.bold(), episode.reporter)
        }
        "peer" => format!("{} was overloaded as a peer", episode.subject.bold()),
        _ => format!("{} was overloaded", episode.subject.bold()),
    }
}

fn span(page: &Page<'_>, episode: &Episode) -> String {
    format!(
        "from {} to {}",
        page.instant(episode.start),
        episode.end.map_or("the end".into(), |end| page.instant(end))
    )
}

/// The levels over the episode, where a higher bar is a harder cut.
pub fn level_sparkline(episode: &Episode, capture_end: f64, width: usize) -> String {
    let widest = episode.levels.iter().filter_map(|step| step.level.max_rate).max().unwrap_or(0);
    let severity = |reduction: Option<u32>, rate: Option<u32>| match rate {
        Some(rate) => 1.0 - f64::from(rate) / (2.0 * f64::from(widest.max(1))),
        None => f64::from(reduction.unwrap_or(0)) / 100.0,
    };
    let steps: Vec<_> = episode
        .levels
        .iter()
        .map(|step| (step.time, severity(step.level.reduction, step.level.max_rate)))
        .collect();
    sparkline(sampled(&steps, episode.start, episode.end.unwrap_or(capture_end), width))
}

pub fn details(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if report.episodes.is_empty() {
        return Ok(());
    }
    page.section("Overload episodes")?;
    let shown = page.first(&report.episodes, MOST);
    for (index, episode) in shown.iter().enumerate() {
        if index > 0 {
            page.blank()?;
        }
        detail(page, episode, report.check.capture.duration)?;
    }
    page.rest(2, &report.episodes, MOST)?;
    let reactions = || shown.iter().flat_map(|episode| &episode.reactions);
    if reactions().any(|reaction| reaction.estimated && reaction.achieved_reduction.is_some()) {
        page.dim(2, "~ marks an estimate: from the steps in an endpoint's rate, or an agent's earlier split.")?;
    }
    if reactions().any(|reaction| !reaction.owed) {
        page.dim(2, "* need not abate here: it or its peer may be a relay, or the report covers only some requests.")?;
    }
    Ok(())
}

fn detail(page: &mut Page<'_>, episode: &Episode, capture_end: f64) -> io::Result<()> {
    let ending = match episode.ending {
        "ended" => "ended by an OLR with validity 0",
        "zero" => "fell to 0 %",
        other => other,
    };
    let about = if episode.subject == episode.reporter {
        String::new()
    } else {
        format!(" on {}", episode.subject)
    };
    let title = format!(
        "{}: {} report{about}, {}",
        episode.reporter.bold(),
        episode.kind,
        application(episode.application_id)
    );
    page.hanging(2, 4, &title)?;
    page.text(4, &format!("{} (frame {}), {ending}", span(page, episode), episode.frame))?;
    let mut levels: Vec<_> = episode.levels.iter().map(|step| step.level.to_string()).collect();
    if levels.len() > 7 {
        levels.splice(3..levels.len() - 3, ["…".into()]);
    }
    page.hanging(
        4,
        10,
        &format!(
            "asked {} {}",
            level_sparkline(episode, capture_end, 20).yellow(),
            levels.join(" → ")
        ),
    )?;
    let classes = episode.classes.named();
    let classes: Vec<_> = classes
        .iter()
        .filter(|class| *class.1 > 0)
        .map(|(name, &requests)| format!("{} {name}", count(requests)))
        .collect();
    if !classes.is_empty() {
        page.hanging(4, 10, &format!("got   {} requests", classes.join(", ")))?;
    }
    let headings = [
        "reacting node",
        "first OLR>",
        "asked>",
        "achieved>",
        "sent>",
        "diverted>",
        "rejected>",
        "dropped>",
    ];
    let rows: Vec<_> = page
        .first(&episode.reactions, MOST_REACTIONS)
        .iter()
        .map(|it| reaction_row(page, it))
        .collect();
    page.table(4, headings, rows)?;
    page.rest(4, &episode.reactions, MOST_REACTIONS)?;
    let rows = episode.phases().map(|(phase, outcomes)| {
        let [p50, p95, p99] = waits(outcomes);
        [phase.into(), count(outcomes.answers), p50, p95, p99, results(outcomes)]
    });
    page.table(4, ["its answers", "count>", "p50>", "p95>", "p99>", "results"], rows)
}

/// The node, when it heard, what it was asked, what it achieved, and how many it sent.
pub fn reaction_cells(reaction: &Reaction) -> [String; 5] {
    let about = if reaction.estimated { "~" } else { "" };
    let per_second = |rate: f64| format!("{rate:.0} req/s");
    let asked = reaction.asked_reduction.map(percent).or(reaction.asked_rate.map(per_second));
    let achieved = reaction
        .achieved_reduction
        .map(|share| format!("{about}{}", percent(share)))
        .or(reaction.achieved_rate.map(per_second));
    [
        format!("{}{}", reaction.node, if reaction.owed { "" } else { "*" }),
        seconds(reaction.heard),
        asked.unwrap_or_default(),
        if has_none_to_abate(reaction) {
            "none to abate".into()
        } else {
            achieved.unwrap_or("unknown".into())
        },
        count(reaction.sent),
    ]
}

fn has_none_to_abate(reaction: &Reaction) -> bool {
    reaction.offered == Some(0) && !reaction.estimated
}

fn reaction_row(page: &Page<'_>, reaction: &Reaction) -> [String; 8] {
    let [node, _, asked, achieved, sent] = reaction_cells(reaction);
    let [diverted, rejected] = [reaction.diverted, reaction.rejected]
        .map(|requests| maybe(requests.filter(|_| !has_none_to_abate(reaction)), count));
    let dropped = maybe(reaction.dropped.filter(|&dropped| dropped > 0), count);
    [node, page.instant(reaction.heard), asked, achieved, sent, diverted, rejected, dropped]
}
