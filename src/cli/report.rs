use super::Failure;
use super::args::{Captures, Judging, Output};
use crate::output::document::Report;
use crate::output::table;

/// The verdict, findings, overload episodes, load, nodes and traffic (the default)
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope report outage.pcap.gz
  diascope report outage.pcap.gz --from 60 --to 90 --all
  diascope report probes/ --format json -o report.json")]
pub struct Args {
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    format: Format,

    /// Show long lists whole
    #[arg(long)]
    all: bool,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    judging: Judging,

    #[command(flatten)]
    captures: Captures,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let config = args.judging.config(&args.captures)?;
    let mut out = args.output.open(&args.captures)?;
    let analysis = args.captures.analyse(config)?;
    let report = Report::new(&analysis.overview());
    match args.format {
        Format::Json => out.json(&report)?,
        Format::Table => out.page(|page| {
            page.all = args.all;
            table::report(page, &report)
        })?,
    }
    out.finish()
}
