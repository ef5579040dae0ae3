use super::failure::Failure;
use serde::Serialize;

use super::args::{Destination, Output};
use crate::findings::Requirement;
use crate::findings::{Rule, Severity};
use crate::output::document::SCHEMA;
use crate::output::table;
use crate::rules;

/// What a rule means, its source, and what to do about it; without one, the list of rules
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope explain
  diascope explain peer-olr-forwarded
  diascope explain --format json")]
pub struct Args {
    /// A rule's id, as findings give it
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
    let chosen = args.rule.as_deref().map(rules::find).transpose().map_err(Failure::new)?;
    let mut out = Destination::open(args.output.output.as_deref(), &[])?;
    match (args.format, chosen) {
        (Format::Table, Some(rule)) => out.page(|page| table::rule(page, rule))?,
        (Format::Table, None) => out.page(table::rule_list)?,
        (Format::Json, _) => {
            let rules =
                rules::all().filter(|rule| chosen.is_none_or(|chosen| chosen.id == rule.id));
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
            out.json(&Explanations { schema: SCHEMA, rules: rules.collect() })?;
        }
    }
    out.finish()
}
