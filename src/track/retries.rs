//! Tells a client's retries that have no T flag: the same session, command and request number.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::fast::RandomState;

use super::pending::{Pending, RequestKey};
use super::request::Request;
use crate::limits;
use crate::time::Time;

/// No client gives up on an answer sooner.
const SHORTEST_TIMEOUT: Time = Time::millis(500);
/// A request is remembered for between one and two of these.
const GENERATION: Time = Time::seconds(60);

/// Only requests that were slow or failed are indexed, so calm traffic costs no lookup.
#[derive(Default)]
pub struct Retries {
    /// Requests that may yet turn out slow, in order.
    young: VecDeque<(Time, RequestKey)>,
    /// By fingerprint: the newer generation, then the older. A failed request has no key.
    known: [HashMap<u64, Option<RequestKey>>; 2],
    generation_end: Time,
    hasher: RandomState,
}

impl Retries {
    /// For a request that relays no other.
    #[inline]
    pub fn sent(&mut self, now: Time, key: RequestKey) {
        self.young.push_back((now, key));
    }

    #[inline]
    pub fn is_retry(&mut self, request: &Request, pending: &Pending<Request>) -> bool {
        self.advance(request.at.time, pending);
        if self.known.iter().all(HashMap::is_empty) {
            return false;
        }
        let Some(fingerprint) = self.fingerprint(request) else { return false };
        // With no number, the session's next request looks the same, but waits for the answer.
        let is_repeated = |key: &Option<RequestKey>| {
            request.number.is_some() || key.is_some_and(|key| pending.get(key).is_some())
        };
        self.known.iter().find_map(|known| known.get(&fingerprint)).is_some_and(is_repeated)
    }

    pub fn failed(&mut self, request: &Request) {
        if request.number.is_some() && request.parent.is_none() {
            self.remember(request, None);
        }
    }

    #[inline]
    fn advance(&mut self, now: Time, pending: &Pending<Request>) {
        if now >= self.generation_end {
            self.start_generation();
            self.generation_end = now + GENERATION;
        }
        let is_full = self.young.len() >= limits::PENDING_REQUESTS;
        let sent_by = if is_full { now } else { now - SHORTEST_TIMEOUT };
        while let Some((_, key)) = self.young.pop_front_if(|&mut (sent, _)| sent <= sent_by) {
            if let Some(request) = pending.get(key) {
                self.remember(request, Some(key));
            }
        }
    }

    fn start_generation(&mut self) {
        self.known.swap(0, 1);
        self.known[0].clear();
    }

    fn remember(&mut self, request: &Request, key: Option<RequestKey>) {
        if self.known[0].len() >= limits::TABLE_ENTRIES {
            self.start_generation();
        }
        self.known[0].extend(self.fingerprint(request).map(|fingerprint| (fingerprint, key)));
    }

    fn fingerprint(&self, request: &Request) -> Option<u64> {
        let template = &request.template;
        let kind = (template.header.command, template.class, template.origin_host);
        Some(self.hasher.hash_one((request.session?, request.number, kind, template.route_length)))
    }
}
