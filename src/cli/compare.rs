//! `diascope compare`: what changed between two captures, or two periods of one.

use std::path::Path;

use super::analysing::{analyse, record, warn_outside};
use super::args::{Captures, Output};
use super::failure::Failure;
use crate::compare::{Comparison, Side};
use crate::engine::Analysis;
use crate::findings::Policy;
use crate::time::{Moment, Window};

/// What changed between two captures, or between two periods of one, largest first
#[derive(clap::Args)]
#[command(override_usage = "diascope compare [OPTIONS] BEFORE AFTER
       diascope compare [OPTIONS] CAPTURE --at TIME
       diascope compare [OPTIONS] CAPTURE --before FROM..TO --after FROM..TO")]
#[command(after_help = "Examples:
  diascope compare monday.pcap.gz tuesday.pcap.gz
  diascope compare outage.pcap.gz --at 20
  diascope compare outage.pcap.gz --before ..10 --after 20..30 --format json")]
pub struct Args {
    /// Compare what came before this time with what came after, in one capture
    #[arg(long, value_name = "TIME", conflicts_with_all = ["before", "after"])]
    at: Option<Moment>,
    /// The period that counts as before; either time may be left out
    #[arg(long, value_name = "FROM..TO", value_parser = period)]
    before: Option<Window>,
    /// The period that counts as after
    #[arg(long, value_name = "FROM..TO", value_parser = period)]
    after: Option<Window>,
    /// Show every change
    #[arg(long)]
    all: bool,
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    captures: Captures,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Table,
    Json,
}

fn period(text: &str) -> Result<Window, &'static str> {
    let (from, to) = text.split_once("..").ok_or("write it as FROM..TO, such as 20..30")?;
    let edge = |text: &str| (!text.is_empty()).then(|| text.parse()).transpose();
    Ok(Window { from: edge(from)?, to: edge(to)? })
}

pub fn run(args: Args) -> Result<(), Failure> {
    let windows = match args.at {
        Some(at) => {
            [Some(Window { from: None, to: Some(at) }), Some(Window { from: Some(at), to: None })]
        }
        None => [args.before, args.after],
    };
    let paths: Vec<_> = args.captures.paths().collect();
    let mut out = args.output.open(&args.captures)?;
    let [before, after] = match (&paths[..], windows) {
        (_, [Some(before), Some(after)]) if paths.len() == 1 || args.at.is_some() => {
            periods(&args.captures, [before, after])?
        }
        (&[before, after], _) if before != Path::new("-") || after != before => [
            capture(&args.captures, before, windows[0])?,
            capture(&args.captures, after, windows[1])?,
        ],
        _ => {
            return Err(Failure::new(
                "give two captures, or one with --at, or one with both --before and --after",
            ));
        }
    };
    let comparison = Comparison::new([&before, &after]);
    match args.format {
        Format::Json => out.json(&comparison)?,
        Format::Table => out.page(|page| {
            page.all = args.all;
            comparison.draw(page)
        })?,
    }
    out.finish()
}

/// One of the two, which may be a folder.
fn capture(captures: &Captures, path: &Path, window: Option<Window>) -> Result<Side, Failure> {
    let (mut config, mut inputs) = (captures.config()?, captures.inputs()?);
    config.policy.window = window.unwrap_or_default();
    let is_listed = |other: &Path| captures.paths().any(|listed| listed == other);
    inputs.retain(|input| {
        input.path == path || (input.path.starts_with(path) && !is_listed(&input.path))
    });
    inputs.dedup_by(|one, other| one.path == other.path);
    side(&analyse(captures.source(&inputs)?, config)?, window.is_some())
}

/// The capture is read once, and judged twice.
fn periods(captures: &Captures, [before, after]: [Window; 2]) -> Result<[Side; 2], Failure> {
    let config = captures.config()?;
    let policy = |window| Policy { window, ..config.policy.clone() };
    let first = Analysis::of(record(captures.open()?, &config)?, policy(before))?;
    Ok([side(&first, true)?, side(&Analysis::of(first.first_pass, policy(after))?, true)?])
}

fn side(analysis: &Analysis, is_period: bool) -> Result<Side, Failure> {
    let side = Side::of(analysis)?;
    if is_period && side.seconds() == 0.0 {
        warn_outside("a period is empty, or it", &analysis.first_pass);
        return Err(Failure::new("there is nothing to compare in that period"));
    }
    Ok(side)
}
