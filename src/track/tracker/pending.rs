//! Requests that wait for an answer, found by transaction or by journey in constant time.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;
use std::hash::Hash;
use std::num::NonZeroU64;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::diameter::{Content, Header, Name, ResultCode};
use crate::net::End;
use crate::time::{Time, Timestamp};
use crate::track::journal::{Onward, RequestShape, ShapeId, Sighting, Upstream};

pub struct Request {
    pub header: Header,
    pub shape: RequestShape,
    /// With the count of [`Forget`](crate::track::journal::Entry::Forget)s before it.
    pub shape_id: (u32, ShapeId),
    pub at: Sighting,
    pub timestamp: Timestamp,
    pub origin_host: Option<Name>,
    pub origin_realm: Option<Name>,
    pub session: Option<NonZeroU64>,
    pub route_length: u8,
    /// Its last Route-Record: the peer from which its sender had it.
    pub previous_hop: Option<Name>,
    /// The request that it relays.
    pub parent: Option<Ticket>,
    pub onward: Option<Onward>,
    /// It was passed on more than once.
    pub branched: bool,
    /// The latest answer to a request that relays it.
    pub reply: Option<Reply>,
    pub late: bool,
}

pub struct Reply {
    pub at: Sighting,
    pub origin_host: Option<Name>,
    pub result: ResultCode,
    pub content: Content,
    pub upstream: Upstream,
}

/// Finds a pending request, and nothing once that is gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket {
    slot: u32,
    tenant: u32,
}

#[derive(Default)]
struct Slot {
    tenant: u32,
    request: Option<Request>,
}

/// Slots by key, oldest first. Only the newest few with one key can be found, which keeps a
/// sender that reuses its identifiers from making searches slow.
struct Index<K>(HashMap<K, SmallVec<[u32; 4]>>);

impl<K> Default for Index<K> {
    fn default() -> Self {
        Index(HashMap::default())
    }
}

impl<K: Hash + Eq> Index<K> {
    const SAME_KEY: usize = 64;

    /// Whether all slots with this key can still be found.
    #[inline]
    fn add(&mut self, key: K, slot: u32) -> bool {
        let slots = self.0.entry(key).or_default();
        let full = slots.len() == Self::SAME_KEY;
        if full {
            slots.remove(0);
        }
        slots.push(slot);
        !full
    }

    #[inline]
    fn remove(&mut self, key: K, slot: u32) {
        if let Entry::Occupied(mut entry) = self.0.entry(key) {
            match entry.get().iter().position(|&other| other == slot) {
                Some(_) if entry.get().len() == 1 => _ = entry.remove(),
                Some(position) => _ = entry.get_mut().remove(position),
                None => {}
            }
        }
    }

    #[inline]
    fn get(&self, key: &K) -> &[u32] {
        self.0.get(key).map_or(&[], |slots| slots)
    }
}

fn transaction_key(requester: End, header: &Header) -> u64 {
    u64::from(requester.0) << 32 | u64::from(header.hop_by_hop)
}

fn journey_key(header: &Header) -> u64 {
    u64::from(header.command) << 32 | u64::from(header.end_to_end)
}

#[derive(Default)]
pub struct Pending {
    slots: Vec<Slot>,
    free: Vec<u32>,
    transactions: Index<u64>,
    journeys: Index<u64>,
    /// In order of arrival: those that are not yet late, and those that are.
    fresh: VecDeque<Ticket>,
    late: VecDeque<Ticket>,
}

impl Pending {
    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    /// The flag is false if an older request with the same Hop-by-Hop Id can no longer be found.
    #[inline]
    pub fn insert(&mut self, request: Request) -> (Ticket, bool) {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() as u32 - 1
        });
        let all_findable =
            self.transactions.add(transaction_key(request.shape.sender, &request.header), slot);
        self.journeys.add(journey_key(&request.header), slot);
        self.slots[slot as usize].request = Some(request);
        let ticket = self.ticket(slot);
        self.fresh.push_back(ticket);
        (ticket, all_findable)
    }

    fn ticket(&self, slot: u32) -> Ticket {
        Ticket { slot, tenant: self.slots[slot as usize].tenant }
    }

    #[inline]
    pub fn get(&self, ticket: Ticket) -> Option<&Request> {
        let slot = &self.slots[ticket.slot as usize];
        slot.request.as_ref().filter(|_| slot.tenant == ticket.tenant)
    }

    #[inline]
    pub fn get_mut(&mut self, ticket: Ticket) -> Option<&mut Request> {
        let slot = &mut self.slots[ticket.slot as usize];
        slot.request.as_mut().filter(|_| slot.tenant == ticket.tenant)
    }

    /// Those with this header's command and End-to-End Id, oldest first.
    #[inline]
    pub fn on_journey(&self, header: &Header) -> impl Iterator<Item = (Ticket, &Request)> {
        let tickets = self.journeys.get(&journey_key(header)).iter().map(|&slot| self.ticket(slot));
        tickets.filter_map(|ticket| Some((ticket, self.get(ticket)?)))
    }

    /// Takes out the request that this answer is for.
    #[inline]
    pub fn take_answered(&mut self, requester: End, answer: &Header) -> Option<Request> {
        let slots = self.transactions.get(&transaction_key(requester, answer));
        let same_journey = |&&slot: &&u32| {
            let request = self.slots[slot as usize].request.as_ref();
            request.is_some_and(|request| request.header.end_to_end == answer.end_to_end)
        };
        let slot = *slots.iter().find(same_journey).or(slots.first())?;
        self.take(self.ticket(slot))
    }

    #[inline]
    fn take(&mut self, ticket: Ticket) -> Option<Request> {
        let slot = &mut self.slots[ticket.slot as usize];
        let request = slot.request.take()?;
        slot.tenant = slot.tenant.wrapping_add(1);
        self.free.push(ticket.slot);
        self.transactions
            .remove(transaction_key(request.shape.sender, &request.header), ticket.slot);
        self.journeys.remove(journey_key(&request.header), ticket.slot);
        Some(request)
    }

    /// The next request that was sent by `sent_by` and is not yet marked late; it is now.
    #[inline]
    pub fn next_late(&mut self, sent_by: Time) -> Option<Ticket> {
        while let Some(&ticket) = self.fresh.front() {
            match self.get_mut(ticket) {
                Some(request) if request.at.time > sent_by => return None,
                Some(request) => {
                    request.late = true;
                    self.late.extend(self.fresh.pop_front());
                    return Some(ticket);
                }
                None => _ = self.fresh.pop_front(),
            }
        }
        None
    }

    /// Takes out the oldest request, if it was sent by `sent_by`.
    pub fn take_oldest(&mut self, sent_by: Time) -> Option<Request> {
        loop {
            let &ticket = self.late.front().or(self.fresh.front())?;
            let time = self.get(ticket).map(|request| request.at.time);
            if time.is_some_and(|time| time > sent_by) {
                return None;
            }
            self.late.pop_front().or_else(|| self.fresh.pop_front());
            if time.is_some() {
                return self.take(ticket);
            }
        }
    }
}
