//! Findings as JUnit XML. Every rule is a test case in every run, so that a CI server can show
//! when one began to fail.

use std::io::{self, Write};

use super::document::{Check, Finding};
use super::markup::Escaped;
use super::text::counted;
use crate::findings::{Rule, Severity};
use crate::rules::GROUPS;

struct Case<'a> {
    rule: &'static Rule,
    /// Why it was not judged.
    skipped: Option<&'static str>,
    failures: Vec<&'a Finding>,
    /// Findings that are not severe enough to fail it.
    remarks: Vec<&'a Finding>,
}

/// `fails` says which findings fail their rule's case.
pub fn write(
    out: &mut dyn Write,
    check: &Check,
    ignored: &[&Rule],
    fails: impl Fn(Severity) -> bool,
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
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<testsuites name="diascope" {}>"#,
        totals(suites.iter().flat_map(|suite| &suite.1))
    )?;
    let quality: Vec<_> = check.quality.iter().map(|remark| remark.message.as_str()).collect();
    for (title, cases) in &suites {
        writeln!(out, r#"  <testsuite name="{}" {}>"#, Escaped(title), totals(cases.iter()))?;
        cases.iter().try_for_each(|case| write_case(out, title, case))?;
        if !quality.is_empty() {
            writeln!(out, "    <system-err>{}</system-err>", Escaped(&quality.join("\n")))?;
        }
        writeln!(out, "  </testsuite>")?;
    }
    writeln!(out, "</testsuites>")
}

fn totals<'a>(cases: impl Iterator<Item = &'a Case<'a>> + Clone) -> String {
    let failures = cases.clone().filter(|case| !case.failures.is_empty()).count();
    let skipped = cases.clone().filter(|case| case.skipped.is_some()).count();
    format!(r#"tests="{}" failures="{failures}" errors="0" skipped="{skipped}""#, cases.count())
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
