//! Findings as JUnit XML. Every rule is a test case in every run, so that a CI server can show
//! when one began to fail.

use std::io::{self, Write};

use super::document::{Check, Finding};
use super::markup::Escaped;
use super::text::counted;
use crate::findings::{Rule, Severity};
use crate::incidents::{IncidentKind, explanation};
use crate::rules::GROUPS;

struct Case<'a> {
    rule: &'static Rule,
    /// Why it was not judged.
    skipped: Option<&'static str>,
    failures: Vec<&'a Finding>,
    /// Findings that are not severe enough to fail it.
    remarks: Vec<&'a Finding>,
}

/// `fails` says which findings fail their rule's case. `with_incidents` adds a case for each kind.
pub fn write(
    out: &mut dyn Write,
    check: &Check,
    ignored: &[&Rule],
    fails: impl Fn(Severity) -> bool,
    with_incidents: bool,
) -> io::Result<()> {
    let case = |&(rule, _): &(&'static Rule, _)| {
        let findings = check.findings.iter().filter(|finding| finding.rule == rule.id);
        let skipped = if ignored.iter().any(|ignored| ignored.id == rule.id) {
            Some("ignored")
        } else {
            (check.capture.messages == 0 && findings.clone().next().is_none())
                .then_some("no Diameter messages were found")
        };
        let (failures, remarks) = findings.partition(|finding| fails(finding.severity));
        Case { rule, skipped, failures, remarks }
    };
    let suites =
        GROUPS.map(|group| (group.title, group.rules.iter().map(case).collect::<Vec<_>>()));
    let kinds = &IncidentKind::ALL[..if with_incidents { IncidentKind::ALL.len() } else { 0 }];
    let has_happened =
        |&kind: &IncidentKind| check.incidents.iter().any(|incident| incident.kind == kind);
    let of_kinds = [kinds.len(), kinds.iter().filter(|kind| has_happened(kind)).count()];
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<testsuites name="diascope" {}>"#,
        totals(suites.iter().flat_map(|suite| &suite.1), of_kinds)
    )?;
    let quality: Vec<_> = check.quality.iter().map(|remark| remark.message.as_str()).collect();
    for (title, cases) in &suites {
        writeln!(
            out,
            r#"  <testsuite name="{}" {}>"#,
            Escaped(title),
            totals(cases.iter(), [0; 2])
        )?;
        cases.iter().try_for_each(|case| write_case(out, title, case))?;
        if !quality.is_empty() {
            writeln!(out, "    <system-err>{}</system-err>", Escaped(&quality.join("\n")))?;
        }
        writeln!(out, "  </testsuite>")?;
    }
    if with_incidents {
        writeln!(out, r#"  <testsuite name="Incidents" {}>"#, totals([].iter(), of_kinds))?;
        kinds.iter().try_for_each(|&kind| write_kind(out, check, kind))?;
        writeln!(out, "  </testsuite>")?;
    }
    writeln!(out, "</testsuites>")
}

fn write_kind(out: &mut dyn Write, check: &Check, kind: IncidentKind) -> io::Result<()> {
    write!(out, r#"    <testcase classname="diascope.Incidents" name="{}">"#, kind.name())?;
    let incidents = check.incidents.iter().filter(|incident| incident.kind == kind);
    let lines: Vec<_> = incidents
        .map(|incident| format!("From {:.1} s: {}", incident.start, incident.message))
        .collect();
    if let Some(worst) = lines.first() {
        let text = format!("{}\n\n{}", lines.join("\n"), explanation(kind).next);
        write!(
            out,
            r#"<failure type="incident" message="{}">{}</failure>"#,
            Escaped(worst),
            Escaped(&text)
        )?;
    }
    writeln!(out, "</testcase>")
}

/// `more` and `failed` count further cases.
fn totals<'a>(
    cases: impl Iterator<Item = &'a Case<'a>> + Clone,
    [more, failed]: [usize; 2],
) -> String {
    let failures = failed + cases.clone().filter(|case| !case.failures.is_empty()).count();
    let skipped = cases.clone().filter(|case| case.skipped.is_some()).count();
    format!(
        r#"tests="{}" failures="{failures}" errors="0" skipped="{skipped}""#,
        more + cases.count()
    )
}

fn write_case(out: &mut dyn Write, suite: &str, case: &Case<'_>) -> io::Result<()> {
    let rule = case.rule;
    write!(out, r#"    <testcase classname="diascope.{}" name="{}">"#, Escaped(suite), rule.id)?;
    if let Some(reason) = case.skipped {
        write!(out, r#"<skipped message="{reason}"/>"#)?;
    }
    if let Some(worst) = case.failures.first() {
        let text =
            format!("{}\n\n{} {} ({})", lines(&case.failures), rule.why, rule.remedy, rule.source);
        write!(
            out,
            r#"<failure type="{}" message="{}">{}</failure>"#,
            worst.severity.name(),
            Escaped(&worst.message),
            Escaped(&text)
        )?;
    }
    if !case.remarks.is_empty() {
        write!(out, "<system-out>{}</system-out>", Escaped(&lines(&case.remarks)))?;
    }
    writeln!(out, "</testcase>")
}

fn lines(findings: &[&Finding]) -> String {
    let line = |finding: &&Finding| {
        let file = finding.file.as_ref().map(|file| format!(" of {file}")).unwrap_or_default();
        format!(
            "{} ({}): {}. {} from frame {}{file}.",
            finding.severity.name(),
            finding.confidence.name(),
            finding.message,
            counted(finding.count, "message"),
            finding.first_frame
        )
    };
    findings.iter().map(line).collect::<Vec<_>>().join("\n")
}
