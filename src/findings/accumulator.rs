//! Gathers charges into findings: one for each rule and node, with a count.

use std::cmp::Reverse;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::finding::{Confidence, Evidence};
use super::omissions::Lapse;
use super::{Finding, Severity};
use crate::diameter::overload::Field;
use crate::journal::Sighting;
use crate::limits;
use crate::measure::{Samples, Watch};
use crate::net::End;
use crate::rules::Rule;
use crate::state::{Author, Tables};
use crate::time::Window;
use crate::topology::{NodeId, Scene};

/// What a rule holds against a node, before it is tied to particular messages.
#[derive(Clone, Debug)]
pub struct Charge {
    pub rule: &'static Rule,
    pub severity: Severity,
    pub author: Author,
    pub message: String,
    /// The AVP at fault: by the part that it plays, or else by its code.
    pub field: Option<Field>,
    pub avp: Option<u32>,
}

impl Rule {
    pub fn charge(&'static self, author: Author, message: String) -> Charge {
        Charge { rule: self, severity: self.severity, author, message, field: None, avp: None }
    }

    /// A charge that rests on statistics.
    pub fn likely(&'static self, node: NodeId, message: String) -> Charge {
        self.charge(Author { node, seen: false }, message)
    }
}

impl Charge {
    pub fn at(self, field: Field) -> Charge {
        Charge { field: Some(field), ..self }
    }
}

/// Whoever is at this end: under its address, where the name that we have may be another's.
pub fn at_end(scene: &Scene<'_>, end: End) -> Author {
    let node = scene.topology.node(end);
    Author { node: if node.is_guessed() { NodeId::Address(end) } else { node.id }, seen: true }
}

/// A charge that rests on a count of requests.
pub struct Measured {
    pub charge: Charge,
    pub context: Option<Sighting>,
    pub samples: Samples,
    pub count: u64,
}

impl Measured {
    pub fn of(watch: &Watch, charge: Charge, samples: Samples, count: u64) -> Measured {
        Measured { charge, context: Some(watch.first), samples, count }
    }
}

#[derive(Clone, Default)]
pub struct Docket {
    findings: IndexMap<(&'static str, NodeId), Finding, RandomState>,
    /// Charges that were turned away because of the limit.
    pub refused: u64,
}

impl Docket {
    fn add(&mut self, finding: Finding) {
        let full = self.findings.len() >= limits::FINDINGS;
        match self.findings.get_mut(&(finding.rule.id, finding.node)) {
            Some(known) => {
                if (finding.severity, finding.confidence) > (known.severity, known.confidence) {
                    (known.severity, known.confidence, known.message, known.avp) =
                        (finding.severity, finding.confidence, finding.message, finding.avp);
                    known.evidence.clear();
                }
                known.count += finding.count;
                (known.first, known.last) =
                    (known.first.min(finding.first), known.last.max(finding.last));
                let new: Vec<_> = finding
                    .evidence
                    .into_iter()
                    .filter(|new| !known.evidence.iter().any(|old| old.at == new.at))
                    .collect();
                if known.evidence.len() + new.len() <= limits::EVIDENCE {
                    known.evidence.extend(new);
                }
            }
            None if full => self.refused += 1,
            None => _ = self.findings.insert((finding.rule.id, finding.node), finding),
        }
    }

    pub fn absorb(&mut self, other: Docket) {
        self.refused += other.refused;
        other.findings.into_values().for_each(|finding| self.add(finding));
    }

    /// Under the nodes' present names, worst first.
    pub fn into_findings(self, scene: &Scene<'_>) -> Vec<Finding> {
        let mut merged = Docket::default();
        for mut finding in self.findings.into_values() {
            finding.node = scene.topology.current(finding.node);
            if scene.topology.is_inferred(finding.node) {
                finding.confidence = Confidence::Likely;
            }
            merged.add(finding);
        }
        let mut findings: Vec<_> = merged.findings.into_values().collect();
        findings.iter_mut().for_each(|finding| finding.evidence.sort_unstable());
        findings.sort_by_key(|finding| (Reverse(finding.severity), finding.first, finding.rule.id));
        findings
    }
}

/// Where a rule files its charges.
pub struct Court<'a> {
    pub scene: &'a Scene<'a>,
    pub tables: &'a Tables,
    pub docket: &'a mut Docket,
    /// Faults outside it are passed over.
    pub window: &'a Window,
}

impl Court<'_> {
    /// One message at fault, and those to compare it with.
    pub fn file(&mut self, charge: &Charge, context: &[Sighting], at: Sighting) {
        self.file_run(charge, context, [at, at], 1);
    }

    pub fn file_lapse(&mut self, charge: Charge, lapse: Lapse) {
        self.file_run(&charge, &lapse.around, lapse.span, lapse.count);
    }

    pub fn file_measured(&mut self, measured: Measured) {
        let mut samples = measured.samples.iter().chain(measured.context);
        if let Some(first) = samples.next() {
            let last = measured.samples.iter().last().unwrap_or(first);
            self.file_run(
                &measured.charge,
                measured.context.as_slice(),
                [first, last],
                measured.count,
            );
        }
    }

    fn file_run(
        &mut self,
        charge: &Charge,
        context: &[Sighting],
        [first, last]: [Sighting; 2],
        count: u64,
    ) {
        let window = self.window.on_clock(self.scene.start);
        if last.time < *window.start() || first.time > *window.end() {
            return;
        }
        let confidence = if charge.author.seen { Confidence::Proven } else { Confidence::Likely };
        // A fault in every message must cost little more than a count.
        if let Some(known) = self.docket.findings.get_mut(&(charge.rule.id, charge.author.node))
            && known.evidence.len() + context.len() >= limits::EVIDENCE
            && (charge.severity, confidence) <= (known.severity, known.confidence)
        {
            (known.count, known.first, known.last) =
                (known.count + count, known.first.min(first), known.last.max(last));
            return;
        }
        let mut evidence: Vec<_> = [first, last].map(|at| Evidence { at, at_fault: true }).into();
        evidence.dedup();
        evidence.extend(
            context
                .iter()
                .filter(|&&at| at != first && at != last)
                .map(|&at| Evidence { at, at_fault: false }),
        );
        self.docket.add(Finding {
            rule: charge.rule,
            severity: charge.severity,
            confidence,
            node: charge.author.node,
            message: charge.message.clone(),
            avp: charge.field.and_then(|field| self.scene.codes.code(field)).or(charge.avp),
            count,
            first,
            last,
            evidence,
        });
    }
}
