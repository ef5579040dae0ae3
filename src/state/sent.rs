//! What each author has told each reacting node. Sequence numbers order the reports between those
//! two, whatever their algorithm (RFC 7683 §5.2.1.4, §7.4).

use super::event::ReportUpdate;
use super::ocs::{Ocs, OcsKey, REMEMBERED, REORDER_TOLERANCE, Status};
use super::report::ValidReport;
use super::slots::{Slot, Slots};
use crate::journal::MessageRef;
use crate::net::EndpointId;
use crate::time::Time;
use crate::topology::{Connections, NodeId};

/// A node that has repeated a report this often would repeat its end too.
const REPEATING: u32 = 10;

#[derive(Clone, Copy, Debug)]
pub struct SentReport {
    pub report: ValidReport,
    pub since: MessageRef,
    pub sender: EndpointId,
    pub last_repeat: Time,
    repeats: u32,
    /// When a lower number first came after its last repeat.
    pub first_lower: Option<Time>,
    /// The author's entry for it.
    reporting: Slot,
}

impl SentReport {
    /// Whether the capture may lack an end that `sender` gave it in `from..=to`.
    pub fn may_have_ended(
        &self,
        connections: &Connections,
        sender: EndpointId,
        from: Time,
        to: Time,
    ) -> bool {
        let dropped_out = |endpoint| connections.endpoint(endpoint).dropouts().touch(from, to);
        if self.repeats >= REPEATING {
            dropped_out(sender) || dropped_out(sender.peer())
        } else {
            connections.lost_on(sender, from, to)
        }
    }

    pub fn expires(&self) -> Time {
        self.report.created.unwrap_or(self.since.time) + Time::seconds(self.report.lifetime.into())
    }

    /// Its author has ended it or begun to count anew, and the receiver may have heard that by
    /// another way.
    fn is_void(&self, ocs: &Ocs) -> bool {
        ocs.slots[self.reporting].is_some_and(|entry| {
            let is_older = !entry.report.sequence.is_after(self.report.sequence);
            entry.since.time > self.since.time && (is_older || entry.status == Status::Ended)
        })
    }

    fn gives_way_to(&self, update: &ReportUpdate) -> bool {
        let (number, now) = (update.report.sequence, update.at.time);
        if number == self.report.sequence {
            return now >= self.expires() && now - self.last_repeat > REMEMBERED;
        }
        number.is_after(self.report.sequence)
            || (now - self.expires() > REORDER_TOLERANCE && update.asked >= self.expires())
    }
}

#[derive(Clone, Default)]
pub struct SentReports(Slots<(OcsKey, NodeId), Option<SentReport>>);

impl SentReports {
    /// Gives the report that this one's receiver holds instead, unless this replaces that.
    pub fn observe(
        &mut self,
        ocs: &Ocs,
        update: &ReportUpdate,
        peer: NodeId,
    ) -> Option<SentReport> {
        // The reacting node is the request's originator, the peer, or an agent between those two.
        let key = (OcsKey { algorithm: None, target: Some(update.receiver), ..update.key }, peer);
        let (known, now) = (self.0.entry(key)?, update.at.time);
        let Some(held) =
            known.as_mut().filter(|held| !held.gives_way_to(update) && !held.is_void(ocs))
        else {
            *known = Some(SentReport {
                report: update.report,
                since: update.at,
                sender: update.sender,
                last_repeat: now,
                repeats: 0,
                first_lower: None,
                reporting: update.slot,
            });
            return None;
        };
        if update.report.sequence == held.report.sequence {
            held.repeats = held.repeats.saturating_add(1);
            (held.last_repeat, held.first_lower) = (now, None);
        } else {
            held.first_lower.get_or_insert(now);
        }
        Some(*held)
    }

    pub fn refused(&self) -> u64 {
        self.0.refused
    }
}
