//! Changes in incidents, findings and overload episodes.

use std::collections::BTreeMap;

use super::chance::Model;
use super::change::Change;
use super::side::Side;
use crate::findings::Severity;
use crate::output::text::counted;

/// Something that a side's report holds.
struct Item<'a> {
    kind: &'static str,
    subject: &'a str,
    measure: String,
    count: u64,
    noun: &'static str,
    /// Its size, beside the share of requests that it touches.
    weight: f64,
    message: Option<&'a str>,
}

fn items(side: &Side) -> impl Iterator<Item = Item<'_>> {
    let incidents = side.report.check.incidents.iter().map(|incident| Item {
        kind: "incident",
        subject: &incident.node,
        measure: incident.kind.name().into(),
        count: incident.requests,
        noun: "request",
        weight: 2.0,
        message: Some(&incident.message),
    });
    let findings = side.report.check.findings.iter().map(|finding| Item {
        kind: "finding",
        subject: &finding.node,
        measure: format!("{} {}", finding.severity.name(), finding.rule),
        count: finding.count,
        noun: "message",
        weight: match finding.severity {
            Severity::Error => 1.0,
            Severity::Warning => 0.1,
            Severity::Note => 0.0,
        },
        message: Some(&finding.message),
    });
    let episodes = side.report.episodes.iter().map(|episode| Item {
        kind: "episode",
        subject: &episode.subject,
        measure: format!("{} overload reports", episode.kind),
        count: 1,
        noun: "episode",
        weight: 0.5,
        message: None,
    });
    incidents.chain(findings).chain(episodes)
}

pub fn changes(sides: [&Side; 2]) -> Vec<Change> {
    let mut all = BTreeMap::<_, (Item<'_>, [Option<u64>; 2])>::new();
    for (place, side) in sides.into_iter().enumerate() {
        for item in items(side) {
            let (key, count) = ((item.kind, item.subject, item.measure.clone()), item.count);
            *all.entry(key).or_insert((item, [None; 2])).1[place].get_or_insert(0) += count;
        }
    }
    let change = |(item, counts): (Item<'_>, [Option<u64>; 2])| {
        let [before, after] = [0, 1].map(|side| sides[side].share(counts[side].unwrap_or(0)));
        let weight = match counts {
            [Some(one), Some(other)] => {
                let [one, other] = [(one, 0), (other, 1)].map(|(count, side)| {
                    vec![[count as f64, sides[side].total.whole.requests as f64]]
                });
                // One fault brings many messages, so only a doubling counts.
                let has_doubled = before.max(after) >= 2.0 * before.min(after);
                (has_doubled && Model::Rate.differs(&[one, other])).then_some(0.0)?
            }
            _ => item.weight,
        };
        let figures = counts.map(|count| count.map(|count| count as f64));
        let spell = |count| counted(count as u64, item.noun);
        let size = weight + (after - before).abs();
        let change = Change::new((item.kind, item.subject, &item.measure), figures, spell, size);
        Some(match item.message.filter(|_| counts.contains(&None)) {
            Some(message) => Change { message: message.into(), ..change },
            None => change,
        })
    };
    all.into_values().filter_map(change).collect()
}
