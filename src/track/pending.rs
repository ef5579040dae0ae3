//! Requests that wait for an answer, found by transaction or by journey in constant time.

use std::collections::VecDeque;
use std::num::NonZeroU64;
use std::rc::Rc;

use super::slot_index::SlotIndex;
use super::template::Template;
use crate::extract::MessageRecord;
use crate::journal::{Forwarded, MessageRef, PatternId};
use crate::net::EndpointId;
use crate::time::{Time, Timestamp};

#[derive(Clone)]
pub struct Request {
    pub sender: EndpointId,
    pub template: Rc<Template>,
    /// The copy that its sender had received by then, and [`Template::received_words`] of that.
    pub copy: Option<Rc<Template>>,
    pub received: (u64, u64),
    hop_by_hop: u32,
    pub end_to_end: u32,
    pub session: Option<NonZeroU64>,
    /// With the count of [`Forget`](crate::track::journal::Entry::ResetPatterns)s before it.
    pub pattern_id: (u32, PatternId),
    pub at: MessageRef,
    pub timestamp: Timestamp,
    /// The request that it relays.
    pub parent: Option<RequestKey>,
    pub forwarded: Option<Forwarded>,
    /// It was passed on more than once.
    pub branched: bool,
    pub late: bool,
}

impl Request {
    #[inline(always)]
    pub fn new(
        record: &MessageRecord,
        template: Rc<Template>,
        copy: Option<Rc<Template>>,
        at: MessageRef,
    ) -> Request {
        Request {
            sender: record.sender,
            received: template.received_words(copy.as_deref()),
            template,
            copy,
            hop_by_hop: record.hop_by_hop,
            end_to_end: record.end_to_end,
            session: record.particular.session(),
            pattern_id: (0, 0),
            at,
            timestamp: record.when.timestamp,
            parent: None,
            forwarded: None,
            branched: false,
            late: false,
        }
    }

    /// Whether it had a Destination-Host already when its sender received or made it.
    #[inline(always)]
    pub fn is_host_routed(&self) -> bool {
        self.copy.as_ref().unwrap_or(&self.template).destination_host.is_some()
    }
}

/// The latest answer to a request that relays a pending one.
pub struct Reply {
    pub at: MessageRef,
    pub answerer: EndpointId,
    pub template: Rc<Template>,
    /// The relayed request that it answers.
    pub request: Rc<Template>,
}

/// Finds a pending request, and nothing once that is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RequestKey {
    slot: u32,
    generation: u32,
}

#[derive(Default)]
struct RequestSlot {
    generation: u32,
    request: Option<Request>,
    /// Apart, since a larger request would take a call to move.
    reply: Option<Reply>,
}

/// A Hop-by-Hop Id with its requester, or an End-to-End Id with its command.
#[inline(always)]
fn key(scope: u32, id: u32) -> u64 {
    u64::from(scope) << 32 | u64::from(id)
}

#[derive(Default)]
pub struct Pending {
    slots: Vec<RequestSlot>,
    free: Vec<u32>,
    transactions: SlotIndex,
    journeys: SlotIndex,
    /// In order of arrival: those that are not yet late, and those that are.
    fresh: VecDeque<RequestKey>,
    late: VecDeque<RequestKey>,
    earliest: Time,
}

impl Pending {
    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    /// The flag is false if an older request with the same Hop-by-Hop Id can no longer be found.
    #[inline(always)]
    pub fn insert(&mut self, request: Request) -> (RequestKey, bool) {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(RequestSlot::default());
            self.slots.len() as u32 - 1
        });
        let all_findable = self.transactions.add(key(request.sender.0, request.hop_by_hop), slot);
        self.journeys.add(key(request.template.command, request.end_to_end), slot);
        self.slots[slot as usize].request = Some(request);
        let key = self.key(slot);
        if self.fresh.len() == self.fresh.capacity() {
            self.sweep();
        }
        self.fresh.push_back(key);
        (key, all_findable)
    }

    /// Drops the tickets of answered requests, which are nearly all, and leaves room for more.
    #[cold]
    #[inline(never)]
    fn sweep(&mut self) {
        self.fresh.retain(|key| self.slots[key.slot as usize].generation == key.generation);
        self.fresh.reserve(self.fresh.len().max(1024));
    }

    #[inline(always)]
    fn key(&self, slot: u32) -> RequestKey {
        RequestKey { slot, generation: self.slots[slot as usize].generation }
    }

    #[inline(always)]
    pub fn get(&self, key: RequestKey) -> Option<&Request> {
        let slot = &self.slots[key.slot as usize];
        slot.request.as_ref().filter(|_| slot.generation == key.generation)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, key: RequestKey) -> Option<&mut Request> {
        let slot = &mut self.slots[key.slot as usize];
        slot.request.as_mut().filter(|_| slot.generation == key.generation)
    }

    #[inline(always)]
    pub fn set_reply(&mut self, key: RequestKey, reply: Option<Reply>) {
        let slot = &mut self.slots[key.slot as usize];
        if slot.generation == key.generation {
            slot.reply = reply;
        }
    }

    /// Those with this command and End-to-End Id, oldest first.
    #[inline(always)]
    pub fn on_journey(
        &self,
        command: u32,
        end_to_end: u32,
    ) -> impl Iterator<Item = (RequestKey, &Request)> {
        let keys = self.journeys.slots(key(command, end_to_end)).map(|slot| self.key(slot));
        keys.filter_map(|key| Some((key, self.get(key)?)))
    }

    /// Takes out the request that this answer is for: one of its journey, or else the oldest.
    #[inline(always)]
    pub fn take_answered(&mut self, answer: &MessageRecord) -> (Option<Request>, Option<Reply>) {
        let mut found = None;
        for slot in self.transactions.slots(key(answer.sender.peer().0, answer.hop_by_hop)) {
            let request = self.slots[slot as usize].request.as_ref();
            if request.is_some_and(|request| request.end_to_end == answer.end_to_end) {
                found = Some(slot);
                break;
            }
            found = found.or(Some(slot));
        }
        let Some(slot) = found else { return (None, None) };
        self.take(slot)
    }

    #[inline(always)]
    fn take(&mut self, slot: u32) -> (Option<Request>, Option<Reply>) {
        self.free.push(slot);
        self.transactions.remove(slot);
        self.journeys.remove(slot);
        let slot = &mut self.slots[slot as usize];
        slot.generation = slot.generation.wrapping_add(1);
        (slot.request.take(), slot.reply.take())
    }

    /// No request that is not yet late was sent before this.
    #[inline(always)]
    pub fn earliest(&self) -> Time {
        self.earliest
    }

    /// The next request that was sent by `sent_by` and is not yet marked late; it is now.
    pub fn next_late(&mut self, sent_by: Time) -> Option<RequestKey> {
        while let Some(&key) = self.fresh.front() {
            match self.get_mut(key) {
                Some(request) if request.at.time > sent_by => {
                    self.earliest = request.at.time;
                    return None;
                }
                Some(request) => {
                    request.late = true;
                    self.late.extend(self.fresh.pop_front());
                    return Some(key);
                }
                None => _ = self.fresh.pop_front(),
            }
        }
        None
    }

    /// Takes out the oldest request, if it was sent by `sent_by`.
    pub fn take_oldest(&mut self, sent_by: Time) -> Option<Request> {
        loop {
            let &key = self.late.front().or(self.fresh.front())?;
            let time = self.get(key).map(|request| request.at.time);
            if time.is_some_and(|time| time > sent_by) {
                return None;
            }
            self.late.pop_front().or_else(|| self.fresh.pop_front());
            if time.is_some() {
                return self.take(key.slot).0;
            }
        }
    }
}
