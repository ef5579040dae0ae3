use super::failure::Failure;
use std::io::{self, Write};

use clap::builder::PossibleValuesParser;

use super::analysing::analyse;
use super::args::{self, Captures, Destination, Judging, Output, Times};
use crate::diameter::dictionary::application_name;
use crate::engine::Analysis;
use crate::output::document::{Context, Event, Report, SCHEMA, State, What};
use crate::output::table;
use crate::output::timeline::{self, CsvWriter, Selection, TraceWriter};
use crate::time::{Time, TimeFormat};

/// The most samples of one link, where the user gives no interval.
const USUAL_SAMPLES: i64 = 200;

/// Incidents, findings, connection events and changes of OCS and load, in time order
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope timeline outage.pcap.gz --node mme1 --event ocs-created,ocs-ended
  diascope timeline outage.pcap.gz --format jsonl
  diascope timeline outage.pcap.gz --interval 1 --event traffic --format csv
  diascope timeline outage.pcap.gz --format perfetto -o trace.json")]
pub struct Args {
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    format: Format,

    /// Add a sample of each link's traffic, by application, this often
    #[arg(long, value_name = "SECONDS", value_parser = interval)]
    interval: Option<Time>,

    /// Only the events of this node and its links: its name, the first label of that, or an address
    #[arg(long, value_name = "NODE", value_delimiter = ',')]
    node: Vec<String>,

    /// Leave out the events of other applications: an id, or a name such as S6a
    #[arg(long, value_name = "APPLICATION", value_delimiter = ',')]
    application: Vec<String>,

    /// Only events of this kind
    #[arg(long, value_name = "EVENT", value_delimiter = ',', value_parser = PossibleValuesParser::new(What::NAMES))]
    event: Vec<String>,
    #[command(flatten)]
    times: Times,

    #[command(flatten)]
    output: Output,

    #[command(flatten)]
    judging: Judging,

    #[command(flatten)]
    captures: Captures,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Table,
    Json,
    Jsonl,
    Csv,
    Perfetto,
}

fn interval(text: &str) -> Result<Time, &'static str> {
    let seconds =
        text.parse().ok().filter(|seconds: &f64| seconds.is_finite() && *seconds >= 0.001);
    seconds.map(Time::from_seconds_f64).ok_or("it must be a number of seconds, 0.001 or more")
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut config = args.judging.config(&args.captures)?;
    config.settings.is_for_text = args.format == Format::Table;
    args.times.apply(&mut config);
    let mut out = args.output.open(&args.captures)?;
    let analysis = analyse(args.captures.open()?, config)?;
    let selection = Selection {
        nodes: nodes(&analysis, &args.node)?,
        applications: applications(&analysis, &args.application)?,
        events: args.event,
    };
    let needs_samples = args.format == Format::Perfetto || !selection.events.is_empty();
    let usual =
        needs_samples.then(|| timeline::round_interval(&timeline::span(&analysis), USUAL_SAMPLES));
    let interval = args.interval.or(usual).filter(|_| selection.has_event("traffic"));
    write(&mut out, args.format, &analysis, interval, &selection)?;
    out.finish()
}

fn write(
    out: &mut Destination,
    format: Format,
    analysis: &Analysis,
    interval: Option<Time>,
    selection: &Selection,
) -> io::Result<()> {
    let each = |visit: &mut dyn FnMut(&Event) -> io::Result<()>| {
        timeline::events(analysis, interval, |event| {
            if selection.admits(event) { visit(event) } else { Ok(()) }
        })
    };
    match format {
        Format::Table => out.page(|page| {
            page.clock = analysis.clock();
            if page.clock.format != TimeFormat::Relative {
                page.dim(0, &format!("The capture begins at {}.", page.clock.origin()))?;
            }
            each(&mut |event| table::event(page, event))
        }),
        Format::Jsonl => each(&mut |event| out.json_line(event)),
        Format::Json => {
            write!(out, "{{\"schema\": {SCHEMA}, \"events\": [")?;
            let mut separator = "";
            each(&mut |event| {
                writeln!(out, "{}", std::mem::replace(&mut separator, ","))?;
                Ok(serde_json::to_writer(&mut *out, event)?)
            })?;
            writeln!(out, "\n]}}")
        }
        Format::Csv => {
            let mut rows = CsvWriter::new(out)?;
            each(&mut |event| rows.event(event))?;
            rows.finish()
        }
        Format::Perfetto => {
            let (report, last) =
                (Report::new(&analysis.results()), *timeline::span(analysis).end());
            let mut trace = TraceWriter::new(out, report.check.capture.start.as_deref())?;
            for episode in
                report.episodes.iter().filter(|episode| selection.admits_episode(episode))
            {
                trace.episode(episode, last.as_seconds())?;
            }
            for incident in
                report.check.incidents.iter().filter(|incident| selection.admits_incident(incident))
            {
                trace.incident(incident, last.as_seconds())?;
            }
            each(&mut |event| trace.event(event))?;
            trace.finish()
        }
    }
}

/// The whole names of the nodes that the user means.
fn nodes(analysis: &Analysis, wanted: &[String]) -> Result<Vec<String>, Failure> {
    if wanted.is_empty() {
        return Ok(Vec::new());
    }
    // A node beyond the captured links is known only from the tables and the findings.
    let (context, end) = (Context::of(&analysis.results()), analysis.first_pass.end());
    let state = State::new(&context, &analysis.first_pass.tables_at(end, None)?, end);
    let mut known = Report::new(&analysis.results()).all_nodes();
    known.extend(state.nodes.into_iter().map(|node| (node.name, node.addresses)));
    args::meant(wanted, &known)
}

/// A name is any word of that of an application in the capture: "S6a" finds "3GPP S6a/S6d".
fn applications(analysis: &Analysis, wanted: &[String]) -> Result<Vec<u32>, Failure> {
    let id = |wanted: &String| {
        let is_meant = |name: &str| {
            name.split([' ', '/']).chain([name]).any(|word| word.eq_ignore_ascii_case(wanted))
        };
        let seen = analysis.engine.totals.known_commands().map(|(codes, _)| codes.0);
        let named =
            seen.filter(|&id| application_name(id).is_some_and(is_meant)).collect::<Vec<_>>();
        match wanted.parse() {
            Ok(id) => Ok(vec![id]),
            Err(_) if named.is_empty() => Err(Failure::new(format!(
                "no application in the capture is called {wanted}; `diascope report` lists them"
            ))),
            Err(_) => Ok(named),
        }
    };
    Ok(wanted.iter().map(id).collect::<Result<Vec<_>, _>>()?.concat())
}
