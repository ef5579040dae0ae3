//! `diascope stats`: counts, errors and latency by any keys.

use clap::builder::PossibleValue;

use super::analysing::record;
use super::args::{Captures, Output};
use super::failure::{Failure, warn};
use super::passes::{GO_ON, Passes};
use super::select::SelectArgs;
use crate::diameter::dictionary::Dictionary;
use crate::extract::{Reading, WireEvent};
use crate::inspect::{Annotations, Viewer};
use crate::output::stats as output;
use crate::stats::{FieldLog, FieldLogWriter, Keys, Measure, Query, Scope, Source, Table};
use crate::time::{Time, TimeFormat};

/// Rows of a table, unless `--top` or `--all` says otherwise.
const USUAL_ROWS: usize = 20;

const SHORT_KEYS: &str = "node, peer, client, server, link, connection, application, command, \
    result, author, realm, doic, session, subscriber or frame";

/// Requests, TPS, errors and latency, by any keys and over time
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope stats outage.pcap.gz
  diascope stats outage.pcap.gz --by peer --interval 1s
  diascope stats outage.pcap.gz --by result,author --failed --interval 1s
  diascope stats outage.pcap.gz --by node --own-time
  diascope stats outage.pcap.gz --by subscriber --top 10
  diascope stats outage.pcap.gz --slowest 10
  diascope stats outage.pcap.gz --by diameter.CC-Request-Type -Y 'command == CCR' --format csv")]
pub struct Args {
    #[arg(short, long, value_name = "KEY", value_delimiter = ',')]
    #[arg(help = format!("Group by {SHORT_KEYS}, or by any filter field"))]
    by: Vec<String>,
    /// Count each interval apart: seconds, or a span such as 100ms or 5m
    #[arg(short, long, value_name = "SECONDS", value_parser = interval)]
    interval: Option<Time>,
    /// The column to sort by, largest first, and to draw over time
    #[arg(short, long, value_enum, default_value_t, value_name = "COLUMN")]
    sort: Measure,
    /// Only the first N keys [default: 20 in a table, else all]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    top: Option<u32>,
    /// Show every key in a table
    #[arg(long, conflicts_with = "top")]
    all: bool,
    /// List the N slowest transactions; --by adds columns
    #[arg(long, value_name = "N", num_args = 0..=1, default_missing_value = "10")]
    #[arg(conflicts_with_all = ["interval", "sort", "top", "all"])]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    slowest: Option<u32>,
    /// Count only errors and unanswered requests
    #[arg(long)]
    failed: bool,
    /// Count a relayed request once, on its first hop, and not on each
    #[arg(long)]
    once: bool,
    /// Give the answerer's own time: for an agent (DRA), what it adds to the next hop's latency
    #[arg(long)]
    own_time: bool,
    /// How a table shows time
    #[arg(short, long, value_enum, default_value_t, value_name = "FORMAT")]
    time: TimeFormat,
    /// How to print it
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    select: SelectArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, PartialEq, Eq)]
enum Format {
    Table,
    Json,
    Csv,
}

impl clap::ValueEnum for Measure {
    fn value_variants<'a>() -> &'a [Measure] {
        use Measure::*;
        &[Requests, Answers, Errors, Late, Unanswered, Retries, Min, Mean, P50, P95, P99, Max, Key]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let value = PossibleValue::new(self.name());
        Some(match self {
            Measure::Requests => value.aliases(["rate", "tps", "TPS"]),
            Measure::P50 => value.alias("latency"),
            _ => value,
        })
    }
}

fn interval(text: &str) -> Result<Time, &'static str> {
    let span = || Some(text.parse::<jiff::SignedDuration>().ok()?.as_secs_f64());
    let seconds = text.parse().ok().or_else(span).filter(|seconds| (1e-6..1e9).contains(seconds));
    seconds
        .map(Time::from_seconds_f64)
        .ok_or("give a positive number of seconds, or a span such as 100ms or 5m")
}

pub fn run(args: Args) -> Result<(), Failure> {
    let (mut config, window) = (args.captures.config()?, args.select.period.window()?);
    let dictionary = args.select.dictionary(&config.settings.dialect)?;
    let query = args.query(&dictionary)?;
    let (filter, follow) = (args.select.filter(&dictionary)?, args.select.follow());
    let columns = query.keys.columns.clone();
    let reads_messages = filter.is_some()
        || follow.is_some()
        || args.select.count.is_some()
        || columns.fields().next().is_some();
    let mut viewer = Viewer::new(dictionary, filter, follow, columns.needs());
    let mut out = args.output.open(&args.captures)?;
    let passes = Passes::new(&args.captures, reads_messages)?;
    config.policy.lists_messages = viewer.needs().findings;
    config.settings.is_for_text = matches!(args.format, Format::Table);
    let first_pass = if viewer.needs().analysis {
        let analysis = passes.analyse(config)?;
        viewer.annotations = Annotations::for_needs(&analysis, viewer.needs())?;
        analysis.first_pass
    } else {
        record(passes.open()?, &config)?
    };
    let fields = reads_messages.then(|| args.read_fields(&passes, &mut viewer, &query));
    let (fields, period) = (fields.transpose()?, window.on_clock(first_pass.network().start));
    let source =
        Source { first_pass: &first_pass, fields: fields.as_ref(), period, time_format: args.time };

    if args.format == Format::Table && query.keys.keys.is_empty() && args.interval.is_none() {
        out.page(|page| output::overview(page, &source, &query))?;
        return out.finish();
    }
    let table = &Table::all(&source, vec![query])?[0];
    let notes = match args.format {
        Format::Json => output::write_json(&mut out, &source, table, args.interval)?,
        Format::Csv => output::write_csv(&mut out, &source, table, args.interval)?,
        Format::Table => {
            out.page(|page| match args.interval {
                Some(interval) => output::over_time(page.at_top(), &source, table, interval),
                None => output::table(page.at_top(), &source, table),
            })?;
            Vec::new()
        }
    };
    notes.iter().for_each(|note| warn(note));
    out.finish()
}

impl Args {
    fn query(&self, dictionary: &Dictionary) -> Result<Query, Failure> {
        let implied: &[&str] = match self.slowest {
            Some(_) => &["frame", "link", "command", "result"],
            None if self.own_time && self.by.is_empty() => &["node"],
            None => &[],
        };
        let names: Vec<_> =
            implied.iter().copied().chain(self.by.iter().map(String::as_str)).collect();
        let keys = Keys::parse(&names, dictionary).map_err(|error| {
            Failure::new(format!("{}\nA key is a filter field, or {SHORT_KEYS}.", error.message))
        })?;
        let usual = (self.format == Format::Table && !self.all).then_some(USUAL_ROWS);
        Ok(Query {
            keys,
            scope: Scope { failed: self.failed, once: self.once, passed_on: false },
            own_time: self.own_time,
            sort: if self.slowest.is_some() { Measure::Max } else { self.sort },
            top: self.slowest.or(self.top).map(|top| top as usize).or(usual),
        })
    }

    fn read_fields(
        &self,
        passes: &Passes<'_>,
        viewer: &mut Viewer,
        query: &Query,
    ) -> Result<FieldLog, Failure> {
        let unwritable = |error| {
            std::io::Error::other(format!(
                "a temporary file cannot be written: {error}; set TMPDIR"
            ))
        };
        let mut log = FieldLogWriter::new(&query.keys.columns).map_err(unwritable)?;
        let mut left = self.select.count.unwrap_or(u64::MAX);
        passes.survey(viewer)?;
        passes.read_with(viewer, |viewer, reading| {
            if let Reading::Event(WireEvent::Message(captured)) = reading {
                let view = viewer.view(captured);
                let is_chosen = view.chosen && left > 0;
                left -= u64::from(is_chosen);
                log.push(&view.context, is_chosen).map_err(unwritable)?;
            }
            GO_ON
        })?;
        Ok(log.finish().map_err(unwritable)?)
    }
}
