//! What a live run prints: the timeline's events as they come, and each finding once, with
//! updates at a calm rate.

use std::io;
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use serde::Serialize;

use super::document::{Context, Event, Report};
use super::incident_log::IncidentLog;
use super::table::{self, Page};
use super::text::counted;
use crate::engine::Results;
use crate::findings::{Confidence, Finding, Severity};
use crate::incidents::{IncidentKind, Party};
use crate::state;
use crate::time::Time;
use crate::topology::NodeId;

/// The least time between two lines about one finding, or about drops.
const CALM: Duration = Duration::from_secs(5);

/// One line of the stream.
#[derive(Serialize)]
#[serde(untagged)]
#[allow(
    clippy::large_enum_variant,
    reason = "nearly every line is the large one, and none is kept"
)]
pub enum LogLine {
    Timeline {
        #[serde(flatten)]
        event: Box<Event>,
        /// An earlier line told of this finding.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        update: bool,
    },
    Notice {
        time: f64,
        timestamp: String,
        node: Option<String>,
        /// Always null: no packet brings a notice about.
        frame: (),
        #[serde(flatten)]
        what: LiveNotice,
    },
}

/// The events that only a tap has.
#[derive(Serialize)]
#[serde(tag = "event", rename_all = "kebab-case")]
pub enum LiveNotice {
    FindingWithdrawn { rule: &'static str },
    IncidentWithdrawn { kind: IncidentKind },
    PacketsDropped { count: u64, total: u64 },
    Summary(Box<Report>),
}

impl LogLine {
    pub fn notice(
        context: &Context<'_>,
        now: Time,
        node: Option<Party>,
        what: LiveNotice,
    ) -> LogLine {
        let node = node.map(|node| node.label(&context.network));
        LogLine::Notice {
            time: now.as_seconds(),
            timestamp: context.timestamp(now),
            node,
            frame: (),
            what,
        }
    }

    pub fn draw(&self, page: &mut Page<'_>) -> io::Result<()> {
        let (time, node, what) = match self {
            LogLine::Timeline { event, .. } => return table::event(page, event),
            LogLine::Notice { time, node, what, .. } => (time, node.as_deref().unwrap_or(""), what),
        };
        let (name, text) = match what {
            LiveNotice::FindingWithdrawn { rule } => {
                ("withdrawn", format!("{node} is cleared of {rule} by later packets"))
            }
            LiveNotice::IncidentWithdrawn { kind } => (
                "withdrawn",
                format!("{node} is cleared of its incident ({}) by later packets", kind.name()),
            ),
            LiveNotice::PacketsDropped { count, total } => {
                let lost = counted(*count, "packet");
                (
                    "dropped",
                    format!("the kernel dropped {lost} ({total} in all); no node is blamed"),
                )
            }
            LiveNotice::Summary(report) => {
                page.blank()?;
                return table::report(page, report);
            }
        };
        table::line(page, *time, "", (name, owo_colors::Style::new()), &text)
    }
}

struct Printed {
    standing: (String, Severity, Confidence),
    count: u64,
    when: Instant,
}

/// Remembers what has been printed.
#[derive(Default)]
pub struct LiveLog {
    findings: IndexMap<(&'static str, NodeId), Printed>,
    incidents: IncidentLog,
    drops: Option<(u64, Instant)>,
}

/// A live run at one instant.
pub struct LiveClock<'a> {
    pub results: Results<'a>,
    pub now: Time,
    /// Packets that the kernel has dropped so far.
    pub dropped: u64,
    /// Nothing follows, so nothing may be held back.
    pub is_last: bool,
}

impl LiveLog {
    /// The lines for these changes, and for whatever else is due at `clock`.
    pub fn lines(
        &mut self,
        moment: &LiveClock<'_>,
        changes: &[state::Event],
        clock: Instant,
    ) -> Vec<LogLine> {
        let context = Context::of(&moment.results);
        let is_due = |told: Instant| moment.is_last || clock.duration_since(told) >= CALM;
        let events = changes.iter().filter_map(|change| Event::new(&context, change));
        let mut lines: Vec<_> =
            events.map(|event| LogLine::Timeline { event: event.into(), update: false }).collect();
        let topology = context.network.topology;
        let mut earlier: IndexMap<_, _> = std::mem::take(&mut self.findings)
            .into_iter()
            .map(|((rule, node), told)| ((rule, topology.current(node)), told))
            .collect();
        for finding in moment.results.findings {
            let &Finding { rule, node, severity, confidence, count, .. } = finding;
            let standing = (context.network.label(node), severity, confidence);
            let told = match earlier.swap_remove(&(rule.id, node)) {
                Some(told)
                    if told.standing == standing && (told.count == count || !is_due(told.when)) =>
                {
                    told
                }
                told => {
                    let event = Box::new(Event::of_finding(&context, finding));
                    lines.push(LogLine::Timeline { event, update: told.is_some() });
                    Printed { standing, count, when: clock }
                }
            };
            self.findings.insert((rule.id, node), told);
        }
        for ((rule, node), told) in earlier {
            if is_due(told.when) {
                let what = LiveNotice::FindingWithdrawn { rule };
                lines.push(LogLine::notice(&context, moment.now, Some(Party::Node(node)), what));
            } else {
                self.findings.insert((rule, node), told);
            }
        }
        let (events, withdrawn) =
            self.incidents.news(&context, moment.results.incidents, moment.now, moment.is_last);
        lines.extend(
            events
                .into_iter()
                .map(|event| LogLine::Timeline { event: event.into(), update: false }),
        );
        for told in withdrawn {
            let what = LiveNotice::IncidentWithdrawn { kind: told.kind };
            lines.push(LogLine::notice(&context, moment.now, Some(told.node), what));
        }
        let (total, before) = (moment.dropped, self.drops.map_or(0, |told| told.0));
        if total > before && self.drops.is_none_or(|told| is_due(told.1)) {
            self.drops = Some((total, clock));
            let what = LiveNotice::PacketsDropped { count: total - before, total };
            lines.push(LogLine::notice(&context, moment.now, None, what));
        }
        lines
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::testing::*;

    #[test]
    fn a_finding_is_told_once_then_updated_and_withdrawn_calmly() {
        let outcome = host_reports(&[(1.0, 5, 10, 30), (2.0, 5, 20, 30)]).outcome();
        let (mut log, start) = (LiveLog::default(), Instant::now());
        let mut at = |seconds, count: Option<u64>, dropped| -> Vec<Value> {
            let finding =
                count.map(|count| Finding { count, ..outcome.analysis.findings[0].clone() });
            let results = Results { findings: finding.as_slice(), ..outcome.analysis.results() };
            let moment = LiveClock { results, now: Time::ZERO, dropped, is_last: false };
            let lines = log.lines(&moment, &[], start + Duration::from_secs(seconds));
            let lines = lines.iter().map(|line| serde_json::to_value(line).unwrap());
            lines.map(|line| json!([line["event"], line["count"], line["update"]])).collect()
        };
        assert_eq!(at(0, Some(1), 0), [json!(["finding", 1, null])]);
        assert_eq!(at(1, Some(2), 7), [json!(["packets-dropped", 7, null])]);
        assert_eq!(at(5, Some(9), 8), [json!(["finding", 9, true])]);
        assert_eq!(at(6, None, 9), [json!(["packets-dropped", 2, null])]);
        assert_eq!(at(10, None, 9), [json!(["finding-withdrawn", null, null])]);
        assert!(at(99, None, 9).is_empty());
    }
}
