//! The documents that the commands print, as types: JSON is these, and tables are drawn from them.
//!
//! Scripts depend on every field name here. `time` is in seconds since the capture's first
//! packet, and a percentage runs from 0 to 100.

mod capture;
mod episode;
mod event;
mod finding;
mod load;
mod network;
mod quality;
mod state;

use schemars::JsonSchema;
use serde::Serialize;

use crate::capture::FrameId;
use crate::engine::Results;
use crate::findings::Severity;
use crate::time::Time;
use crate::topology::NetworkView;
pub use capture::Capture;
pub use episode::{Episode, Outcomes, Reaction};
pub use event::{Event, Timeline, Traffic, What};
pub use finding::Finding;
pub use load::{LoadSource, Split};
pub use network::{Command, Link, Node};
pub use quality::Remark;
pub use state::{Entry, Level, LoadEntry, NodeTables, State};

/// The version of these documents. Fields are added to it, and never renamed or taken away.
pub const SCHEMA: u32 = 1;

/// What turns ids into names, and times into timestamps.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub network: NetworkView<'a>,
    /// By the index in a frame's id.
    pub files: &'a [String],
}

impl<'a> Context<'a> {
    pub fn of(results: &Results<'a>) -> Context<'a> {
        Context { network: results.network, files: &results.summary.capture.files }
    }

    pub fn timestamp(&self, time: Time) -> String {
        (self.network.start + time).to_string()
    }

    /// The frame's file, where there are several.
    pub fn file(&self, frame: FrameId) -> Option<String> {
        self.files.get(frame.file()).filter(|_| self.files.len() > 1).cloned()
    }
}

/// To this many decimal places, so that figures do not claim more than is known.
fn rounded(value: f64, places: i32) -> f64 {
    (value * 10f64.powi(places)).round() / 10f64.powi(places) + 0.0
}

/// The output of `check`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Check {
    pub schema: u32,
    pub capture: Capture,
    /// Worst first.
    pub findings: Vec<Finding>,
    /// What the capture lacks or hides, and what that means for the findings.
    pub quality: Vec<Remark>,
}

impl Check {
    pub fn new(results: &Results<'_>) -> Check {
        let context = Context::of(results);
        let findings =
            results.findings.iter().map(|finding| Finding::new(&context, finding)).collect();
        Check {
            schema: SCHEMA,
            capture: Capture::new(results),
            findings,
            quality: quality::remarks(results),
        }
    }

    pub fn count(&self, severity: Severity) -> u64 {
        self.findings.iter().filter(|finding| finding.severity == severity).count() as u64
    }

    /// The nodes with an error or a warning, worst first.
    pub fn nodes_at_fault(&self) -> Vec<&str> {
        let faults = self.findings.iter().filter(|finding| finding.severity > Severity::Note);
        faults
            .map(|finding| finding.node.as_str())
            .collect::<indexmap::IndexSet<_>>()
            .into_iter()
            .collect()
    }
}

/// The output of `report`.
#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Report {
    #[serde(flatten)]
    pub check: Check,
    pub episodes: Vec<Episode>,
    /// Each node that reports its load.
    pub load: Vec<LoadSource>,
    /// How each node that has a choice splits its realm-routed requests.
    pub splits: Vec<Split>,
    pub nodes: Vec<Node>,
    pub links: Vec<Link>,
    pub commands: Vec<Command>,
}

impl Report {
    pub fn new(results: &Results<'_>) -> Report {
        let (context, meter) = (Context::of(results), &results.engine.traffic.abatement);
        let window = results.engine.window(&results.network);
        let mut episodes = meter.episodes();
        episodes.retain(|episode| {
            episode.start.time <= *window.end()
                && episode.end.is_none_or(|end| end.0 >= *window.start())
        });
        Report {
            check: Check::new(results),
            episodes: episodes.iter().map(|episode| Episode::new(&context, episode)).collect(),
            load: load::sources(&context, &results.engine.messages.load.balance),
            splits: load::splits(&context, &results.engine.messages.load.balance),
            nodes: network::nodes(&results.network),
            links: network::links(&results.network, &results.engine.totals),
            commands: network::commands(&results.engine.totals),
        }
    }
}
