use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread;

use super::args::{Captures, Judging};
use super::dictionary::dictionary;
use super::failure::{Failure, warn};
use crate::inspect::TimeFormat;
use crate::tui::{self, Browser, Phase, Publisher};

/// Browse a capture in the terminal: incidents, findings, peers, sessions and messages
#[derive(clap::Args)]
#[command(after_help = "Press ? in the browser for its keys.

Examples:
  diascope view outage.pcap.gz
  diascope view outage.pcap.gz -Y 'diameter.OC-OLR'")]
pub struct Args {
    /// Start with this filter on the messages, in Wireshark's syntax, or this text to look for
    #[arg(short = 'Y', long, alias = "display-filter", value_name = "FILTER")]
    filter: Option<String>,

    /// How to show time
    #[arg(short, long, value_enum, default_value_t, value_name = "FORMAT")]
    time: TimeFormat,

    #[command(flatten)]
    judging: Judging,

    /// Add AVPs from a dictionary in Wireshark's XML format
    #[arg(long, value_name = "PATH", help_heading = "Input")]
    dictionary: Vec<PathBuf>,

    #[command(flatten)]
    captures: Captures,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut config = args.judging.config(&args.captures)?;
    config.settings.is_for_text = true;
    config.policy.time_format = args.time;
    let dialect = config.settings.dialect.clone();
    let dictionary = dictionary(&args.dictionary, &dialect)?;
    let publisher = Publisher::new(dictionary, dialect, Phase::Reading { percent: None });
    let feed = publisher.feed();
    let mut browser = Browser::new(feed.clone())?;
    browser.time = args.time;
    if let Some(filter) = &args.filter {
        browser.filter(filter).map_err(Failure::new)?;
    }
    if !tui::is_available() {
        return Err(Failure::new(
            "the browser needs a terminal; `diascope report` and `diascope messages` print text",
        ));
    }
    if args.captures.paths().any(|path| path == Path::new("-")) && io::stdin().is_terminal() {
        return Err(Failure::new("`-` reads a pipe: zcat outage.pcap.gz | diascope view -"));
    }
    let source = args.captures.open()?;
    // Never joined: quitting must not wait for the rest of a long capture.
    thread::spawn(move || publisher.load(source, config.settings, config.policy));
    tui::run(&mut browser, &Arc::default())?;
    feed.latest()?.warnings.iter().for_each(|warning| warn(warning));
    Ok(())
}
