//! What is counted of one node's traffic under one entry.

use super::rate::RateMeter;
use super::split::AgentSplit;
use super::tally::{Burstiness, Dispositions, Tally};
use crate::diameter::{LOWEST_PRIORITY, RequestClass};
use crate::measure::messages::{Batch, MessageSet};
use crate::state::Level;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Phase {
    Unwatched,
    /// Before the baseline. Only steps and splits look back this far.
    Lead,
    Baseline,
    /// A level is in force, but the node cannot be held to it yet.
    Settling,
    InForce(Level),
    Rebound,
    Ramp,
    Aftermath,
}

/// Requests received and rejected: by whether they name a host, by class, and by priority.
pub type ByPriority = [[[(u32, u32); LOWEST_PRIORITY as usize + 1]; RequestClass::ALL.len()]; 2];

#[derive(Clone, Default)]
pub struct WindowCounts {
    pub baseline: Tally,
    /// Requests in the baseline that it sent elsewhere, but could have sent here.
    pub baseline_elsewhere: u64,
    pub settling: Tally,
    /// A tally for each reduction, and one for all rates above zero.
    pub in_force: Vec<(Level, Tally)>,
    /// The requests that the maximum rates allowed over the seconds of those tallies.
    pub allowance: f64,
    pub rebound: Tally,
    pub ramp: Tally,
    pub aftermath: Tally,
    /// What an agent did with requests that the entry does not cover, or before it.
    pub others: Dispositions,
    /// Requests that it answered only after they were overdue.
    pub answered_late: u64,
    pub by_priority: Option<Box<ByPriority>>,
    pub split: AgentSplit,
    pub rate: RateMeter,
    pub messages: WindowMessages,
    /// Before the entry, and while it is in force.
    pub(super) burstiness: [Burstiness; 2],
}

/// The covered requests that a finding may be about.
#[derive(Clone, Default)]
pub struct WindowMessages {
    /// While the entry asked for something.
    pub sent: MessageSet,
    /// Those that an agent received meanwhile.
    pub rejected: MessageSet,
    pub miscoded: MessageSet,
    pub dropped: MessageSet,
    pub sent_in_rebound: MessageSet,
    pub rejected_in_aftermath: MessageSet,
}

impl WindowCounts {
    #[inline]
    pub(super) fn tally(&mut self, phase: Phase) -> Option<&mut Tally> {
        Some(match phase {
            Phase::Unwatched | Phase::Lead => return None,
            Phase::Baseline => &mut self.baseline,
            Phase::Settling => &mut self.settling,
            Phase::Rebound => &mut self.rebound,
            Phase::Ramp => &mut self.ramp,
            Phase::Aftermath => &mut self.aftermath,
            Phase::InForce(level) => {
                let level = if let Level::MaxRate(rate) = level {
                    Level::MaxRate(rate.min(1))
                } else {
                    level
                };
                let index =
                    self.in_force.iter().rposition(|known| known.0 == level).unwrap_or_else(|| {
                        self.in_force.reserve_exact(1);
                        self.in_force.push((level, Tally::default()));
                        self.in_force.len() - 1
                    });
                &mut self.in_force[index].1
            }
        })
    }
}

impl WindowMessages {
    #[inline]
    pub(super) fn add_received(
        &mut self,
        phase: Phase,
        dispositions: &Dispositions,
        batch: &Batch,
    ) {
        let add = |set: &mut MessageSet, count: u64| {
            if count > 0 {
                set.add(batch)
            }
        };
        match phase {
            Phase::Settling | Phase::InForce(_) => {
                add(&mut self.rejected, dispositions.rejected());
                add(&mut self.miscoded, dispositions.miscoded);
                add(&mut self.dropped, dispositions.dropped);
            }
            Phase::Aftermath => add(&mut self.rejected_in_aftermath, dispositions.rejected()),
            _ => {}
        }
    }
}
