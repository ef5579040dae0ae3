//! Overload episodes: each period in which a node asked for less traffic, and how it fared.

use super::reaction::Reaction;
use super::traffic::Answered;
use super::traffic::{Bucket, TransactionCount};
use crate::diameter::ResultCode;
use crate::diameter::overload::{ReportType, Sequence};
use crate::diameter::{Identity, RequestClass};
use crate::journal::MessageRef;
use crate::limits;
use crate::measure::messages::MessageSet;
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
    pub shedding: Shedding,
}

/// The reporter's own answers, for telling whether it sheds load with the right codes.
#[derive(Clone, Debug, Default)]
pub struct Shedding {
    /// Before, during and after: all of them, and the errors that are neither 3004 nor 5012.
    pub answers: [u64; 3],
    pub miscoded: [u64; 3],
    /// During it.
    pub throttled: u64,
    pub miscoded_requests: MessageSet,
}

/// Whether a node might answer so to shed load. An error about a subscriber or a session comes
/// with the traffic, and a redirect is no rejection.
fn may_shed(result: ResultCode) -> bool {
    const ABOUT_THE_REQUEST: [u32; 8] = [3006, 4001, 4010, 4011, 4012, 5002, 5030, 5031];
    result.is_failure() && !result.experimental && !ABOUT_THE_REQUEST.contains(&result.code)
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
                    shedding: Shedding::default(),
                });
            }
            (None, None) => {}
        }
    }

    #[inline(never)]
    pub fn count_bucket(&mut self, bucket: &Bucket) {
        if !self.open.is_empty() {
            bucket.rows.iter().for_each(|counted| self.count(counted, true));
        }
    }

    /// Counts the answer to a request that has been counted without one.
    pub fn count_answer(&mut self, counted: &TransactionCount) {
        self.count(counted, false);
    }

    #[inline]
    fn count(&mut self, counted @ (transaction, _): &TransactionCount, is_new: bool) {
        let beyond = transaction.answered.and_then(|answered| answered.beyond);
        let is_own = beyond.is_none() && !transaction.traffic.receiver_relays;
        self.count_at(transaction.traffic.receiver, counted, is_new, is_own);
        if let Some(beyond) = beyond {
            self.count_at(beyond, counted, is_new, false);
        }
    }

    #[inline(always)]
    fn count_at(
        &mut self,
        reporter: NodeId,
        (transaction, batch): &TransactionCount,
        is_new: bool,
        is_own: bool,
    ) {
        let (time, count) = (batch.first.time, u64::from(batch.count));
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
                if phase == 1 && is_new { count } else { 0 };
            let Some(Answered { result, wait, .. }) = transaction.answered else { continue };
            open.outcomes[phase].add(result, Some(wait), count);
            let shedding = &mut episode.shedding;
            shedding.answers[phase] += if is_own { count } else { 0 };
            if is_own && result.is_throttling() {
                shedding.throttled += if phase == 1 { count } else { 0 };
            } else if is_own && may_shed(result) {
                shedding.miscoded[phase] += count;
                if phase == 1 {
                    shedding.miscoded_requests.add(batch);
                }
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

    pub fn all(&self) -> impl Iterator<Item = &Episode> {
        self.all.iter()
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
