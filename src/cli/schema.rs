use super::failure::Failure;
use clap::ValueEnum;
use schemars::Schema;
use schemars::generate::SchemaSettings;

use super::args::{Destination, Output};
use crate::compare::Comparison;
use crate::inspect::JsonMessage;
use crate::output::document::{Check, Event, Report, State, Timeline};
use crate::output::stats::Stats;

/// The JSON Schema of each kind of JSON output
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope schema event
  diascope schema report -o report.schema.json")]
pub struct Args {
    /// Which one [default: all of them, in one object by name]
    #[arg(value_enum)]
    name: Option<Name>,

    #[command(flatten)]
    output: Output,
}

#[derive(Clone, Copy, ValueEnum)]
enum Name {
    /// `report --format json`
    Report,
    /// `check --format json`
    Check,
    /// `state --format json`
    State,
    /// `timeline --format json`
    Timeline,
    /// A line of `timeline --format jsonl`
    Event,
    /// A line of `messages --format jsonl`
    Message,
    /// `stats --format json`
    Stats,
    /// `compare --format json`
    Compare,
}

impl Name {
    fn schema(self) -> Schema {
        let generator = SchemaSettings::draft2020_12().for_serialize().into_generator();
        match self {
            Name::Report => generator.into_root_schema_for::<Report>(),
            Name::Check => generator.into_root_schema_for::<Check>(),
            Name::State => generator.into_root_schema_for::<State>(),
            Name::Timeline => generator.into_root_schema_for::<Timeline>(),
            Name::Event => generator.into_root_schema_for::<Event>(),
            Name::Stats => generator.into_root_schema_for::<Stats>(),
            Name::Compare => generator.into_root_schema_for::<Comparison>(),
            Name::Message => generator.into_root_schema_for::<JsonMessage<'_>>(),
        }
    }
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut out = Destination::open(args.output.output.as_deref(), &[])?;
    let named =
        |name: &Name| Some((name.to_possible_value()?.get_name().to_owned(), name.schema()));
    match args.name {
        Some(name) => out.json(&name.schema())?,
        None => out.json(
            &Name::value_variants()
                .iter()
                .filter_map(named)
                .map(|(name, schema)| (name, schema.to_value()))
                .collect::<serde_json::Map<_, _>>(),
        )?,
    }
    out.finish()
}
