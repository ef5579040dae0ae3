//! Each node's load over time, and how traffic was split by it.

use std::io;

use super::Page;
use super::page::maybe;
use crate::output::document::{Report, Split};
use crate::output::text::{application, count, counted, percent, sampled, sparkline};

const MOST: usize = 6;
const MOST_SPLITS: usize = 3;

pub fn sections(page: &mut Page<'_>, report: &Report) -> io::Result<()> {
    if report.load.is_empty() {
        return Ok(());
    }
    page.section("Load")?;
    let rows = page.first(&report.load, MOST).iter().map(|source| {
        let steps: Vec<_> =
            source.values.iter().map(|step| (step.time, step.busy / 100.0)).collect();
        let last = source.values.last();
        [
            source.source.clone(),
            source.kind.into(),
            sparkline(sampled(&steps, 0.0, report.check.capture.duration, 20)),
            percent(source.peak_busy),
            maybe(last, |last| percent(last.busy)),
            maybe(last, |last| last.value.to_string()),
        ]
    });
    page.table(2, ["source", "type", "busy, over time>", "peak>", "last>", "value>"], rows)?;
    page.rest(2, &report.load, MOST)?;
    let weighed: Vec<_> = report
        .splits
        .iter()
        .filter(|split| split.hops.iter().any(|hop| hop.due_share.is_some()))
        .collect();
    let is_few = page.all || weighed.len() <= MOST_SPLITS;
    let is_flagged = |split: &&Split| {
        report
            .check
            .findings
            .iter()
            .any(|finding| finding.node == split.node && finding.rule == "load-ignored")
    };
    let (shown, others): (Vec<_>, Vec<_>) =
        weighed.into_iter().partition(|split| is_few || is_flagged(split));
    page.first(&shown, MOST_SPLITS).iter().try_for_each(|one| split(page, one))?;
    page.rest(2, &shown, MOST_SPLITS)?;
    if others.is_empty() {
        return Ok(());
    }
    page.dim(
        2,
        &format!(
            "{} of traffic by load raised no finding; --all shows them.",
            counted(others.len() as u64, "split")
        ),
    )
}

fn split(page: &mut Page<'_>, split: &Split) -> io::Result<()> {
    page.blank()?;
    let realm = maybe(split.realm.as_ref(), |realm| format!(" to {realm}"));
    page.hanging(
        2,
        4,
        &format!(
            "{}: realm-routed {} requests{realm}",
            split.node,
            application(Some(split.application_id))
        ),
    )?;
    let times = |times: &[f64]| match times {
        [.., last] if times.len() > 1 => format!("{} ({} times)", page.instant(*last), times.len()),
        _ => maybe(times.first(), |&time| page.instant(time)),
    };
    let rows = split.hops.iter().map(|hop| {
        [
            hop.node.clone(),
            count(hop.requests),
            maybe(hop.due_share, percent),
            percent(hop.share),
            times(&hop.joined),
            times(&hop.left),
        ]
    });
    let rows: Vec<_> = rows.collect();
    page.table(4, ["next hop", "requests>", "expected>", "actual>", "joined>", "left>"], rows)?;
    if split.judged {
        Ok(())
    } else {
        page.dim(
            4,
            "Not judged: a hop has only a guessed name. Naming it in --config would settle that.",
        )
    }
}
