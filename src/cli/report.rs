use super::args::{Captures, Judging, Output};
use super::dictionary::dictionary;
use super::failure::Failure;
use super::passes::Passes;
use crate::engine::Analysis;
use crate::filter::Needs;
use crate::inspect::{Annotations, Viewer};
use crate::output::document::Report;
use crate::output::{html, table};
use crate::time::Window;

/// The verdict, findings, overload episodes, load, nodes and traffic (the default)
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope report outage.pcap.gz
  diascope report outage.pcap.gz --from 6 --to 9 --all
  diascope report outage.pcap.gz --format html -o outage.html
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
    Html,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let config = args.judging.config(&args.captures)?;
    let mut out = args.output.open(&args.captures)?;
    let passes = Passes::new(&args.captures, matches!(args.format, Format::Html))?;
    let analysis = passes.analyse(config)?;
    let report = Report::new(&analysis.results());
    match args.format {
        Format::Json => out.json(&report)?,
        Format::Html => html::write(&mut out, &analysis, &report, &exhibits(&passes, &analysis)?)?,
        Format::Table => out.page(|page| {
            page.all = args.all;
            table::report(page, &report)
        })?,
    }
    out.finish()
}

fn exhibits(passes: &Passes<'_>, analysis: &Analysis) -> Result<Vec<html::FindingLadder>, Failure> {
    let results = analysis.results();
    let mut viewer =
        Viewer::new(dictionary(&[], results.network.codes)?, None, None, Needs::ANALYSIS)
            .with_journeys();
    viewer.annotations = Annotations::of(&results);
    html::exhibits(&results, |show| {
        viewer.rewind();
        passes.view(&mut viewer, Window::default(), |view| Ok(show(&view)))
    })
}
