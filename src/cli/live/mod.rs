mod browse;
mod exporter;
mod recording;
mod run;

use super::anonymising::Anonymising;
use crate::cli::failure::Failure;
use crate::extract::ExtractorOptions;
use recording::Recording;
use std::io::{self, IsTerminal, Write};
use std::net::{SocketAddr, TcpListener};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::args::{Config, Destination};
use crate::capture::tap::{self, Interface, Pipe, Rotation, Saver, Tap, TapOptions};
use crate::engine::LiveAnalysis;
use crate::findings::Rule;
use crate::output::document::Context;
use crate::output::text::harmless;
use crate::output::{LiveLog, LiveNotice, LogLine};
use crate::{rules, tui};
use exporter::Exporter;
use run::{LiveRun, StopReason};

/// The same analysis on a network interface, as it happens
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope live
  diascope live -i eth0 -f 'port 3868' -w tap.pcapng
  diascope live -i any --format jsonl --metrics 127.0.0.1:9868
  ssh dra1 tcpdump --immediate-mode -B 65536 -U -w - port 3868 | diascope live -i -")]
pub struct Args {
    /// The interface, `any`, or - for a capture on standard input; without it, they are listed
    #[arg(short, long)]
    interface: Option<String>,

    /// Capture only what passes this filter, in tcpdump's syntax
    #[arg(short, long, requires = "interface")]
    filter: Option<String>,

    /// Do not put the interface in promiscuous mode
    #[arg(short = 'p', long)]
    no_promiscuous: bool,

    /// The size of the kernel's packet ring
    #[arg(long, value_name = "MIB", default_value_t = 64, value_parser = clap::value_parser!(u16).range(1..2048))]
    buffer: u16,

    /// Stop after this many packets
    #[arg(short, long, value_name = "PACKETS", requires = "interface", value_parser = clap::value_parser!(u64).range(1..))]
    count: Option<u64>,

    /// Stop after this long: seconds, or a span such as 10m or 2h
    #[arg(long, value_name = "SECONDS", requires = "interface", value_parser = duration)]
    duration: Option<Duration>,

    /// How to show it [default: view on a terminal, else table]
    #[arg(long, value_enum)]
    format: Option<Format>,

    /// Write the events and the summary to this file, which appears at the end
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,

    /// Serve Prometheus metrics on this address and port, and on no other
    #[arg(long, value_name = "ADDRESS", requires = "interface", value_parser = exporter::address)]
    metrics: Option<SocketAddr>,

    /// Leave out the findings of these rules
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = rules::find)]
    ignore: Vec<&'static Rule>,

    /// Node names, trust policy, ignored rules and dialect, in TOML
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,

    /// Decrypt TLS with the secrets that this file holds at the start
    #[arg(long, value_name = "FILE")]
    keylog: Option<PathBuf>,

    /// Save the packets as pcapng
    #[arg(short, long, value_name = "FILE", requires = "interface", help_heading = "Saving")]
    write: Option<PathBuf>,

    /// Save numbered files of at most this many million bytes
    #[arg(short = 'C', long, value_name = "MB", requires = "write", value_parser = megabytes, help_heading = "Saving")]
    ring_size: Option<u64>,

    /// Keep only this many of them, and delete the oldest
    #[arg(short = 'W', long, value_name = "N", requires = "ring_size", value_parser = clap::value_parser!(u32).range(1..), help_heading = "Saving")]
    ring_files: Option<u32>,
    #[command(flatten)]
    anonymising: Anonymising,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    View,
    Table,
    Jsonl,
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let span = || text.parse::<jiff::SignedDuration>().ok()?.try_into().ok();
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let duration = seconds.or_else(span).filter(|duration| !duration.is_zero());
    duration.ok_or("give a positive number of seconds, or a span such as 10m or 2h")
}

fn megabytes(text: &str) -> Result<u64, &'static str> {
    let size = text.parse().ok().filter(|size: &f64| size.is_finite() && *size > 0.0);
    size.map(|size| (size * 1e6) as u64).ok_or("give a positive number of million bytes")
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut out = Destination::open(args.output.as_deref(), &args.inputs())?;
    let Some(interface) = &args.interface else {
        list_interfaces(&mut out, args.format.unwrap_or(Format::Table))?;
        return out.finish();
    };
    let format = args.format()?;
    let mut session = args.start(interface)?;
    // What a pipe brought is worth looking at after it ends, unless the user set an end.
    let lingers = interface == "-" && args.count.is_none() && args.duration.is_none();
    let browsed = (format == Format::View).then(|| browse::browse(&mut session, lingers));
    let printed = stream(&mut session, &mut out, format);
    let concluded =
        super::analysing::conclude(session.moment().results.summary).map_err(Failure::from);
    let has_summary = printed.as_ref().is_ok_and(|&has_summary| has_summary);
    let placed = if has_summary { out.finish() } else { printed.map(drop).map_err(Failure::from) };
    session.close().and(placed).and(browsed.unwrap_or(Ok(()))).and(concluded)
}

impl Args {
    fn format(&self) -> Result<Format, Failure> {
        match self.format {
            Some(Format::View) if !tui::is_available() => {
                Err(Failure::new("the browser needs a terminal; use --format table or jsonl"))
            }
            None if tui::is_available() && self.output.is_none() => Ok(Format::View),
            format => Ok(format.unwrap_or(Format::Table)),
        }
    }

    fn inputs(&self) -> Vec<&Path> {
        let piped = self.interface.as_deref().filter(|&name| name == "-").map(Path::new);
        [piped, self.config.as_deref(), self.keylog.as_deref(), self.anonymising.key_file()]
            .into_iter()
            .flatten()
            .collect()
    }

    /// The saved file is made last, so that a mistake in anything else leaves an old one alone.
    fn start(&self, interface: &str) -> Result<LiveRun, Failure> {
        let analysis = self.analysis()?;
        let listener = self.metrics.map(|address| {
            TcpListener::bind(address).map_err(|error| {
                Failure::new(format!("{address}: metrics cannot be served there: {error}"))
            })
        });
        let listener = listener.transpose()?;
        let mut ending = StopReason { packets: self.count, ..StopReason::default() };
        for signal in super::signals::ending() {
            signal_hook::flag::register(signal, Arc::clone(&ending.signalled))?;
        }
        let tap = self.tap(interface)?;
        let saver = self.write.as_deref().map(|path| self.saver(path)).transpose()?;
        ending.deadline = self.duration.and_then(|duration| Instant::now().checked_add(duration));
        let mut greeting = format!("listening on {}", harmless(&tap.summary().files.concat()));
        if let Some(listener) = &listener {
            greeting += &format!("; metrics at http://{}/metrics", listener.local_addr()?);
        }
        _ = writeln!(io::stderr(), "diascope: {greeting}");
        Ok(LiveRun::new(tap, analysis, saver, listener.map(Exporter::serve), ending))
    }

    fn analysis(&self) -> Result<LiveAnalysis, Failure> {
        let config = self.config.as_deref().map(Config::load).transpose()?.unwrap_or_default();
        let mut config = self.anonymising.rename(config)?;
        config.policy.ignored.extend(&self.ignore);
        let anonymiser = self.anonymising.anonymiser(&config)?;
        let options = ExtractorOptions {
            anonymiser,
            ..super::args::extractor_options(self.keylog.as_deref())?
        };
        Ok(LiveAnalysis::new(options, config.settings, config.policy))
    }

    fn tap(&self, interface: &str) -> Result<Box<dyn Tap>, Failure> {
        if interface != "-" {
            let options = TapOptions {
                filter: self.filter.clone(),
                promiscuous: !self.no_promiscuous,
                buffer_bytes: usize::from(self.buffer) << 20,
            };
            Ok(Box::new(Interface::open(interface, &options).map_err(Failure::new)?))
        } else if self.filter.is_some() {
            Err(Failure::new("-f needs an interface; with `-i -`, give the filter to tcpdump"))
        } else if io::stdin().is_terminal() {
            Err(Failure::new("`-i -` reads a pipe: tcpdump -U -w - | diascope live -i -"))
        } else {
            Ok(Box::new(Pipe::new("standard input", io::stdin())))
        }
    }

    fn saver(&self, path: &Path) -> Result<Recording, Failure> {
        if path == Path::new("-") {
            return Err(Failure::new("-w needs a file: standard output is for the events"));
        }
        Destination::refuse_sharing(path, self.output.as_deref())?;
        Destination::refuse_inputs(path, &self.inputs())?;
        let files = self.ring_files.map(|files| files as usize);
        let saver = Saver::create(path, self.ring_size.map(|bytes| Rotation { bytes, files }))?;
        Ok(Recording::new(saver, self.anonymising.is_on()))
    }
}

/// Prints a run to its end, and says whether it had a summary.
fn stream(session: &mut LiveRun, out: &mut Destination, format: Format) -> io::Result<bool> {
    let mut log = LiveLog::default();
    while !session.is_over() {
        if let Some(changes) = session.step(&mut |_| {}) {
            print(out, format, &log.lines(&session.moment(), &changes, Instant::now()))?;
        }
    }
    let Some(report) = session.summary() else { return Ok(false) };
    let (moment, summary) = (session.moment(), LiveNotice::Summary(Box::new(report)));
    print(
        out,
        format,
        &[LogLine::notice(&Context::of(&moment.results), moment.now, None, summary)],
    )?;
    Ok(true)
}

fn print(out: &mut Destination, format: Format, lines: &[LogLine]) -> io::Result<()> {
    match format {
        _ if lines.is_empty() => {}
        Format::Jsonl => lines.iter().try_for_each(|line| out.json_line(line))?,
        Format::Table | Format::View => out.page(|page| {
            page.all = false;
            lines.iter().try_for_each(|line| line.draw(page))
        })?,
    }
    out.flush()
}

fn list_interfaces(out: &mut Destination, format: Format) -> Result<(), Failure> {
    let devices = tap::devices().map_err(Failure::new)?;
    if format == Format::Jsonl {
        return Ok(devices.iter().try_for_each(|device| out.json_line(device))?);
    }
    let rows = devices.iter().map(|device| {
        let description = if device.loopback { "Loopback" } else { &device.description };
        let state = if device.up { "up" } else { "down" };
        [&device.name, state, description].map(|cell| harmless(cell).into_owned())
    });
    Ok(out.page(|page| page.table(0, ["interface", "state", "description"], rows))?)
}
