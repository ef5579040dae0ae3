//! Gathers violations into findings: one for each rule and node, with a count.

use std::cmp::Reverse;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::finding::{Confidence, Evidence};
use super::omissions::Omission;
use super::{Finding, Measured, Policy, Violation};
use crate::journal::MessageRef;
use crate::limits;
use crate::measure::{Batch, MessageSet};
use crate::state::Replay;
use crate::topology::{NetworkView, NodeId};

#[derive(Clone, Default)]
pub struct Findings {
    findings: IndexMap<(&'static str, NodeId), Finding, RandomState>,
    /// Violations that were turned away because of the limit.
    pub refused: u64,
}

impl Findings {
    fn add(&mut self, finding: Finding) {
        let full = self.findings.len() >= limits::FINDINGS;
        match self.findings.get_mut(&(finding.rule.id, finding.node)) {
            Some(known) => {
                if (finding.severity, finding.confidence) > (known.severity, known.confidence) {
                    (known.severity, known.confidence, known.message, known.avp) =
                        (finding.severity, finding.confidence, finding.message, finding.avp);
                    known.source = finding.source;
                    known.evidence.clear();
                }
                known.count += finding.count;
                known.episodes += finding.episodes;
                known.listed.extend(finding.listed);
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

    pub fn absorb(&mut self, other: Findings) {
        self.refused += other.refused;
        other.findings.into_values().for_each(|finding| self.add(finding));
    }

    /// Under the nodes' present names, worst first.
    pub fn into_findings(self, network: &NetworkView<'_>) -> Vec<Finding> {
        let mut merged = Findings::default();
        for mut finding in self.findings.into_values() {
            finding.node = network.topology.current(finding.node);
            if network.topology.is_inferred(finding.node) {
                finding.confidence = Confidence::Likely;
            }
            merged.add(finding);
        }
        let mut findings: Vec<_> = merged.findings.into_values().collect();
        for finding in &mut findings {
            finding.evidence.sort_unstable();
            if finding.episodes > 1 {
                finding.message += &format!(
                    ". That was one of {} such episodes, with {} messages in all",
                    finding.episodes, finding.count
                );
            }
        }
        findings.sort_by_key(|finding| (Reverse(finding.severity), finding.first, finding.rule.id));
        findings
    }
}

/// Where a rule files its violations.
pub struct RuleContext<'a> {
    pub network: &'a NetworkView<'a>,
    pub replay: &'a Replay,
    pub findings: &'a mut Findings,
    pub policy: &'a Policy,
}

impl RuleContext<'_> {
    pub fn batch(&self, at: MessageRef) -> Batch {
        Batch::one(at, self.policy.lists_messages)
    }

    /// One message at fault, and those to compare it with.
    pub fn file(&mut self, violation: &Violation, related: &[MessageRef], at: MessageRef) {
        let mut messages = MessageSet::default();
        messages.add(&self.batch(at));
        self.file_set(violation, related, messages, 0);
    }

    pub fn file_omission(&mut self, violation: Violation, omission: Omission) {
        self.file_set(&violation, &omission.around, omission.messages, 0);
    }

    /// No count of traffic can bear clocks that disagree.
    pub fn file_measured(&mut self, measured: Option<Measured>) {
        if let Some(Measured { violation, related, messages }) =
            measured.filter(|_| !self.network.skewed)
        {
            self.file_set(&violation, related.as_slice(), messages, 1);
        }
    }

    fn file_set(
        &mut self,
        violation: &Violation,
        related: &[MessageRef],
        messages: MessageSet,
        episodes: u32,
    ) {
        let MessageSet { count, span: Some([first, last]), listed } = messages else { return };
        let window = self.policy.window.on_clock(self.network.start);
        if last.time < *window.start() || first.time > *window.end() {
            return;
        }
        let confidence =
            if violation.author.seen { Confidence::Proven } else { Confidence::Likely };
        // A fault in every message must cost little more than a count.
        if let Some(known) =
            self.findings.findings.get_mut(&(violation.rule.id, violation.author.node))
            && known.evidence.len() + related.len() >= limits::EVIDENCE
            && (violation.severity, confidence) <= (known.severity, known.confidence)
        {
            (known.count, known.first, known.last) =
                (known.count + count, known.first.min(first), known.last.max(last));
            known.episodes += episodes;
            known.listed.extend(listed);
            return;
        }
        let mut evidence: Vec<_> = [first, last].map(|at| Evidence { at, at_fault: true }).into();
        evidence.dedup();
        evidence.extend(
            related
                .iter()
                .filter(|&&at| at != first && at != last)
                .map(|&at| Evidence { at, at_fault: false }),
        );
        self.findings.add(Finding {
            rule: violation.rule,
            severity: violation.severity,
            confidence,
            node: violation.author.node,
            message: violation.message.clone(),
            source: violation.source,
            episodes,
            listed,
            avp: violation.field.and_then(|field| self.network.codes.code(field)).or(violation.avp),
            count,
            first,
            last,
            evidence,
        });
    }
}
