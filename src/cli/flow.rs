//! `diascope flow`: a ladder diagram across agents.

use super::failure::{Failure, warn};
use std::io::Write;
use std::ops::ControlFlow;

use super::args::{Captures, Output};
use super::passes::{GO_ON, Passes};
use super::select::{SelectArgs, style};
use crate::diameter::codes::command;
use crate::filter::Needs;
use crate::inspect::{ItemReader, LadderBuilder, Summary, TimeFormat, Viewer};
use crate::output::text::count;

/// A ladder is held in memory until its nodes are known, so it ends here unless `-c` says otherwise.
const USUAL_COUNT: u64 = 10_000;

/// The default of Mermaid's `maxTextSize`, which a diagram cannot raise for itself.
const MERMAID_CHARACTERS: usize = 50_000;

/// A ladder diagram across agents (DRAs), for a session, a subscriber, a frame or a filter
#[derive(clap::Args)]
#[command(after_help = "Examples:
  diascope flow outage.pcap.gz --frame 1811
  diascope flow outage.pcap.gz --subscriber 001010123456789
  diascope flow outage.pcap.gz -Y diameter.OC-OLR -c 20 --format mermaid")]
pub struct Args {
    /// How to draw the ladder
    #[arg(long, value_enum, default_value_t = Format::Table)]
    format: Format,
    /// How to show time
    #[arg(short, long, value_enum, default_value_t, value_name = "FORMAT")]
    time: TimeFormat,
    /// Draw watchdogs too
    #[arg(long)]
    watchdogs: bool,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    captures: Captures,
    #[command(flatten)]
    select: SelectArgs,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq, Eq)]
enum Format {
    Table,
    Mermaid,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let (mut config, window) = (args.captures.config()?, args.select.period.window()?);
    config.settings.is_for_text = true;
    let dialect = config.settings.dialect.clone();
    let dictionary = args.select.dictionary(&dialect)?;
    let filter = args.select.filter(&dictionary)?;

    let mut viewer =
        Viewer::new(dictionary, filter, args.select.follow(), Needs::ANALYSIS).with_journeys();
    let mut out = args.output.open(&args.captures)?;
    let passes = Passes::prepare(&args.captures, config, &mut viewer, false)?;

    let (mut builder, mut reader) = (LadderBuilder::default(), ItemReader::new(dialect));
    let watchdogs = args.watchdogs || !args.select.frame.is_empty();
    let most = args.select.count.unwrap_or(USUAL_COUNT);
    let (mut followed, mut chosen) = (false, 0);
    let events = passes.view_with_events(&mut viewer, window, |view| {
        let hidden =
            view.context.captured.message.header.command == command::DEVICE_WATCHDOG && !watchdogs;
        let Some(journey) = view.journey.filter(|_| view.followed && !hidden) else { return GO_ON };
        followed = true;
        chosen += u64::from(view.chosen);
        if chosen > most {
            return Ok(ControlFlow::Break(()));
        }
        builder.add(Summary::of(&view.context, &mut reader), journey, view.chosen);
        GO_ON
    })?;
    if let ([frame, ..], false) = (&args.select.frame[..], followed) {
        return Err(Failure::new(format!("frame {frame} holds no Diameter message")));
    }

    let (mut ladder, style) = (builder.finish(), style(&args.output, &out));
    ladder
        .add_events(events.arrows(|endpoint| viewer.annotations.name(endpoint)), !viewer.selects());
    match args.format {
        Format::Mermaid => {
            let mut text = Vec::new();
            ladder.write_mermaid(&mut text)?;
            out.write_all(&text)?;
            let length = String::from_utf8_lossy(&text).encode_utf16().count();
            if length > MERMAID_CHARACTERS {
                warn(&format!(
                    "Mermaid refuses a diagram of over {} characters unless its maxTextSize is raised, \
                    and this has {}; choose fewer messages with -c, -Y or --session",
                    count(MERMAID_CHARACTERS as u64),
                    count(length as u64)
                ));
            }
        }
        Format::Table => ladder
            .lines(args.time, style.width)
            .iter()
            .try_for_each(|line| style.write(&mut out, line))?,
    }
    out.finish()?;
    if ladder.arrows.is_empty() {
        warn(if watchdogs { "no message matches" } else { "no message matches, watchdogs aside" });
    } else if chosen > most {
        warn(&format!("only the first {most} messages are drawn; choose fewer, or raise -c"));
    }
    Ok(())
}
