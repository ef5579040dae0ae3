//! Runs the analysis, with progress and warnings on standard error.

use std::io;

use super::config::Config;
use super::failure::warn;
use super::progress::{self, Stage};
use crate::engine::{Analysis, Recorded};
use crate::extract::Source;
use crate::time::Time;

pub fn analyse(source: Source, config: Config) -> io::Result<Analysis> {
    let recorded = record(source, &config);
    let progress = recorded.journal.progress.clone();
    progress::showing(Stage::Judging, progress, || Analysis::of(recorded, config.policy))
}

/// Tracks a capture to its end, and judges nothing.
pub fn record(source: Source, config: &Config) -> Recorded {
    let recorded = progress::showing(Stage::Reading, source.capture.progress(), || {
        Recorded::read(source, config.settings.clone())
    });
    recorded.reading.capture.warnings.iter().for_each(|warning| warn(warning));
    if let Some(trouble) = &recorded.journal.trouble {
        warn(&format!(
            "no temporary file could be written ({trouble}), so memory grew with the capture; set TMPDIR"
        ));
    }
    let period = config.settings.window.on_clock(recorded.scene().start);
    if *period.start() > recorded.end() || *period.end() < Time::ZERO {
        warn_outside("that period", &recorded);
    }
    if recorded.tracker.census().skew.is_some() {
        warn(
            "the captures' clocks disagree (skew); `diascope report` says by how much, for --offset",
        );
    }
    recorded
}

pub fn warn_outside(what: &str, recorded: &Recorded) {
    let (length, start) = (recorded.end(), recorded.scene().start);
    warn(&format!("{what} is outside the capture, which runs for {length} from {start}"));
}
