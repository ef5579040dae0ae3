use std::io::{self, Write};

use super::Failure;
use super::args::{Captures, Judging, Output};
use crate::output::document::{Context, Event, SCHEMA};
use crate::output::table;
use crate::rules::Analysis;
use crate::time::Time;

/// Every change to the tables, and every finding, in time order
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope timeline outage.pcap.gz
  diascope timeline outage.pcap.gz --format jsonl")]
pub struct Args {
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    format: Format,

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
    Jsonl,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let config = args.judging.config(&args.captures)?;
    let mut out = args.output.open(&args.captures)?;
    let analysis = args.captures.analyse(config)?;
    match args.format {
        Format::Table => out.page(|page| events(&analysis, |event| table::event(page, event)))?,
        Format::Jsonl => events(&analysis, |event| out.json_line(event))?,
        Format::Json => {
            write!(out, "{{\"schema\": {SCHEMA}, \"events\": [")?;
            let mut separator = "";
            events(&analysis, |event| {
                writeln!(out, "{}", std::mem::replace(&mut separator, ","))?;
                Ok(serde_json::to_writer(&mut out, event)?)
            })?;
            writeln!(out, "\n]}}")?;
        }
    }
    out.finish()
}

fn events(analysis: &Analysis, mut visit: impl FnMut(&Event) -> io::Result<()>) -> io::Result<()> {
    let context = Context::of(&analysis.overview());
    let window = analysis.judge.window(&context.scene);
    let mut findings: Vec<_> = analysis.findings.iter().collect();
    findings.sort_by_key(|finding| finding.first);
    let mut findings = findings.into_iter().peekable();
    let mut emit = |before: Time, event: Option<Event>| {
        while let Some(finding) = findings.next_if(|finding| finding.first.time < before) {
            visit(&Event::of_finding(&context, finding))?;
        }
        event.filter(|_| window.contains(&before)).map_or(Ok(()), |event| visit(&event))
    };
    analysis.recorded.events(|event| emit(event.time, Event::new(&context, event)))?;
    emit(Time::MAX, None)
}
