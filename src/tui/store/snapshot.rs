//! All that the browser can show at one moment.

use std::sync::Arc;

use super::activity::Trend;
use super::history::History;
use super::messages::{Messages, StoredMessage};
use super::peers::Peer;
use super::sessions::Sessions;

use crate::diameter::dictionary::Dictionary;
use crate::diameter::overload::Dialect;
use crate::filter::Context;
use crate::findings::Finding;
use crate::inspect::Annotations;
use crate::output::document::Report;
use crate::time::{Time, Timestamp};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    /// A file is being read; `None` where its size is unknown.
    Reading {
        percent: Option<u64>,
    },
    Judging,
    Live,
    Complete,
}

/// All that is known at one moment. It never changes, and is cheap to copy.
#[derive(Clone)]
pub struct Snapshot {
    pub phase: Phase,
    pub dictionary: Arc<Dictionary>,
    pub dialect: Dialect,
    pub files: Vec<String>,
    pub messages: Messages,
    pub history: History,
    /// Of all traffic.
    pub trend: Trend,
    /// Of the first packet.
    pub start: Timestamp,
    /// `None` until a file is judged.
    pub verdict: Option<Arc<Conclusions>>,
    /// The capture's clock.
    pub now: Time,
    /// Packets that the kernel dropped.
    pub dropped: u64,
    pub warnings: Vec<String>,
}

pub struct Conclusions {
    pub report: Report,
    /// In the order of the report's.
    pub findings: Vec<Finding>,
    pub annotations: Annotations,
    pub peers: Vec<Peer>,
    pub sessions: Sessions,
    /// Differs whenever the annotations may.
    pub revision: [u64; 2],
}

impl Snapshot {
    /// The name of each file, where there are several.
    pub fn several_files(&self) -> &[String] {
        if self.files.len() > 1 { &self.files } else { &[] }
    }

    pub fn context<'a>(&'a self, kept: &'a StoredMessage<'a>) -> Context<'a> {
        let captured = &kept.captured;
        let mut context = Context::new(captured, &self.dictionary);
        context.request = kept.request;
        context.file = self.several_files().get(captured.when.frame.file()).map(String::as_str);
        if let Some(Conclusions { annotations, .. }) = self.verdict.as_deref() {
            context.nodes = annotations.route(captured);
            context.marks = annotations.marks(captured);
            context.incident = annotations.incidents.of(captured.id);
        }
        context
    }
}
