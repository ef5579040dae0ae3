//! Overload control state: what a conforming node would hold (RFC 7683 §5.2.1).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::report::{Level, ValidReport};
use super::{Slot, Slots};
use crate::diameter::Identity;
use crate::diameter::overload::{Algorithm, ReportType, Sequence};
use crate::journal::MessageRef;
use crate::net::EndpointId;
use crate::time::Time;
use crate::topology::NodeId;

/// An older number this soon after a newer one was only slow in coming.
pub const REORDER_TOLERANCE: Time = Time::seconds(2);
/// How long after its last repeat a number that is over goes on being ignored.
pub(super) const REMEMBERED: Time = Time::seconds(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Table {
    Reacting,
    Reporting,
    /// Peer reports that the node must ignore. It is no table of the node's, and is never shown.
    Refused,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OcsKey {
    pub node: NodeId,
    pub table: Table,
    pub kind: ReportType,
    /// `None` in a dialect where a peer entry covers every application.
    pub application: Option<u32>,
    pub subject: Identity,
    /// A reporting node has an entry for each algorithm.
    pub algorithm: Option<Algorithm>,
    /// The peer that gets a peer report, or the host or realm at which a rate is aimed.
    pub target: Option<NodeId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Active,
    Ended,
    Expired,
}

impl Status {
    pub fn name(self) -> &'static str {
        ["active", "ended", "expired"][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OcsEntry {
    pub report: ValidReport,
    pub status: Status,
    /// The first message with this number, and the end that sent it.
    pub since: MessageRef,
    pub sender: EndpointId,
    /// When it stops being active, or did.
    pub expires: Time,
    pub last_repeat: Time,
    /// Its number has come in an answer that its node surely took.
    pub in_time: bool,
    /// Its episode began under a lower number than the last one ended with.
    pub follows_higher: bool,
    /// A lower number came while it was active, and was no straggler.
    pub refused_lower: bool,
    /// Its node has restarted since, and so takes any number.
    pub is_lost: bool,
}

/// How a report came.
#[derive(Clone, Copy, Debug)]
pub struct Receipt {
    pub at: MessageRef,
    pub sender: EndpointId,
    /// When the request was sent that it answers.
    pub asked: Time,
    /// Its receiver cannot have given up on that request yet.
    pub in_time: bool,
}

impl OcsEntry {
    /// The level in force. An entry at 0 % asks for nothing.
    pub fn asks(&self) -> Option<Level> {
        Some(self.report.level)
            .filter(|&level| self.status == Status::Active && level != Level::Reduction(0))
    }

    fn gives_way_to(&self, report: &ValidReport, receipt: &Receipt) -> bool {
        let now = receipt.at.time;
        let over = self.status != Status::Active && report.lifetime > 0;
        if self.is_lost {
            true
        } else if report.sequence == self.report.sequence {
            // A report that dates itself says the same however late it comes.
            over && now - self.last_repeat > REMEMBERED && report.created.is_none()
        } else {
            report.sequence.is_after(self.report.sequence)
                || (over
                    && now - self.expires > REORDER_TOLERANCE
                    && receipt.asked >= self.expires.max(self.since.time))
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    Created,
    Updated,
    Ended,
    Expired,
}

#[derive(Clone, Copy, Debug)]
pub struct OcsChange {
    pub change: Change,
    pub slot: Slot,
    pub key: OcsKey,
    pub entry: OcsEntry,
    pub previous: Option<OcsEntry>,
}

/// Every node's reacting and reporting entries.
#[derive(Clone, Default)]
pub struct Ocs {
    pub slots: Slots<OcsKey, Option<OcsEntry>>,
    /// At most one for each slot that is as early as its entry's expiry; the rest are stale.
    expiries: BinaryHeap<Reverse<(Time, Slot)>>,
    quiet_until: Time,
}

impl Ocs {
    /// Offers a report to an entry, and says what changed if anything did.
    #[inline]
    pub fn offer(
        &mut self,
        slot: Slot,
        report: &ValidReport,
        receipt: &Receipt,
    ) -> Option<OcsChange> {
        let &Receipt { at, sender, in_time, .. } = receipt;
        let (&key, held) = self.slots.at_mut(slot);
        if let Some(held) = held.as_mut().filter(|held| !held.gives_way_to(report, receipt)) {
            if held.report.sequence == report.sequence {
                held.last_repeat = at.time;
            } else {
                held.refused_lower |= held.status == Status::Active
                    && receipt.asked - held.since.time > REORDER_TOLERANCE;
            }
            return None;
        }
        let previous = *held;
        let active = previous.filter(|held| held.status == Status::Active);
        let expires = (report.created.unwrap_or(at.time) + Time::seconds(report.lifetime.into()))
            .max(at.time);
        let (change, status, expires) = match report.lifetime {
            0 => (
                Change::Ended,
                Status::Ended,
                previous.map_or(at.time, |held| held.expires.min(at.time)),
            ),
            _ if expires == at.time => (Change::Expired, Status::Expired, expires),
            _ if active.is_some() => (Change::Updated, Status::Active, expires),
            _ => (Change::Created, Status::Active, expires),
        };
        let follows_higher = previous.is_some_and(|held| {
            !held.is_lost
                && (!report.sequence.is_after(held.report.sequence)
                    || (held.follows_higher && active.is_some()))
        });
        let entry = OcsEntry {
            report: *report,
            status,
            since: at,
            sender,
            expires,
            last_repeat: at.time,
            in_time,
            follows_higher,
            refused_lower: false,
            is_lost: false,
        };
        *held = Some(entry);
        if status == Status::Active && active.is_none_or(|held| expires < held.expires) {
            self.schedule(expires, slot);
        }
        Some(OcsChange { change, slot, key, entry, previous })
    }

    /// Notes that the entry's node surely took this number, and says whether that is news.
    #[inline]
    pub fn confirm(&mut self, slot: Slot, sequence: Sequence) -> bool {
        let entry = self.slots[slot].as_mut().filter(|entry| entry.report.sequence == sequence);
        entry.is_some_and(|entry| !std::mem::replace(&mut entry.in_time, true))
    }

    /// Ends the reacting entries of a node that has restarted.
    pub fn forget(&mut self, node: NodeId, at: MessageRef) -> Vec<OcsChange> {
        let held = self
            .slots
            .numbered()
            .filter(|(_, key, _)| key.node == node && key.table != Table::Reporting);
        let slots: Vec<Slot> = held.map(|(slot, ..)| slot).collect();
        let end = |slot| {
            let (&key, entry) = self.slots.at_mut(slot);
            let (previous, entry) = (*entry, entry.as_mut()?);
            entry.is_lost = true;
            (entry.status == Status::Active).then(|| {
                (entry.status, entry.expires, entry.in_time) = (Status::Ended, at.time, true);
                OcsChange { change: Change::Ended, slot, key, entry: *entry, previous }
            })
        };
        slots.into_iter().filter_map(end).collect()
    }

    fn schedule(&mut self, expires: Time, slot: Slot) {
        self.expiries.push(Reverse((expires, slot)));
        self.quiet_until = self.quiet_until.min(expires);
        if self.expiries.len() > 2 * self.slots.len() + 64 {
            let entries =
                self.slots.numbered().filter_map(|(slot, _, entry)| Some((slot, (*entry)?)));
            self.expiries = entries
                .filter(|(_, entry)| entry.status == Status::Active)
                .map(|(slot, entry)| Reverse((entry.expires, slot)))
                .collect();
        }
    }

    /// Expires the entry that is next to, if that is by `now`.
    #[inline]
    pub fn expire_next(&mut self, now: Time) -> Option<OcsChange> {
        while let Some(&Reverse((due, slot))) = self.expiries.peek().filter(|next| next.0.0 <= now)
        {
            self.expiries.pop();
            let (&key, Some(entry)) = self.slots.at_mut(slot) else { continue };
            match entry.status {
                Status::Active if entry.expires > due => {
                    self.expiries.push(Reverse((entry.expires, slot)))
                }
                Status::Active => {
                    let previous = Some(*entry);
                    entry.status = Status::Expired;
                    return Some(OcsChange {
                        change: Change::Expired,
                        slot,
                        key,
                        entry: *entry,
                        previous,
                    });
                }
                _ => {}
            }
        }
        self.quiet_until = self.next_expiry().unwrap_or(Time::MAX);
        None
    }

    /// No entry expires before this.
    pub fn next_expiry(&self) -> Option<Time> {
        self.expiries.peek().map(|&Reverse((due, _))| due)
    }

    /// The same or earlier, and quicker to ask.
    #[inline(always)]
    pub fn quiet_until(&self) -> Time {
        self.quiet_until
    }

    /// The entries that nodes hold.
    pub fn entries(&self) -> impl Iterator<Item = (&OcsKey, &OcsEntry)> {
        self.slots
            .iter()
            .filter(|(key, _)| key.table != Table::Refused)
            .filter_map(|(key, entry)| Some((key, entry.as_ref()?)))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// The rules in their plainest form, on whole seconds: number, expiry and last repeat.
    fn model(
        held: Option<(u64, i64, i64)>,
        now: i64,
        number: u64,
        validity: i64,
    ) -> (u64, i64, i64) {
        let fresh = (number, now + validity, now);
        let Some((old, expiry, repeat)) = held else { return fresh };
        let is_over = now >= expiry;
        if number > old {
            if validity == 0 { (number, expiry.min(now), now) } else { fresh }
        } else if number == old {
            if is_over && validity > 0 && now - repeat > 30 { fresh } else { (old, expiry, now) }
        } else if is_over && validity > 0 && now - expiry > 2 {
            fresh
        } else {
            (old, expiry, repeat)
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(7683), ..ProptestConfig::default() })]
        #[test]
        fn agrees_with_a_plain_model(steps in prop::collection::vec((prop_oneof![4 => 0..4i64, 1 => 25..40i64], 0..6u64, 0..12u32), 1..200)) {
            let mut ocs = Ocs::default();
            let node = NodeId::Remote(Identity::SOMEONE);
            let key = OcsKey { node, table: Table::Reacting, kind: ReportType::HOST, application: Some(4), subject: Identity::SOMEONE, algorithm: None, target: None };
            let slot = ocs.slots.slot(key).unwrap();
            let (mut now, mut held) = (0, None);
            for (pause, number, lifetime) in steps {
                now += pause;
                let time = Time::seconds(now);
                while let Some(expired) = ocs.expire_next(time) {
                    prop_assert_eq!(Some(expired.entry.expires), held.map(|(_, expiry, _)| Time::seconds(expiry)));
                }
                let report = ValidReport { sequence: Sequence(number), level: Level::Reduction(50), lifetime, overlong: false, specific: false, is_misnamed: false, created: None };
                let at = MessageRef { time, ..MessageRef::default() }; ocs.offer(slot, &report, &Receipt { at, sender: EndpointId(0), asked: time, in_time: true });
                let (number, expiry, _) = *held.insert(model(held, now, number, lifetime.into()));
                let entry = ocs.slots[slot].unwrap();
                prop_assert_eq!((entry.report.sequence.0, entry.expires, entry.status == Status::Active), (number, Time::seconds(expiry), now < expiry));
            }
        }
    }
}
