//! `check -w`: saves what shows the findings and incidents again. Each cut is read back and judged, and widened
//! around whatever comes out otherwise than in the whole capture.

use std::io::{Cursor, Write};
use std::ops::RangeInclusive;

use foldhash::{HashMap, HashSet};

use super::args::{Config, Destination};
use super::failure::{Failure, warn};
use super::passes::{GO_ON, Passes};
use super::saving;
use crate::capture::Capture;
use crate::engine::{Analysis, FirstPass};
use crate::extract::{Input, Reading};
use crate::findings::{Finding, Policy, Severity};
use crate::incidents::Incident;
use crate::inspect::{Annotations, EvidenceSelection, Packets, Stretch, Stretches};
use crate::time::{Time, Timestamp, Window};

/// How far a stretch reaches before a finding's start, into the finding, and past that; and whether
/// it has all connections, or only its node's.
const WIDTHS: [([i64; 3], bool); 5] = [
    ([3, 2, 6], false),
    ([10, 20, 10], false),
    ([10, 20, 10], true),
    ([90, 120, 40], true),
    ([i64::MAX; 3], true),
];
/// Different stretches that are gathered in one pass.
const MOST_STRETCHES: usize = 64;

/// A finding of the whole capture that a cut lacks, or one that only the cut has.
struct Difference {
    rule: &'static str,
    node: String,
    severity: Severity,
    kind: Kind,
    /// On the clock of the whole capture.
    period: RangeInclusive<Time>,
}

#[derive(PartialEq)]
enum Kind {
    Missing,
    LessSure,
    Surer,
    Spurious,
}

struct Cut {
    bytes: Vec<u8>,
    packets: u64,
    differences: Vec<Difference>,
}

struct Evidence<'a> {
    passes: &'a Passes<'a>,
    whole: &'a Analysis,
    config: &'a Config,
}

/// Stretches are added while the file stays within `limit` bytes.
pub fn save_findings(
    passes: &Passes<'_>,
    whole: &Analysis,
    config: &Config,
    limit: u64,
    mut file: Destination,
) -> Result<(), Failure> {
    let annotations = Annotations::of(&whole.results());
    let mut selection = EvidenceSelection::new(&annotations, &config.settings.dialect);
    passes.each(|captured| selection.survey(captured))?;
    selection.rewind();
    passes.each(|captured| selection.gather(captured))?;
    let (mut packets, examples) = selection.finish();

    let evidence = Evidence { passes, whole, config };
    let (mut cut, mut is_limited) = (evidence.cut(&packets)?, false);
    if !cut.differences.is_empty() {
        examples.into_iter().for_each(|frame| packets.add(frame, &[]));
        cut = evidence.cut(&packets)?;
    }
    for width in WIDTHS {
        let (before, room) = (packets.chosen.len(), limit.saturating_sub(cut.bytes.len() as u64));
        is_limited |= !evidence.widen(&mut packets, &cut.differences, width, room)?;
        if packets.chosen.len() > before {
            cut = evidence.cut(&packets)?;
        }
    }

    let reason = if is_limited {
        format!("within the limit of {} MB (--write-limit)", limit as f64 / 1e6)
    } else {
        "from the Diameter packets alone".into()
    };
    let notes: Vec<_> = cut.differences.iter().map(|difference| difference.note(&reason)).collect();
    if notes.is_empty() {
        file.write_all(&cut.bytes)?;
    } else {
        saving::write(passes, &packets, &notes, &mut file)?;
    }
    file.finish()?;
    saving::announce(passes, cut.packets);
    notes.iter().for_each(|note| warn(note));
    Ok(())
}

impl Difference {
    fn note(&self, reason: &str) -> String {
        let Difference { rule, node, .. } = self;
        match self.kind {
            Kind::Missing => format!(
                "{rule} of {node} will not reproduce from the saved file: it cannot be shown {reason}"
            ),
            Kind::LessSure => format!(
                "{rule} of {node} is proven in the whole capture, and only likely in the saved file"
            ),
            Kind::Surer => format!(
                "{rule} of {node} reads as proven in the saved file, and is only likely in the whole capture"
            ),
            Kind::Spurious => format!(
                "the saved file shows {rule} of {node}, which comes of cutting it and is not in the whole capture"
            ),
        }
    }
}

impl Evidence<'_> {
    /// Writes these packets, and judges them as their receiver would with the same configuration.
    fn cut(&self, packets: &Packets) -> Result<Cut, Failure> {
        let mut bytes = Vec::new();
        let count = saving::write(self.passes, packets, &[], &mut bytes)?;
        let input = Input::new(Capture::from_reader("the saved file", Cursor::new(bytes.clone()))?);
        let policy = Policy { window: Window::default(), ..self.config.policy.clone() };
        let part = Analysis::of(FirstPass::read(input, self.config.settings.clone()), policy)?;
        let start = self.whole.first_pass.network().start;
        let mut differences = unmatched(self.whole, &part, start);
        differences.extend(missing_incidents(self.whole, &part));
        // A fault from outside `--from` and `--to` is no fault of the cut.
        if self.config.policy.window == Window::default() {
            let extra = unmatched(&part, self.whole, start)
                .into_iter()
                .filter(|extra| extra.kind == Kind::Missing && extra.severity > Severity::Note);
            differences.extend(extra.map(|extra| Difference { kind: Kind::Spurious, ..extra }));
        }
        Ok(Cut { bytes, packets: count, differences })
    }

    /// Adds a stretch around each difference, the worst first, and says whether all had room.
    fn widen(
        &self,
        packets: &mut Packets,
        differences: &[Difference],
        width: ([i64; 3], bool),
        room: u64,
    ) -> Result<bool, Failure> {
        let mut wanted = Vec::new();
        for stretch in differences.iter().map(|difference| self.stretch(difference, width)) {
            if wanted.len() < MOST_STRETCHES && !wanted.contains(&stretch) {
                wanted.push(stretch);
            }
        }
        if wanted.is_empty() {
            return Ok(true);
        }
        let mut stretches = Stretches::new(wanted, room.saturating_mul(2));
        self.passes.read(self.passes.open()?, |reading| {
            if let Reading::Event(event) = reading {
                stretches.gather(event);
            }
            GO_ON
        })?;
        Ok(!stretches.add_to(packets, room).contains(&false))
    }

    fn stretch(&self, difference: &Difference, (seconds, has_all): ([i64; 3], bool)) -> Stretch {
        let (network, [before, into, past]) =
            (self.whole.first_pass.network(), seconds.map(Time::seconds));
        let (start, end) = difference.period.clone().into_inner();
        let own = network.connections.endpoints().filter(|&endpoint| {
            network.label(network.topology.node(endpoint).id) == difference.node
        });
        let own: HashSet<_> = own.map(|endpoint| endpoint.connection()).collect();
        let period = (start - before).max(Time::ZERO)
            ..=(end.min(start + into) + past).min(self.whole.first_pass.end());
        // A node beyond the captured links has none of its own.
        Stretch { period, connections: Some(own).filter(|own| !has_all && !own.is_empty()) }
    }
}

/// Those of the whole capture that the cut does not show at the same node.
fn missing_incidents(whole: &Analysis, cut: &Analysis) -> Vec<Difference> {
    let (network, others) = (whole.first_pass.network(), cut.first_pass.network());
    let difference = |incident: &Incident| {
        let node = incident.node.label(&network);
        let is_shown = cut
            .incidents
            .iter()
            .any(|it| it.kind == incident.kind && it.node.label(&others) == node);
        let period = incident.start..=incident.end.unwrap_or(whole.first_pass.end());
        (!is_shown).then(|| Difference {
            rule: incident.kind.name(),
            node,
            severity: Severity::Error,
            kind: Kind::Missing,
            period,
        })
    };
    whole.incidents.iter().filter_map(difference).collect()
}

/// The findings of `one` that `other` lacks, or is more or less sure of. Their periods count from `start`.
fn unmatched(one: &Analysis, other: &Analysis, start: Timestamp) -> Vec<Difference> {
    let (network, others) = (one.first_pass.network(), other.first_pass.network());
    let known: HashMap<_, _> = other
        .findings
        .iter()
        .map(|finding| ((finding.rule.id, others.label(finding.node)), finding.confidence))
        .collect();
    let difference = |finding: &Finding| {
        let (rule, node) = (finding.rule, network.label(finding.node));
        let kind = match known.get(&(rule.id, node.clone())) {
            None => Kind::Missing,
            Some(&confidence) if confidence < finding.confidence => Kind::LessSure,
            Some(&confidence) if confidence > finding.confidence => Kind::Surer,
            Some(_) => return None,
        };
        let [first, last] = [finding.first, finding.last].map(|at| network.start + at.time - start);
        Some(Difference {
            rule: rule.id,
            node,
            severity: finding.severity,
            kind,
            period: first..=last,
        })
    };
    one.findings.iter().filter_map(difference).collect()
}
