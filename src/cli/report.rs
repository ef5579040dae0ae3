use super::args::{self, Captures, Judging, Output, Times};
use super::dictionary::dictionary;
use super::failure::Failure;
use super::passes::Passes;
use crate::engine::Analysis;
use crate::filter::Needs;
use crate::inspect::{Annotations, Viewer};
use crate::output::document::Report;
use crate::output::{html, table};
use crate::time::Window;

/// Incidents, findings, failures, peers, overload episodes, load and traffic (the default)
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope report outage.pcap.gz
  diascope report outage.pcap.gz --from 6 --to 9 --all
  diascope report outage.pcap.gz -t absolute --node hss1 --from 11:48:14
  diascope report outage.pcap.gz --format html -o outage.html
  diascope report probes/ --format json -o report.json")]
pub struct Args {
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    format: Format,

    /// Show long lists whole
    #[arg(long)]
    all: bool,
    /// Only what concerns this node: its name, the first label of that, or an address
    #[arg(long, value_name = "NODE", value_delimiter = ',')]
    node: Vec<String>,
    #[command(flatten)]
    times: Times,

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
    if matches!(args.format, Format::Html) && !args.node.is_empty() {
        return Err(Failure::new("the HTML report has its own menu of nodes; leave out --node"));
    }
    let mut config = args.judging.config(&args.captures)?;
    config.settings.is_for_text = !matches!(args.format, Format::Json);
    args.times.apply(&mut config);
    let mut out = args.output.open(&args.captures)?;
    let passes = Passes::new(&args.captures, matches!(args.format, Format::Html))?;
    let analysis = passes.analyse(config)?;
    let mut report = Report::new(&analysis.results());
    let nodes = args::meant(&args.node, &report.all_nodes())?;
    if !nodes.is_empty() {
        report.narrow(&nodes);
    }
    match args.format {
        Format::Json => out.json(&report)?,
        Format::Html => html::write(&mut out, &analysis, &report, &exhibits(&passes, &analysis)?)?,
        Format::Table => out.page(|page| {
            (page.all, page.clock) = (args.all, analysis.clock());
            if !nodes.is_empty() {
                page.dim(0, &format!("Only what concerns {}.", nodes.join(", ")))?;
            }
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
