//! Overload episodes: each period in which a node asked for less traffic, and how it fared.

use super::reaction::Reaction;
use super::traffic::{Bucket, TransactionCount};
use crate::diameter::overload::{ReportType, Sequence};
use crate::diameter::{Identity, RequestClass};
use crate::journal::MessageRef;
use crate::limits;
use crate::measure::steps::StepSeries;
use crate::measure::{OutcomeSummary, Outcomes};
use crate::state::{Level, OcsChange, Slot, Status, Table};
use crate::time::Time;
use crate::topology::{NodeId, PerNode};

/// How long before and after an episode its reporter's answers are counted for comparison.
pub const SURROUNDINGS: Time = Time::seconds(5);

#[derive(Clone, Debug)]
pub struct Episode {
    pub reporter: NodeId,
    pub kind: ReportType,
    pub application: Option<u32>,
    pub subject: Identity,
    pub start: MessageRef,
    pub sequence: Sequence,
    /// `None` while it lasts. An entry that falls to 0 % is over, though still active.
    pub end: Option<(Time, Status)>,
    pub levels: StepSeries<Level>,
    /// The reporter's answers before, during and after.
    pub outcomes: [OutcomeSummary; 3],
    /// The requests that reached the reporter during it, by [`RequestClass`].
    pub classes: [u64; RequestClass::ALL.len()],
    pub reactions: Vec<Reaction>,
}

/// An episode whose traffic is still being counted.
#[derive(Clone)]
struct OpenEpisode {
    index: usize,
    /// Its entries that ask for something: one for each peer or target. The first gives its levels.
    slots: Vec<Slot>,
    outcomes: [Outcomes; 3],
}

#[derive(Clone, Default)]
pub struct Episodes {
    all: Vec<Episode>,
    open: PerNode<Vec<OpenEpisode>>,
    reactions: usize,
    /// Episodes and reactions that are left out because of a limit.
    pub refused: u64,
}

impl Episodes {
    pub fn observe(&mut self, time: Time, change: &OcsChange) {
        let (key, entry) = (change.key, &change.entry);
        if key.table != Table::Reporting
            || (entry.asks().is_none() && change.previous.is_none_or(|held| held.asks().is_none()))
        {
            return;
        }
        let open = self.open.get_or_make(key.node, Vec::new);
        let is_running = |open: &&mut OpenEpisode| {
            let episode = &self.all[open.index];
            episode.end.is_none()
                && (episode.kind, episode.application, episode.subject)
                    == (key.kind, key.application, key.subject)
        };
        match (open.iter_mut().rev().find(is_running), entry.asks()) {
            (Some(open), Some(level)) => {
                if change.previous.is_none_or(|held| held.asks().is_none()) {
                    open.slots.push(change.slot);
                }
                if open.slots.first() == Some(&change.slot) {
                    self.all[open.index].levels.set(time, level);
                }
            }
            (Some(open), None) => {
                open.slots.retain(|&slot| slot != change.slot);
                self.all[open.index].end = open.slots.is_empty().then_some((time, entry.status));
            }
            (None, Some(_)) if self.all.len() >= limits::EPISODES => self.refused += 1,
            (None, Some(level)) => {
                let mut levels = StepSeries::default();
                levels.set(time, level);
                open.push(OpenEpisode {
                    index: self.all.len(),
                    slots: vec![change.slot],
                    outcomes: Default::default(),
                });
                self.all.push(Episode {
                    reporter: key.node,
                    kind: key.kind,
                    application: key.application,
                    subject: key.subject,
                    start: entry.since,
                    sequence: entry.report.sequence,
                    end: None,
                    levels,
                    outcomes: Default::default(),
                    classes: Default::default(),
                    reactions: Vec::new(),
                });
            }
            (None, None) => {}
        }
    }

    #[inline(never)]
    pub fn count_bucket(&mut self, bucket: &Bucket) {
        if self.open.is_empty() {
            return;
        }
        for counted @ (transaction, _) in &bucket.rows {
            self.count(transaction.traffic.receiver, counted);
            if let Some(beyond) = transaction.answered.and_then(|answered| answered.beyond) {
                self.count(beyond, counted);
            }
        }
    }

    #[inline(always)]
    fn count(&mut self, reporter: NodeId, (transaction, sampled): &TransactionCount) {
        let time = sampled.sample.time;
        for open in self.open.get_mut(reporter).map_or(&mut [][..], |open| open) {
            let episode = &mut self.all[open.index];
            let (start, end) = (episode.start.time, episode.end.map_or(Time::MAX, |end| end.0));
            if episode.application.is_some_and(|id| id != transaction.traffic.application)
                || time < start - SURROUNDINGS
                || time >= end + SURROUNDINGS
            {
                continue;
            }
            let phase = usize::from(time >= start) + usize::from(time >= end);
            episode.classes[transaction.traffic.class as usize] +=
                if phase == 1 { sampled.count.into() } else { 0 };
            if let Some(answered) = transaction.answered {
                open.outcomes[phase].add(
                    answered.result,
                    Some(answered.wait),
                    sampled.count.into(),
                );
            }
        }
    }

    /// Sums up the episodes whose traffic has all been counted by `time`.
    pub fn sweep(&mut self, time: Time) {
        self.open.retain(|_, open| {
            open.retain(|open| {
                let episode = &mut self.all[open.index];
                let counting = episode.end.is_none_or(|end| end.0 + SURROUNDINGS > time);
                if !counting {
                    episode.outcomes = open.outcomes.each_ref().map(Outcomes::summary);
                }
                counting
            });
            !open.is_empty()
        });
    }

    /// Files a reaction under the episode that it answers.
    pub fn add_reaction(&mut self, reaction: Reaction) {
        let (key, heard) = (reaction.key, reaction.heard.time);
        let started = self.all.partition_point(|episode| episode.start.time <= heard);
        let running = |episode: &Episode| {
            (episode.kind, episode.application) == (key.kind, key.application)
                && episode.reporter != key.node
                && episode.end.is_none_or(|end| heard <= end.0 + SURROUNDINGS)
        };
        let candidates = &self.all[..started];
        // An agent that hides topology changes a report's subject, but not its number.
        let by_number = || {
            candidates
                .iter()
                .rposition(|episode| running(episode) && episode.sequence == reaction.sequence)
        };
        match candidates
            .iter()
            .rposition(|episode| running(episode) && episode.subject == key.subject)
            .or_else(by_number)
        {
            Some(_) if self.reactions >= limits::TABLE_ENTRIES => self.refused += 1,
            Some(index) => {
                // Episodes are kept to the end, so they are given little room to spare.
                let reactions = &mut self.all[index].reactions;
                if reactions.len() == reactions.capacity() {
                    reactions.reserve_exact(1 + reactions.len() / 8);
                }
                reactions.push(reaction);
                self.reactions += 1;
            }
            None => {}
        }
    }

    /// In order of their starts, with what has been counted so far.
    pub fn into_all(mut self) -> Vec<Episode> {
        for open in self.open.values().flatten() {
            self.all[open.index].outcomes = open.outcomes.each_ref().map(Outcomes::summary);
        }
        self.all
            .iter_mut()
            .for_each(|episode| episode.reactions.sort_by_key(|reaction| reaction.heard));
        self.all
    }
}
