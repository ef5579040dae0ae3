//! The analysing thread's side of the browser.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::activity::Activity;
use super::blocks::BlockStore;
use super::history::HistoryWriter;
use super::messages::MessageWriter;
use super::peers::PeerLog;
use super::sessions::Sessions;
use super::{Conclusions, Phase, Snapshot, StoredMessage};
use crate::diameter::dictionary::Dictionary;
use crate::diameter::overload::Dialect;
use crate::engine::{Analysis, FirstPass, Results};
use crate::extract::{Input, WireEvent};
use crate::filter::Needs;
use crate::findings::Policy;
use crate::inspect::{Annotations, IncidentMarks, Viewer};
use crate::output::document::Report;
use crate::state::Event;
use crate::time::Time;
use crate::track::Settings;

/// A tap keeps 256 MiB of messages.
const LIVE_PAGES: usize = 2048;
/// Between snapshots: at least this long, and this many times what the last one took.
const LEAST_REST: Duration = Duration::from_millis(100);
const REST_FACTOR: u32 = 20;

struct Latest {
    snapshot: Arc<Snapshot>,
    failure: Option<String>,
}

/// Where the browser finds the latest snapshot.
#[derive(Clone)]
pub struct Feed(Arc<Mutex<Latest>>);

impl Feed {
    /// Fails if the analysis did.
    pub fn latest(&self) -> io::Result<Arc<Snapshot>> {
        let latest = self.lock();
        match &latest.failure {
            Some(failure) => Err(io::Error::other(failure.clone())),
            None => Ok(Arc::clone(&latest.snapshot)),
        }
    }

    fn lock(&self) -> MutexGuard<'_, Latest> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Publisher {
    /// For the last snapshot of a file. A tap has no journal to find them in.
    incident_marks: IncidentMarks,
    feed: Feed,
    draft: Snapshot,
    viewer: Viewer,
    blocks: BlockStore,
    messages: MessageWriter,
    history: HistoryWriter,
    activity: Activity,
    peers: PeerLog,
    sessions: Sessions,
    pub(in crate::tui) most_pages: usize,
    due: Instant,
}

impl Publisher {
    pub fn new(dictionary: Dictionary, dialect: Dialect, phase: Phase) -> Publisher {
        let draft = Snapshot {
            phase,
            dictionary: Arc::new(dictionary.clone()),
            dialect,
            files: Vec::new(),
            messages: Default::default(),
            history: Default::default(),
            trend: Default::default(),
            start: Default::default(),
            verdict: None,
            now: Time::ZERO,
            dropped: 0,
            warnings: Vec::new(),
        };
        let latest = Latest { snapshot: Arc::new(draft.clone()), failure: None };
        Publisher {
            incident_marks: IncidentMarks::default(),
            feed: Feed(Arc::new(Mutex::new(latest))),
            draft,
            viewer: Viewer::new(dictionary, None, None, Needs::REQUEST),
            blocks: BlockStore::default(),
            messages: MessageWriter::default(),
            history: HistoryWriter::default(),
            activity: Activity::new(phase == Phase::Live),
            peers: PeerLog::default(),
            sessions: Sessions::default(),
            most_pages: if phase == Phase::Live { LIVE_PAGES } else { usize::MAX },
            due: Instant::now(),
        }
    }

    pub fn feed(&self) -> Feed {
        self.feed.clone()
    }

    /// Takes every event of the wire in turn.
    pub fn observe(&mut self, event: &WireEvent<'_>) {
        if let WireEvent::Message(captured) = event {
            let request = self.viewer.view(captured).context.request;
            let kept = StoredMessage { captured: **captured, request };
            if self.draft.verdict.is_none() {
                self.draft.start = captured.when.origin();
            }
            self.activity.count(captured, request);
            self.sessions.push(&kept, &self.draft.dictionary);
            if self.messages.push(&kept, &mut self.blocks) {
                self.history.forget_before(self.messages.keep(self.most_pages));
            }
        }
    }

    /// Takes every change to the tables and the peers in turn.
    pub fn change(&mut self, event: &Event) {
        self.history.push(event, &mut self.blocks);
        self.peers.push(event);
    }

    /// Whether another snapshot would be welcome, and would not starve the analysis.
    pub fn is_due(&self) -> bool {
        Instant::now() >= self.due
    }

    pub fn publish(&mut self, results: &Results<'_>, phase: Phase, now: Time, dropped: u64) {
        let start = Instant::now();
        let cited = results.findings.iter().map(|finding| finding.evidence.len() as u64).sum();
        self.activity.advance(now);
        self.activity.leave_out_copies(results.network.connections);
        self.draft.start = results.network.start;
        self.history.name(&results.network);
        self.draft.history = self.history.history();
        self.draft.verdict = Some(Arc::new(Conclusions {
            report: Report::new(results),
            findings: results.findings.into(),
            annotations: Annotations::of(results).with(std::mem::take(&mut self.incident_marks)),
            peers: self.peers.peers(results, &self.activity, phase == Phase::Live),
            sessions: self.sessions.clone(),
            revision: [results.tracker.knowledge(), cited],
        }));
        self.draft.files.clone_from(&results.summary.capture.files);
        self.draft.warnings.clone_from(&results.summary.capture.warnings);
        (self.draft.now, self.draft.dropped) = (now, dropped);
        self.send(phase, start);
    }

    /// Analyses a whole capture, whose messages can be browsed meanwhile.
    pub fn load(mut self, source: Input, settings: Settings, policy: Policy) {
        let progress = source.capture.progress();
        self.draft.files = source.capture.summary().files;
        let first_pass = FirstPass::read_with(source, settings, |event| {
            self.observe(event);
            if self.is_due() {
                let share = |total| (progress.consumed() * 100).checked_div(total);
                self.send(
                    Phase::Reading { percent: progress.total().and_then(share) },
                    Instant::now(),
                );
            }
        });
        if let Some(failure) = first_pass.summary.failure() {
            self.feed.lock().failure = Some(failure);
            return;
        }
        self.send(Phase::Judging, Instant::now());
        if let Err(error) = self.analyse(first_pass, policy) {
            self.feed.lock().failure = Some(format!("a temporary file cannot be read: {error}"));
        }
    }

    fn analyse(&mut self, first_pass: FirstPass, policy: Policy) -> io::Result<()> {
        first_pass.events(|event| {
            self.change(event);
            io::Result::Ok(())
        })?;
        let analysis = Analysis::of(first_pass, policy)?;
        self.incident_marks = IncidentMarks::of_all(&analysis)?;
        self.publish(&analysis.results(), Phase::Complete, analysis.first_pass.end(), 0);
        Ok(())
    }

    fn send(&mut self, phase: Phase, start: Instant) {
        let mut snapshot = Snapshot {
            phase,
            messages: self.messages.messages(),
            trend: self.activity.total(),
            ..self.draft.clone()
        };
        snapshot.warnings.extend(self.blocks.trouble.iter().map(|trouble| {
            format!("no temporary file could be written ({trouble}), so messages are held in memory; set TMPDIR")
        }));
        self.feed.lock().snapshot = Arc::new(snapshot);
        self.due = Instant::now() + LEAST_REST.max(start.elapsed() * REST_FACTOR);
    }
}

impl Drop for Publisher {
    /// The browser must not wait for a thread that is gone.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.feed.lock().failure = Some("the analysis stopped unexpectedly".into());
        }
    }
}
