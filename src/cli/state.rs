use super::analysing;
use super::args::{self, Captures, Output, Times};
use super::failure::Failure;
use crate::capture::FrameId;
use crate::output::document::{Context, State};
use crate::output::table;
use crate::time::{Clock, Moment, Time};

/// Each node's overload control state (OCS) and load table at one instant
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope state outage.pcap.gz --at 7.5
  diascope state outage.pcap.gz --frame 1811 --node mme1
  diascope state outage.pcap.gz --at 2026-03-01T10:00:07Z --format json")]
pub struct Args {
    /// 7.5 or 5s since the first packet, 11:48:14, or a date and time (UTC unless it has an offset) [default: the end]
    #[arg(long, value_name = "TIME")]
    at: Option<Moment>,

    /// Just after this packet; of the first file, where there are several
    #[arg(long, value_name = "N", conflicts_with = "at", value_parser = clap::value_parser!(u64).range(1..1 << 44))]
    frame: Option<u64>,

    /// Only this node: its name, the first label of that, or an address
    #[arg(long, value_name = "NODE", value_delimiter = ',')]
    node: Vec<String>,

    /// How to print them
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    #[command(flatten)]
    times: Times,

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

pub fn run(args: Args) -> Result<(), Failure> {
    let mut config = args.captures.config()?;
    config.settings.is_for_text = matches!(args.format, Format::Table);
    let mut out = args.output.open(&args.captures)?;
    let mut source = args.captures.open()?;
    let frame = args.frame.map(|number| FrameId::new(0, number));
    source.seek = frame;
    let first_pass = analysing::record(source, &config)?;
    let context =
        Context { network: first_pass.network(), files: &first_pass.summary.capture.files };
    let time = match (args.at, args.frame, first_pass.summary.sought) {
        (Some(moment), ..) => {
            moment.shown_as(args.times.time_format).on_clock(context.network.start)
        }
        (_, Some(_), Some(when)) => when.clock,
        (_, Some(number), None) => {
            return Err(Failure::new(format!(
                "there is no frame {number} in {}",
                context.files.first().map_or("the capture", String::as_str)
            )));
        }
        _ => first_pass.end(),
    };
    if !(Time::ZERO..=first_pass.end()).contains(&time) {
        analysing::warn_outside("that time", &first_pass);
    }
    let mut state = State::new(&context, &first_pass.tables_at(time, frame)?, time);
    if let Some(unknown) = args.node.iter().find(|wanted| {
        !state.nodes.iter().any(|node| args::is_meant(wanted, &node.name, &node.addresses))
    }) {
        return Err(args::no_such_node(unknown));
    }
    state.nodes.retain(|node| {
        args.node.is_empty()
            || args.node.iter().any(|wanted| args::is_meant(wanted, &node.name, &node.addresses))
    });
    match args.format {
        Format::Json => out.json(&state)?,
        Format::Table => out.page(|page| {
            page.clock = Clock { start: context.network.start, format: args.times.time_format };
            table::state(page, &state)
        })?,
    }
    out.finish()
}
