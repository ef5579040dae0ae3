//! Every event of a capture in time order, and the formats that only a timeline has.

mod csv;
mod perfetto;
mod selection;

use crate::measure::LinkTraffic;
use crate::output::document::{Traffic, What};
use std::io;
use std::iter::Peekable;
use std::ops::RangeInclusive;

pub use self::csv::CsvWriter;
use super::document::{Context, Event};
use crate::engine::Analysis;

use crate::state::Replay;
use crate::time::Time;
pub use perfetto::TraceWriter;
pub use selection::Selection;

/// The part of the capture that `--from` and `--to` leave.
pub fn span(analysis: &Analysis) -> RangeInclusive<Time> {
    let (from, to) = analysis.engine.window(&analysis.first_pass.network()).into_inner();
    from.max(Time::ZERO)..=to.min(analysis.first_pass.end())
}

/// The shortest of 0.1, 0.2, 0.5, 1, 2 … seconds that cuts `span` into at most `most` parts.
pub fn round_interval(span: &RangeInclusive<Time>, most: i64) -> Time {
    let least = (*span.end() - *span.start()).0 / most;
    let mut round = (8..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_i64.pow(power)));
    round.find(|&nanos| nanos >= least).map_or(Time::MAX, Time)
}

/// Gives each event as the journal is read, so that none is kept. With an `interval`, traffic
/// samples are among them.
pub fn events(
    analysis: &Analysis,
    interval: Option<Time>,
    visit: impl FnMut(&Event) -> io::Result<()>,
) -> io::Result<()> {
    let context = Context::of(&analysis.results());
    let window = analysis.engine.window(&context.network);
    let mut findings: Vec<_> = analysis.findings.iter().collect();
    findings.sort_by_key(|finding| finding.first);
    let findings = findings
        .into_iter()
        .map(|finding| (finding.first.time, Event::of_finding(&context, finding)));
    let incidents = analysis.incidents.iter().flat_map(|incident| {
        let times = [(Some(incident.start), false), (incident.end, true)].into_iter();
        times.filter_map(|(time, has_ended)| {
            Some((time?, Event::of_incident(&context, incident, has_ended)))
        })
    });
    let mut verdicts: Vec<_> =
        findings.chain(incidents.filter(|(time, _)| window.contains(time))).collect();
    verdicts.sort_by_key(|verdict| verdict.0);
    let mut merge = Merge {
        context,
        window,
        verdicts: verdicts.into_iter().peekable(),
        links: interval.map(|interval| LinkTraffic::new(span(analysis), interval)),
        visit,
    };
    let mut replay = Replay::default();
    analysis.first_pass.journal.read(|record| {
        replay.apply(&context.network, record);
        merge.changes(&replay)?;
        merge.catch_up(record.at.time)?;
        if let (Some(links), Some(transaction)) = (&mut merge.links, replay.transaction(record)) {
            links.count(&context.network, record.at.time, transaction);
        }
        io::Result::Ok(())
    })?;
    replay.advance(analysis.first_pass.end());
    merge.changes(&replay)?;
    merge.catch_up(Time::MAX)
}

/// Puts findings, incidents and samples in their places among the changes.
struct Merge<'a, V> {
    context: Context<'a>,
    window: RangeInclusive<Time>,
    verdicts: Peekable<std::vec::IntoIter<(Time, Event)>>,
    links: Option<LinkTraffic>,
    visit: V,
}

impl<V: FnMut(&Event) -> io::Result<()>> Merge<'_, V> {
    fn changes(&mut self, replay: &Replay) -> io::Result<()> {
        for change in replay.events() {
            self.catch_up(change.time)?;
            if self.window.contains(&change.time)
                && let Some(event) = Event::new(&self.context, change)
            {
                (self.visit)(&event)?;
            }
        }
        Ok(())
    }

    /// Gives the findings, incidents and samples that come before `now`.
    fn catch_up(&mut self, now: Time) -> io::Result<()> {
        loop {
            let due = self.links.as_ref().and_then(LinkTraffic::due).filter(|&due| due < now);
            let is_next = |time| due.map_or(time < now || now == Time::MAX, |due| time <= due);
            while let Some((_, event)) = self.verdicts.next_if(|verdict| is_next(verdict.0)) {
                (self.visit)(&event)?;
            }
            let Some(end) = due else { return Ok(()) };
            let Some((start, rows)) = self.links.as_mut().and_then(LinkTraffic::close) else {
                return Ok(());
            };
            for ((from, to, application_id), counts) in rows {
                let mean_latency = counts.total_latency.0.checked_div(counts.paired as i64);
                let traffic = Traffic {
                    peer: self.context.network.label(to),
                    application_id,
                    interval: (end - start).as_seconds(),
                    requests: counts.requests,
                    answers: counts.answers,
                    errors: counts.errors,
                    too_busy: counts.too_busy,
                    timeouts: counts.overdue,
                    mean_response_time: mean_latency.map(|nanos| Time(nanos).as_seconds()),
                };
                (self.visit)(&Event::at(&self.context, end, None, from, What::Traffic(traffic)))?;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_round() {
        let interval = |seconds| round_interval(&(Time::ZERO..=Time::seconds(seconds)), 100);
        assert_eq!([0, 10, 11, 3600].map(interval), [100, 100, 200, 50_000].map(Time::millis));
    }
}
