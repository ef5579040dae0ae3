//! Requests that wait for an answer, found by transaction or by journey in constant time.

use std::collections::VecDeque;
use std::num::NonZeroU64;
use std::rc::Rc;

use super::gist::Gist;
use super::slot_index::Index;
use crate::extract::Sketch;
use crate::journal::{Onward, ShapeId, Sighting};
use crate::net::End;
use crate::time::{Time, Timestamp};

#[derive(Clone)]
pub struct Request {
    pub sender: End,
    pub gist: Rc<Gist>,
    /// The copy that its sender had received by then, and [`Gist::received_words`] of that.
    pub copy: Option<Rc<Gist>>,
    pub received: (u64, u64),
    hop_by_hop: u32,
    pub end_to_end: u32,
    pub session: Option<NonZeroU64>,
    /// With the count of [`Forget`](crate::track::journal::Entry::Forget)s before it.
    pub shape_id: (u32, ShapeId),
    pub at: Sighting,
    pub timestamp: Timestamp,
    /// The request that it relays.
    pub parent: Option<Ticket>,
    pub onward: Option<Onward>,
    /// It was passed on more than once.
    pub branched: bool,
    pub late: bool,
}

impl Request {
    #[inline(always)]
    pub fn new(sketch: &Sketch, gist: Rc<Gist>, copy: Option<Rc<Gist>>, at: Sighting) -> Request {
        Request {
            sender: sketch.sender,
            received: gist.received_words(copy.as_deref()),
            gist,
            copy,
            hop_by_hop: sketch.hop_by_hop,
            end_to_end: sketch.end_to_end,
            session: sketch.particular.session(),
            shape_id: (0, 0),
            at,
            timestamp: sketch.stamp.timestamp,
            parent: None,
            onward: None,
            branched: false,
            late: false,
        }
    }

    /// Whether it had a Destination-Host already when its sender received or made it.
    #[inline(always)]
    pub fn is_host_routed(&self) -> bool {
        self.copy.as_ref().unwrap_or(&self.gist).destination_host.is_some()
    }
}

/// The latest answer to a request that relays a pending one.
pub struct Reply {
    pub at: Sighting,
    pub answerer: End,
    pub gist: Rc<Gist>,
    /// The relayed request that it answers.
    pub request: Rc<Gist>,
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
    slots: Vec<Slot>,
    free: Vec<u32>,
    transactions: Index,
    journeys: Index,
    /// In order of arrival: those that are not yet late, and those that are.
    fresh: VecDeque<Ticket>,
    late: VecDeque<Ticket>,
    earliest: Time,
}

impl Pending {
    pub fn len(&self) -> usize {
        self.slots.len() - self.free.len()
    }

    /// The flag is false if an older request with the same Hop-by-Hop Id can no longer be found.
    #[inline(always)]
    pub fn insert(&mut self, request: Request) -> (Ticket, bool) {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(Slot::default());
            self.slots.len() as u32 - 1
        });
        let all_findable = self.transactions.add(key(request.sender.0, request.hop_by_hop), slot);
        self.journeys.add(key(request.gist.command, request.end_to_end), slot);
        self.slots[slot as usize].request = Some(request);
        let ticket = self.ticket(slot);
        if self.fresh.len() == self.fresh.capacity() {
            self.sweep();
        }
        self.fresh.push_back(ticket);
        (ticket, all_findable)
    }

    /// Drops the tickets of answered requests, which are nearly all, and leaves room for more.
    #[cold]
    #[inline(never)]
    fn sweep(&mut self) {
        self.fresh.retain(|ticket| self.slots[ticket.slot as usize].tenant == ticket.tenant);
        self.fresh.reserve(self.fresh.len().max(1024));
    }

    #[inline(always)]
    fn ticket(&self, slot: u32) -> Ticket {
        Ticket { slot, tenant: self.slots[slot as usize].tenant }
    }

    #[inline(always)]
    pub fn get(&self, ticket: Ticket) -> Option<&Request> {
        let slot = &self.slots[ticket.slot as usize];
        slot.request.as_ref().filter(|_| slot.tenant == ticket.tenant)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, ticket: Ticket) -> Option<&mut Request> {
        let slot = &mut self.slots[ticket.slot as usize];
        slot.request.as_mut().filter(|_| slot.tenant == ticket.tenant)
    }

    #[inline(always)]
    pub fn set_reply(&mut self, ticket: Ticket, reply: Option<Reply>) {
        let slot = &mut self.slots[ticket.slot as usize];
        if slot.tenant == ticket.tenant {
            slot.reply = reply;
        }
    }

    /// Those with this command and End-to-End Id, oldest first.
    #[inline(always)]
    pub fn on_journey(
        &self,
        command: u32,
        end_to_end: u32,
    ) -> impl Iterator<Item = (Ticket, &Request)> {
        let tickets = self.journeys.slots(key(command, end_to_end)).map(|slot| self.ticket(slot));
        tickets.filter_map(|ticket| Some((ticket, self.get(ticket)?)))
    }

    /// Takes out the request that this answer is for: one of its journey, or else the oldest.
    #[inline(always)]
    pub fn take_answered(&mut self, answer: &Sketch) -> (Option<Request>, Option<Reply>) {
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
        slot.tenant = slot.tenant.wrapping_add(1);
        (slot.request.take(), slot.reply.take())
    }

    /// No request that is not yet late was sent before this.
    #[inline(always)]
    pub fn earliest(&self) -> Time {
        self.earliest
    }

    /// The next request that was sent by `sent_by` and is not yet marked late; it is now.
    pub fn next_late(&mut self, sent_by: Time) -> Option<Ticket> {
        while let Some(&ticket) = self.fresh.front() {
            match self.get_mut(ticket) {
                Some(request) if request.at.time > sent_by => {
                    self.earliest = request.at.time;
                    return None;
                }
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
                return self.take(ticket.slot).0;
            }
        }
    }
}
