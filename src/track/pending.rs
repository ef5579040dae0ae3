//! Pairs answers with requests, for every command. Requests wait here, and are found by
//! transaction or by journey in constant time.

use std::collections::VecDeque;

use super::slot_index::SlotIndex;
use crate::limits;
use crate::net::EndpointId;
use crate::time::Time;

/// How long a request is remembered, in case its answer is only slow.
pub const LONGEST_WAIT: Time = Time::seconds(600);

/// What a message is paired by.
#[derive(Clone, Copy)]
pub struct MessageIds {
    pub sender: EndpointId,
    pub command: u32,
    pub hop_by_hop: u32,
    pub end_to_end: u32,
}

/// Finds a pending request, and nothing once that is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RequestKey {
    slot: u32,
    generation: u32,
}

struct RequestSlot<T> {
    generation: u32,
    end_to_end: u32,
    sent: Time,
    request: Option<T>,
}

/// A Hop-by-Hop Id with its requester, or an End-to-End Id with its command.
fn scoped(scope: u32, id: u32) -> u64 {
    u64::from(scope) << 32 | u64::from(id)
}

/// `T` is what the caller keeps of a request. Times must not step back.
pub struct Pending<T> {
    slots: Vec<RequestSlot<T>>,
    free: Vec<u32>,
    transactions: SlotIndex,
    journeys: SlotIndex,
    /// In order of arrival: those that are not yet late, and those that are.
    fresh: VecDeque<RequestKey>,
    late: VecDeque<RequestKey>,
    /// No request in `fresh`, and none at all, was sent before these.
    earliest_fresh: Time,
    earliest: Time,
}

impl<T> Default for Pending<T> {
    fn default() -> Self {
        let (slots, free, transactions, journeys, fresh, late, earliest_fresh, earliest) =
            Default::default();
        Pending { slots, free, transactions, journeys, fresh, late, earliest_fresh, earliest }
    }
}

impl<T> Pending<T> {
    /// The flag is false if an older request with the same Hop-by-Hop Id can no longer be found.
    #[inline]
    pub fn insert(&mut self, ids: MessageIds, sent: Time, request: T) -> (RequestKey, bool) {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(RequestSlot { generation: 0, end_to_end: 0, sent, request: None });
            self.slots.len() as u32 - 1
        });
        let all_findable = self.transactions.add(scoped(ids.sender.0, ids.hop_by_hop), slot);
        self.journeys.add(scoped(ids.command, ids.end_to_end), slot);
        let place = &mut self.slots[slot as usize];
        (place.end_to_end, place.sent, place.request) = (ids.end_to_end, sent, Some(request));
        if self.fresh.len() == self.fresh.capacity() {
            // Nearly all of them have been answered.
            self.fresh.retain(|key| self.slots[key.slot as usize].generation == key.generation);
            self.fresh.reserve(self.fresh.len().max(1024));
        }
        self.fresh.push_back(self.key(slot));
        (self.key(slot), all_findable)
    }

    /// Takes out the request that this answers: one with its Hop-by-Hop Id, sent the other way on
    /// its connection (RFC 6733 §6.2.1). Of several, one of its journey, or else the oldest.
    #[inline]
    pub fn take_answered(&mut self, answer: MessageIds) -> Option<T> {
        let mut found = None;
        for slot in self.transactions.slots(scoped(answer.sender.peer().0, answer.hop_by_hop)) {
            if self.slots[slot as usize].end_to_end == answer.end_to_end {
                found = Some(slot);
                break;
            }
            found = found.or(Some(slot));
        }
        self.take(found?)
    }

    fn key(&self, slot: u32) -> RequestKey {
        RequestKey { slot, generation: self.slots[slot as usize].generation }
    }

    fn slot(&self, key: RequestKey) -> Option<&RequestSlot<T>> {
        Some(&self.slots[key.slot as usize]).filter(|slot| slot.generation == key.generation)
    }

    pub fn get(&self, key: RequestKey) -> Option<&T> {
        self.slot(key)?.request.as_ref()
    }

    pub fn get_mut(&mut self, key: RequestKey) -> Option<&mut T> {
        let slot = &mut self.slots[key.slot as usize];
        slot.request.as_mut().filter(|_| slot.generation == key.generation)
    }

    /// Those with this command and End-to-End Id, oldest first.
    pub fn on_journey(
        &self,
        command: u32,
        end_to_end: u32,
    ) -> impl Iterator<Item = (RequestKey, &T)> {
        let keys = self.journeys.slots(scoped(command, end_to_end)).map(|slot| self.key(slot));
        keys.filter_map(|key| Some((key, self.get(key)?)))
    }

    #[inline]
    fn take(&mut self, slot: u32) -> Option<T> {
        self.free.push(slot);
        self.transactions.remove(slot);
        self.journeys.remove(slot);
        let slot = &mut self.slots[slot as usize];
        slot.generation = slot.generation.wrapping_add(1);
        slot.request.take()
    }

    /// The next request that was sent by `sent_by`, and that this has not given before.
    #[inline]
    pub fn next_late(&mut self, sent_by: Time) -> Option<RequestKey> {
        while sent_by >= self.earliest_fresh {
            let key = *self.fresh.front()?;
            match self.slot(key).map(|slot| slot.sent) {
                Some(sent) if sent > sent_by => self.earliest_fresh = sent,
                Some(_) => {
                    self.late.extend(self.fresh.pop_front());
                    return Some(key);
                }
                None => _ = self.fresh.pop_front(),
            }
        }
        None
    }

    /// Takes out a request that has waited so long that no answer is paired with it.
    pub fn take_expired(&mut self, now: Time) -> Option<T> {
        self.take_oldest(now - LONGEST_WAIT)
    }

    /// Takes out the oldest request, if there is no room for another.
    pub fn take_excess(&mut self) -> Option<T> {
        let is_full = self.slots.len() - self.free.len() >= limits::PENDING_REQUESTS;
        if is_full { self.take_oldest(Time::MAX) } else { None }
    }

    /// Takes out the oldest request, if it was sent by `sent_by`.
    #[inline]
    pub fn take_oldest(&mut self, sent_by: Time) -> Option<T> {
        while sent_by >= self.earliest {
            let &key = self.late.front().or(self.fresh.front())?;
            let sent = self.slot(key).map(|slot| slot.sent);
            if let Some(sent) = sent.filter(|&sent| sent > sent_by) {
                self.earliest = sent;
                break;
            }
            self.late.pop_front().or_else(|| self.fresh.pop_front());
            if sent.is_some() {
                return self.take(key.slot);
            }
        }
        None
    }
}
