//! Runs the analysis, with progress and warnings on standard error.

use std::io;

use super::config::Config;
use super::failure::warn;
use super::progress::{self, Stage};
use crate::engine::{Analysis, FirstPass};
use crate::extract::{Input, ReadSummary};
use crate::time::Time;

pub fn analyse(source: Input, config: Config) -> io::Result<Analysis> {
    let first_pass = record(source, &config)?;
    let progress = first_pass.journal.progress.clone();
    progress::showing(Stage::Judging, progress, || Analysis::of(first_pass, config.policy))
}

/// Tracks a capture to its end, and judges nothing.
pub fn record(source: Input, config: &Config) -> io::Result<FirstPass> {
    let first_pass = progress::showing(Stage::Reading, source.capture.progress(), || {
        FirstPass::read(source, config.settings.clone())
    });
    conclude(&first_pass.summary)?;
    if let Some(trouble) = &first_pass.journal.trouble {
        warn(&format!(
            "no temporary file could be written ({trouble}), so memory grew with the capture; set TMPDIR"
        ));
    }
    let period = config.policy.window.on_clock(first_pass.network().start);
    if *period.start() > first_pass.end() || *period.end() < Time::ZERO {
        warn_outside("that period", &first_pass);
    }
    if first_pass.tracker.counts().skew.is_some() {
        warn(
            "the captures' clocks disagree (skew); `diascope report` says by how much, for --offset",
        );
    }
    Ok(first_pass)
}

/// Warns of what was wrong with the files, and fails if nothing can be said of them.
pub fn conclude(summary: &ReadSummary) -> io::Result<()> {
    let capture = &summary.capture;
    capture.warnings.iter().for_each(|warning| warn(warning));
    capture.skews.iter().for_each(|skew| warn(&skew.describe(&capture.files)));
    summary.failure().map_or(Ok(()), |failure| Err(io::Error::other(failure)))
}

pub fn warn_outside(what: &str, first_pass: &FirstPass) {
    let (length, start) = (first_pass.end(), first_pass.network().start);
    warn(&format!("{what} is outside the capture, which runs for {length} from {start}"));
}
