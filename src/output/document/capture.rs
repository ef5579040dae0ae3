use schemars::JsonSchema;
use serde::Serialize;

use crate::engine::Results;

/// What was read.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Capture {
    pub files: Vec<String>,
    pub packets: u64,
    /// Whole Diameter messages.
    pub messages: u64,
    /// Messages that the snap length or a lost packet cut short.
    pub truncated: u64,
    /// Messages with OC-Supported-Features, with an OC-OLR, and with a Load.
    pub with_features: u64,
    pub with_reports: u64,
    pub with_loads: u64,
    /// The first packet's timestamp; null without a packet.
    pub start: Option<String>,
    /// Seconds from the first packet to the last.
    pub duration: f64,
    /// The limits of `--from` and `--to`, in seconds. Findings, episodes and traffic are of
    /// this part alone.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub window: Option<[f64; 2]>,
}

impl Capture {
    pub fn new(results: &Results<'_>) -> Capture {
        let (capture, counts) = (&results.summary.capture, results.tracker.counts());
        let (from, to) = results.engine.window(&results.network).into_inner();
        let window =
            [from.as_seconds().max(0.0), to.min(capture.clock).max(from).as_seconds().max(0.0)];
        Capture {
            files: capture.files.clone(),
            packets: capture.packets,
            messages: counts.messages,
            truncated: counts.truncated,
            with_features: counts.with_features,
            with_reports: counts.with_reports,
            with_loads: counts.with_loads,
            start: capture.first.map(|first| first.to_string()),
            duration: capture.clock.as_seconds(),
            window: (window != [0.0, capture.clock.as_seconds()]).then_some(window),
        }
    }
}
