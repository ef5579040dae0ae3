//! A live run in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::LiveClock;
use super::document::{Context, Entry, State};
use crate::engine::Results;
use crate::incidents::Incident;
use crate::limits;

type Labels = Vec<(&'static str, String)>;

#[derive(Default)]
struct Exposition {
    text: String,
    /// Series that were left out because of the limit.
    omitted: usize,
}

impl Exposition {
    /// A name that ends in `_total` is a counter's. Of series with the same labels, the last counts.
    fn family(&mut self, name: &str, help: &str, series: impl IntoIterator<Item = (Labels, f64)>) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        _ = writeln!(self.text, "# HELP diascope_{name} {help}\n# TYPE diascope_{name} {kind}");
        let series: BTreeMap<_, _> = series.into_iter().collect();
        self.omitted += series.len().saturating_sub(limits::METRIC_SERIES);
        for (labels, value) in series.into_iter().take(limits::METRIC_SERIES) {
            let pairs = labels.iter().map(|(key, value)| format!("{key}=\"{}\"", escaped(value)));
            let pairs = pairs.collect::<Vec<_>>().join(",");
            let labels = if pairs.is_empty() { pairs } else { format!("{{{pairs}}}") };
            _ = writeln!(self.text, "diascope_{name}{labels} {value}");
        }
    }

    fn single(&mut self, name: &str, help: &str, value: u64) {
        self.family(name, help, [(Labels::new(), value as f64)]);
    }
}

fn escaped(label: &str) -> String {
    label.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n")
}

fn entry_labels(node: &str, table: &str, entry: &Entry) -> Labels {
    vec![
        ("node", node.into()),
        ("table", table.into()),
        ("type", entry.kind.into()),
        ("application_id", entry.application_id.map(|id| id.to_string()).unwrap_or_default()),
        ("subject", entry.subject.clone()),
        ("target", entry.target.clone().unwrap_or_default()),
    ]
}

pub fn render(moment: &LiveClock<'_>) -> String {
    let (results, mut out) = (&moment.results, Exposition::default());
    out.single("packets_total", "Packets captured.", results.summary.capture.packets);
    out.single(
        "dropped_packets_total",
        "Packets that the kernel or the card dropped.",
        moment.dropped,
    );
    out.single("gaps_total", "Places where a connection lacks data.", results.summary.quality.gaps);
    out.single("messages_total", "Whole Diameter messages.", results.tracker.counts().messages);
    let commands = || {
        results.engine.totals.known_commands().map(|((application, command), traffic)| {
            (
                vec![
                    ("application_id", application.to_string()),
                    ("command_code", command.to_string()),
                ],
                traffic,
            )
        })
    };
    let requests = commands().map(|(labels, traffic)| (labels, traffic.requests as f64));
    out.family("requests_total", "Requests, by command.", requests);
    let answers =
        commands().map(|(labels, traffic)| (labels, traffic.outcomes.summary().answers as f64));
    out.family("answers_total", "Answers, by command.", answers);
    tables(&mut out, &State::new(&Context::of(results), &results.engine.replay.tables, moment.now));
    let findings = results.findings.iter().map(|finding| {
        let labels = vec![
            ("severity", finding.severity.name().into()),
            ("rule", finding.rule.id.into()),
            ("node", results.network.label(finding.node)),
        ];
        (labels, finding.count as f64)
    });
    out.family("findings", "Messages at fault, for each rule and node.", findings);
    incidents(&mut out, results);
    out.single("omitted_series", "Series left out to bound this page.", out.omitted as u64);
    out.text
}

fn incidents(out: &mut Exposition, results: &Results<'_>) {
    let sums = |value: fn(&Incident) -> u64| {
        let mut sums = BTreeMap::<Labels, f64>::new();
        for incident in results.incidents {
            let labels = vec![
                ("kind", incident.kind.name().into()),
                ("node", incident.node.label(&results.network)),
            ];
            *sums.entry(labels).or_default() += value(incident) as f64;
        }
        sums
    };
    out.family("incidents", "Incidents so far, by kind and node.", sums(|_| 1));
    out.family(
        "incidents_active",
        "Those that are still going on.",
        sums(|incident| incident.end.is_none().into()),
    );
    out.family(
        "incident_requests",
        "Requests that they affected.",
        sums(|incident| incident.requests),
    );
    let mut failures = BTreeMap::<Labels, f64>::new();
    for failure in results.engine.incidents.failures() {
        let labels = vec![
            ("node", results.network.label(failure.author)),
            ("result", failure.result.code.to_string()),
        ];
        *failures.entry(labels).or_default() += failure.count as f64;
    }
    out.family(
        "failures",
        "Error answers, once for each journey, at the node that made them.",
        failures,
    );
}

fn tables(out: &mut Exposition, state: &State) {
    let mut entries = Vec::new();
    for node in &state.nodes {
        for (table, held) in [("reacting", &node.reacting), ("reporting", &node.reporting)] {
            entries
                .extend(held.iter().map(|entry| (entry_labels(&node.name, table, entry), entry)));
        }
    }
    let reductions = entries.iter().filter_map(|(labels, entry)| {
        let percent = entry.level.reduction?;
        Some((labels.clone(), if entry.status == "active" { percent.into() } else { 0.0 }))
    });
    out.family("reduction_percent", "Reduction in force; 0 once it is over.", reductions);
    let rates = entries.iter().filter(|(_, entry)| entry.status == "active");
    let rates =
        rates.filter_map(|(labels, entry)| Some((labels.clone(), entry.level.max_rate?.into())));
    out.family("max_rate", "The maximum rate in req/s, while a rate report is in force.", rates);
    let loads = state.nodes.iter().flat_map(|node| {
        node.load.iter().map(|load| {
            let labels = vec![
                ("node", node.name.clone()),
                ("type", load.kind.into()),
                ("source", load.source.clone()),
            ];
            (labels, load.value.into())
        })
    });
    out.family("load", "The last Load-Value that a node heard: 65535 is idle, 0 is full.", loads);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_escaped_and_their_number_is_bounded() {
        let mut out = Exposition::default();
        out.family("x", "X.", [(vec![("node", "a\"} 1\n\\".into())], 2.0)]);
        assert_eq!(out.text.lines().last(), Some(r#"diascope_x{node="a\"} 1\n\\"} 2"#));
        let many = (0..limits::METRIC_SERIES + 5).map(|n| (vec![("node", n.to_string())], 1.0));
        out.family("y", "Y.", many);
        assert_eq!(
            (out.text.matches("diascope_y{").count(), out.omitted),
            (limits::METRIC_SERIES, 5)
        );
    }
}
