use super::failure::Failure;
use serde::Serialize;

use super::args::{Destination, Output};
use crate::findings::{Requirement, Rule, Severity};
use crate::incidents::{self, IncidentKind};
use crate::output::document::SCHEMA;
use crate::output::table;
use crate::rules;

/// What a rule or a kind of incident means, and what to do about it; without one, the list
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope explain
  diascope explain peer-olr-forwarded
  diascope explain slow
  diascope explain --format json")]
pub struct Args {
    /// A rule's id, as findings give it, or a kind of incident
    #[arg(value_name = "RULE")]
    rule: Option<String>,

    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    format: Format,

    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

/// The output of `explain`.
#[derive(Serialize)]
struct Explanations {
    schema: u32,
    rules: Vec<Explanation>,
    incidents: Vec<&'static incidents::Explanation>,
}

#[derive(Serialize)]
struct Explanation {
    rule: &'static str,
    severity: Severity,
    blames: &'static str,
    source: &'static str,
    requirement: Requirement,
    what: &'static str,
    why: &'static str,
    remedy: &'static str,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let kind = args.rule.as_deref().and_then(IncidentKind::named);
    let chosen = args
        .rule
        .as_deref()
        .filter(|_| kind.is_none())
        .map(rules::find)
        .transpose()
        .map_err(Failure::new)?;
    let mut out = Destination::open(args.output.output.as_deref(), &[])?;
    match (args.format, chosen) {
        (Format::Table, Some(rule)) => out.page(|page| table::rule(page, rule))?,
        (Format::Table, None) => out.page(|page| match kind {
            Some(kind) => table::incident_kind(page, incidents::explanation(kind)),
            None => table::rule_list(page).and_then(|()| table::incident_kinds(page)),
        })?,
        (Format::Json, _) => {
            let rules = rules::all().filter(|rule| {
                args.rule.is_none() || chosen.is_some_and(|chosen| chosen.id == rule.id)
            });
            let kinds =
                IncidentKind::ALL.into_iter().filter(|&it| args.rule.is_none() || kind == Some(it));
            let rules = rules.map(
                |&Rule { id, severity, blames, source, requirement, what, why, remedy }| {
                    Explanation {
                        rule: id,
                        severity,
                        blames,
                        source,
                        requirement,
                        what,
                        why,
                        remedy,
                    }
                },
            );
            out.json(&Explanations {
                schema: SCHEMA,
                rules: rules.collect(),
                incidents: kinds.map(incidents::explanation).collect(),
            })?;
        }
    }
    out.finish()
}
