//! Runs a filter over the messages on a thread of its own, and keeps up as more come.

use std::ops::Range;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Weak};
use std::{io, thread};

use super::Snapshot;
use crate::filter::{Filter, Needs};
use crate::inspect::Viewer;

/// Messages between two reports to the browser.
const STRIDE: u64 = 16_384;

/// The matches among `ids`, in place of any that were found there before.
struct Found {
    ids: Range<u64>,
    matches: Vec<u64>,
    /// The snapshot that this was the end of.
    finishes: Weak<Snapshot>,
}

pub struct Search {
    pub text: String,
    /// In order.
    pub matches: Vec<u64>,
    /// How far it has got, unless it is done.
    pub reached: Option<u64>,
    asked: Weak<Snapshot>,
    snapshots: Sender<Arc<Snapshot>>,
    found: Receiver<io::Result<Found>>,
}

impl Search {
    /// Its thread ends once it is dropped.
    pub fn start(text: String, filter: Filter) -> Search {
        let ((snapshots, inbox), (outbox, found)) = (mpsc::channel(), mpsc::channel());
        thread::spawn(move || {
            if let Err(error) = work(&filter, &inbox, &outbox) {
                _ = outbox.send(Err(error));
            }
        });
        Search { text, matches: Vec::new(), reached: Some(0), asked: Weak::new(), snapshots, found }
    }

    /// Takes in what was found, and says whether there was anything.
    pub fn update(&mut self, snapshot: &Arc<Snapshot>) -> io::Result<bool> {
        let mut has_news = false;
        for found in self.found.try_iter() {
            let Found { ids, matches, finishes } = found?;
            let [from, to] =
                [ids.start, ids.end].map(|id| self.matches.partition_point(|&m| m < id));
            self.matches.splice(from..to, matches);
            self.reached = (!finishes.ptr_eq(&self.asked)).then_some(ids.end);
            has_news = true;
        }
        let kept = snapshot.messages.ids();
        self.matches.drain(..self.matches.partition_point(|&id| id < kept.start));
        // One snapshot at a time, so that a slow filter holds no queue of them.
        let is_idle = self.reached.is_none() || self.asked.ptr_eq(&Weak::new());
        if is_idle && !self.asked.ptr_eq(&Arc::downgrade(snapshot)) {
            self.asked = Arc::downgrade(snapshot);
            _ = self.snapshots.send(Arc::clone(snapshot));
            self.reached.get_or_insert(kept.end);
        }
        Ok(has_news)
    }
}

fn work(
    filter: &Filter,
    inbox: &Receiver<Arc<Snapshot>>,
    outbox: &Sender<io::Result<Found>>,
) -> io::Result<()> {
    let (needs, mut next, mut resumable) = (filter.needs(), 0, None);
    for snapshot in inbox {
        let (kept, verdict) = (snapshot.messages.ids(), snapshot.verdict.as_deref());
        // New names, findings or answers can change what older messages match.
        let revision = verdict.filter(|_| needs.analysis).map(|verdict| verdict.revision);
        let basis = (revision, needs.answer.then_some(kept.end));
        let mut viewer = match resumable.take() {
            Some((viewer, old)) if old == basis => viewer,
            _ => {
                next = 0;
                let dictionary = (*snapshot.dictionary).clone();
                Viewer::new(dictionary, Some(filter.clone()), None, Needs::NOTHING)
            }
        };
        viewer.files = snapshot.several_files().into();
        if let Some(verdict) = verdict.filter(|_| needs.analysis) {
            viewer.annotations = verdict.annotations.clone();
        }
        if next == 0 && viewer.reads_ahead() {
            snapshot.messages.each(kept.clone(), |message| viewer.survey(&message.captured))?;
            viewer.rewind();
        }
        loop {
            let ids = next..kept.end.min(next.max(kept.start) + STRIDE);
            let mut matches = Vec::new();
            snapshot.messages.each(ids.clone(), |message| {
                matches
                    .extend(viewer.view(&message.captured).chosen.then_some(message.captured.id.0));
            })?;
            next = ids.end;
            let finishes = if next == kept.end { Arc::downgrade(&snapshot) } else { Weak::new() };
            if outbox.send(Ok(Found { ids, matches, finishes })).is_err() {
                return Ok(());
            }
            if next == kept.end {
                break;
            }
        }
        resumable = Some((viewer, basis));
    }
    Ok(())
}
