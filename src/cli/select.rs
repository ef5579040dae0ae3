//! The flags that `messages` and `flow` share: which messages, and how to read them.

use super::failure::Failure;
use std::io::{self, IsTerminal};
use std::path::PathBuf;

use clap::builder::PossibleValue;

use super::args::{Destination, Output, Period};
use super::dictionary::dictionary;
use crate::diameter::dictionary::Dictionary;
use crate::diameter::overload::Dialect;
use crate::filter::{Filter, Subscriber};
use crate::inspect::{Follow, Style, TimeFormat};
use crate::output::table::terminal_width;

#[derive(clap::Args)]
#[command(next_help_heading = "Choosing messages")]
pub struct SelectArgs {
    /// Show only messages that pass a filter in Wireshark's syntax
    #[arg(short = 'Y', long, alias = "display-filter", value_name = "FILTER")]
    filter: Option<String>,
    /// Follow a session on every hop
    #[arg(long, value_name = "ID")]
    session: Vec<String>,
    /// Follow a subscriber's transactions on every hop
    #[arg(long, value_name = "IMSI|MSISDN|URI")]
    subscriber: Vec<Subscriber>,
    /// Follow the journey of the messages in a frame
    #[arg(long, value_name = "N")]
    pub frame: Vec<u64>,
    /// Stop after this many messages
    #[arg(short, long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub count: Option<u64>,
    /// Add AVPs from a dictionary in Wireshark's XML format
    #[arg(long, value_name = "PATH", help_heading = "Input")]
    dictionary: Vec<PathBuf>,
    #[command(flatten)]
    pub period: Period,
}

impl SelectArgs {
    pub fn dictionary(&self, dialect: &Dialect) -> Result<Dictionary, Failure> {
        dictionary(&self.dictionary, dialect)
    }

    pub fn filter(&self, dictionary: &Dictionary) -> Result<Option<Filter>, Failure> {
        self.filter
            .as_deref()
            .map(|text| Filter::parse(text, dictionary))
            .transpose()
            .map_err(Failure::new)
    }

    pub fn follow(&self) -> Option<Follow> {
        Follow::new(&self.session, &self.subscriber, &self.frame)
    }
}

/// Lines are fitted to a terminal or to `COLUMNS`, and are otherwise whole, for `grep`.
pub fn style(output: &Output, out: &Destination) -> Style {
    let on_terminal = output.output.is_none() && io::stdout().is_terminal();
    let fitted = on_terminal || std::env::var_os("COLUMNS").is_some();
    Style { width: fitted.then(terminal_width), colour: out.colour }
}

/// tshark's letters are accepted too.
impl clap::ValueEnum for TimeFormat {
    fn value_variants<'a>() -> &'a [TimeFormat] {
        use TimeFormat::*;
        &[Relative, Absolute, AbsoluteDate, Utc, Epoch, Delta]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            TimeFormat::Relative => PossibleValue::new("relative").alias("r"),
            TimeFormat::Absolute => PossibleValue::new("absolute").alias("a"),
            TimeFormat::AbsoluteDate => PossibleValue::new("date").alias("ad"),
            TimeFormat::Utc => PossibleValue::new("utc").aliases(["u", "ud"]),
            TimeFormat::Epoch => PossibleValue::new("epoch").alias("e"),
            TimeFormat::Delta => PossibleValue::new("delta").aliases(["d", "dd"]),
        })
    }
}
