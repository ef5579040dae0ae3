//! The flags that several commands share.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{ValueEnum, ValueHint};

use super::anonymising::Anonymising;
pub use super::config::Config;
pub use super::destination::Destination;
use super::failure::Failure;
use crate::capture::{Capture, CapturePath};
use crate::extract::{ExtractorOptions, Input};
use crate::findings::Rule;
use crate::rules;
use crate::time::{Moment, Time, TimeFormat, Window};

#[derive(Clone, clap::Args)]
pub struct Captures {
    /// A capture, trace or log, a folder or archive of them, or - for standard input; several are merged by time
    #[arg(value_name = "CAPTURE", required_unless_present = "read", value_hint = ValueHint::AnyPath)]
    paths: Vec<PathBuf>,

    /// The same as CAPTURE, as in tshark
    #[arg(short = 'r', value_name = "FILE", help_heading = "Input")]
    read: Vec<PathBuf>,

    /// Add this to the timestamps of one capture, whose clock is off
    #[arg(long, value_name = "FILE=SECONDS", value_parser = offset, help_heading = "Input")]
    offset: Vec<(PathBuf, Time)>,

    /// Decrypt TLS with the secrets in this file, as SSLKEYLOGFILE writes it
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    keylog: Option<PathBuf>,

    /// Node names, trust policy, ignored rules and dialect, in TOML
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    config: Option<PathBuf>,
    #[command(flatten)]
    pub anonymising: Anonymising,
    /// These are read once for all passes, since their files may be pipes.
    #[arg(skip)]
    options: OnceLock<ExtractorOptions>,
    #[arg(skip)]
    loaded: OnceLock<Config>,
}

fn offset(text: &str) -> Result<(PathBuf, Time), &'static str> {
    let (file, seconds) = text.rsplit_once('=').ok_or("write it as FILE=SECONDS")?;
    let seconds = seconds
        .parse()
        .ok()
        .filter(|seconds: &f64| seconds.is_finite())
        .ok_or("SECONDS must be a number")?;
    Ok((file.into(), Time::from_seconds_f64(seconds)))
}

impl Captures {
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.paths.iter().chain(&self.read).map(PathBuf::as_path)
    }

    pub fn inputs(&self) -> Result<Vec<CapturePath>, Failure> {
        let mut inputs: Vec<_> =
            self.paths().map(|path| CapturePath::new(path, Time::ZERO)).collect();
        for (file, offset) in &self.offset {
            let is_file = |path: &Path| {
                path == file
                    || path.ends_with(file)
                    || path
                        .canonicalize()
                        .is_ok_and(|path| file.canonicalize().is_ok_and(|file| file == path))
            };
            let in_folder = |folder: &Path| {
                folder
                    .read_dir()
                    .ok()?
                    .flatten()
                    .map(|entry| entry.path())
                    .find(|path| is_file(path))
            };
            match (
                inputs.iter_mut().find(|input| is_file(&input.path)),
                self.paths().find_map(in_folder),
            ) {
                (Some(input), _) => input.offset = *offset,
                (None, Some(path)) => inputs.push(CapturePath::new(path, *offset)),
                // It may be in an archive, which shows only when that is opened.
                (None, None) => inputs
                    .iter_mut()
                    .for_each(|input| input.inner_offsets.push((file.clone(), *offset))),
            }
        }
        Ok(inputs)
    }

    pub fn config(&self) -> Result<Config, Failure> {
        if let Some(config) = self.loaded.get() {
            return Ok(config.clone());
        }
        let config = self
            .anonymising
            .rename(self.config.as_deref().map(Config::load).transpose()?.unwrap_or_default())?;
        Ok(self.loaded.get_or_init(|| config).clone())
    }

    pub fn open(&self) -> Result<Input, Failure> {
        self.source(&self.inputs()?)
    }

    /// Opens these in place of the captures, as for a saved copy of standard input.
    pub fn source(&self, inputs: &[CapturePath]) -> Result<Input, Failure> {
        let mut capture = Capture::open(inputs)?;
        let files = capture.summary().files;
        let is_among = |file: &Path| {
            files.iter().any(|name| Path::new(name).ancestors().any(|name| name.ends_with(file)))
        };
        if let Some((file, _)) =
            inputs.iter().flat_map(|input| &input.inner_offsets).find(|(file, _)| !is_among(file))
        {
            return Err(Failure::new(format!(
                "--offset names {}, which is not among the captures",
                file.display()
            )));
        }
        // A trace is often named after its subscriber, and a capture after its node.
        if let Some(pseudonyms) = self.anonymising.pseudonyms()? {
            capture.rename(|name| pseudonyms.of_node(name));
        }
        Ok(Input { options: self.options()?.clone(), ..Input::new(capture) })
    }

    fn options(&self) -> Result<&ExtractorOptions, Failure> {
        if let Some(options) = self.options.get() {
            return Ok(options);
        }
        let anonymiser = self.anonymising.anonymiser(&self.config()?)?;
        let options = ExtractorOptions { anonymiser, ..extractor_options(self.keylog.as_deref())? };
        Ok(self.options.get_or_init(|| options))
    }

    /// A place for results that is none of the files that are read.
    pub fn destination(&self, path: Option<&Path>) -> Result<Destination, Failure> {
        Destination::open(
            path,
            &self
                .paths()
                .chain(self.config.as_deref())
                .chain(self.keylog.as_deref())
                .chain(self.anonymising.key_file())
                .collect::<Vec<_>>(),
        )
    }
}

pub fn extractor_options(key_log: Option<&Path>) -> Result<ExtractorOptions, Failure> {
    let read = |path: &Path| {
        let text =
            if path == Path::new("-") { std::fs::read("/dev/stdin") } else { std::fs::read(path) };
        text.map_err(|error| {
            Failure::new(format!("{}: the key log cannot be read: {error}", path.display()))
        })
    };
    Ok(ExtractorOptions { key_log: key_log.map(read).transpose()?, ..Default::default() })
}

#[derive(Clone, clap::Args)]
pub struct Output {
    /// Write to this file, which appears whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Output {
    pub fn open(&self, captures: &Captures) -> Result<Destination, Failure> {
        captures.destination(self.output.as_deref())
    }
}

#[derive(Clone, Copy, clap::Args)]
pub struct Period {
    /// Show only what comes from this time on: 7.5 or 5s since the first packet, 11:48:14, or a date and time
    #[arg(long, value_name = "TIME")]
    from: Option<Moment>,

    /// Show only what comes up to this time
    #[arg(long, value_name = "TIME")]
    to: Option<Moment>,
}

impl Period {
    pub fn window(self) -> Result<Window, Failure> {
        match (self.from, self.to) {
            (Some(Moment::SinceStart(from)), Some(Moment::SinceStart(to))) if from > to => {
                Err(Failure::new("--from is later than --to"))
            }
            (Some(Moment::At(from)), Some(Moment::At(to))) if from > to => {
                Err(Failure::new("--from is later than --to"))
            }
            (Some(Moment::OfDay(from, zone)), Some(Moment::OfDay(to, other)))
                if zone == other && from > to && from.duration_since(to).as_hours() < 1 =>
            {
                Err(Failure::new("--from is later than --to"))
            }
            (from, to) => Ok(Window { from, to }),
        }
    }
}

#[derive(Clone, Copy, clap::Args)]
pub struct Times {
    /// How to show time; absolute and date are in the local zone, which TZ sets
    #[arg(short = 't', long = "time", default_value = "relative", value_name = "FORMAT", value_parser = time_formats())]
    pub time_format: TimeFormat,
}

/// Only a list of messages has a time since the one before.
fn time_formats() -> impl TypedValueParser<Value = TimeFormat> {
    let formats =
        TimeFormat::value_variants().iter().filter(|&&format| format != TimeFormat::Delta);
    PossibleValuesParser::new(formats.filter_map(TimeFormat::to_possible_value))
        .try_map(|name| TimeFormat::from_str(&name, false))
}

impl Times {
    pub fn apply(self, config: &mut Config) {
        let (policy, format) = (&mut config.policy, self.time_format);
        policy.time_format = format;
        for moment in [&mut policy.window.from, &mut policy.window.to].into_iter().flatten() {
            *moment = moment.shown_as(format);
        }
    }
}

#[derive(Clone, clap::Args)]
pub struct Judging {
    /// Leave out the findings of these rules
    #[arg(long, value_name = "RULE", value_delimiter = ',', value_parser = rules::find)]
    ignore: Vec<&'static Rule>,

    #[command(flatten)]
    pub period: Period,
}

impl Judging {
    /// The configuration, with these flags added to it.
    pub fn config(&self, captures: &Captures) -> Result<Config, Failure> {
        let (mut config, window) = (captures.config()?, self.period.window()?);
        config.policy.window = window;
        config.policy.ignored.extend(&self.ignore);
        Ok(config)
    }
}

/// Whether a user means this node: by its name, the first labels of that, or an address.
pub fn is_meant(wanted: &str, name: &str, addresses: &[String]) -> bool {
    let wanted = wanted.to_ascii_lowercase();
    name.strip_prefix(&wanted)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', ':', '@']))
        || addresses.contains(&wanted)
}

/// The whole names of those that the user means, among nodes with their addresses.
pub fn meant(wanted: &[String], known: &[(String, Vec<String>)]) -> Result<Vec<String>, Failure> {
    let mut names = Vec::new();
    for wanted in wanted {
        let mut meant =
            known.iter().filter(|(name, addresses)| is_meant(wanted, name, addresses)).peekable();
        meant.peek().ok_or_else(|| no_such_node(wanted))?;
        names.extend(meant.map(|(name, _)| name.clone()));
    }
    names.sort();
    names.dedup();
    Ok(names)
}

pub fn no_such_node(wanted: &str) -> Failure {
    Failure::new(format!("no node is called {wanted}; `diascope report --all` lists them"))
}
