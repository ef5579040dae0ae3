//! Each session: whose it is, and how it went for the node that asked.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::quality::RandomState;
use indexmap::IndexMap;

use super::messages::StoredMessage;
use crate::diameter::codes::avp;
use crate::diameter::dictionary::Dictionary;
use crate::diameter::{Message, RequestClass, ResultCode};
use crate::filter::{result_of, subscriber_of};
use crate::inspect::{keeps_state, printable, session_id};
use crate::limits;
use crate::net::EndpointId;
use crate::time::Time;

#[derive(Clone, Default)]
pub struct Session {
    pub id: Arc<str>,
    pub subscriber: Option<Arc<str>>,
    pub application: u32,
    /// The requester of its first transaction.
    pub client: EndpointId,
    pub first_message: u64,
    pub last_message: u64,
    pub start: Time,
    pub last: Time,
    /// These three count each request on its first hop alone.
    pub requests: u64,
    pub errors: u64,
    pub slowest: Option<Time>,
    /// Its latest failure.
    pub failure: Option<ResultCode>,
    /// When the request was sent that has no answer yet.
    pub waiting: Option<Time>,
    /// Its latest request ends it, or it has no state.
    pub is_ending: bool,
    /// Where its latest request was first seen.
    requester: EndpointId,
}

#[derive(Clone, Default)]
pub struct Sessions {
    /// In order of their start, by a hash of the Session-Id.
    pub all: IndexMap<u64, Session, foldhash::fast::RandomState>,
    /// Those that were dropped at the limit.
    pub forgotten: u64,
    hasher: RandomState,
}

fn shown(bytes: &[u8]) -> Arc<str> {
    printable(&bytes[..bytes.len().min(limits::IDENTITY_BYTES)]).into()
}

impl Sessions {
    /// The subscriber that the message names, or else the one of its session.
    pub fn subscriber(&self, message: &Message<'_>, dictionary: &Dictionary) -> Option<Arc<str>> {
        let known = session_id(message).and_then(|id| self.all.get(&self.hasher.hash_one(id)));
        let own = subscriber_of(message, dictionary).map(|name| shown(name.as_bytes()));
        own.or_else(|| known?.subscriber.clone())
    }

    /// Takes every message in turn.
    pub fn push(&mut self, kept: &StoredMessage<'_>, dictionary: &Dictionary) {
        let (captured, message) = (&kept.captured, &kept.captured.message);
        let Some(id) = session_id(message) else { return };
        if self.all.len() >= limits::BROWSER_SESSIONS {
            self.make_room();
        }
        let (now, is_request) = (captured.when.clock, message.header.is_request());
        let requester = if is_request { captured.sender } else { captured.sender.peer() };
        let session = self.all.entry(self.hasher.hash_one(id)).or_insert_with(|| Session {
            id: shown(id),
            application: message.header.application,
            client: requester,
            requester,
            first_message: captured.id.0,
            start: now,
            ..Session::default()
        });
        (session.last_message, session.last) = (captured.id.0, session.last.max(now));
        if is_request {
            // While one request waits, another on a further connection is its relayed copy.
            let is_first_hop = session.waiting.is_none()
                || [session.requester, session.client].contains(&requester);
            if is_first_hop {
                session.request(message, requester, now, dictionary);
            }
        } else if requester == session.requester {
            let failure = result_of(message).filter(|result| result.is_failure());
            let latency = kept.request.map(|request| captured.when.timestamp - request.timestamp);
            session.errors += u64::from(failure.is_some());
            (session.failure, session.slowest) =
                (failure.or(session.failure), session.slowest.max(latency));
            session.waiting = None;
        }
    }

    /// Forgets a quarter of them.
    fn make_room(&mut self) {
        let mut excess = self.all.len() / 4;
        self.forgotten += excess as u64;
        for spares_trouble in [true, false] {
            self.all.retain(|_, session| {
                let has_trouble = session.errors > 0 || session.waiting.is_some();
                let goes = excess > 0 && !(spares_trouble && has_trouble);
                excess -= usize::from(goes);
                !goes
            });
        }
    }
}

impl Session {
    fn request(
        &mut self,
        message: &Message<'_>,
        requester: EndpointId,
        now: Time,
        dictionary: &Dictionary,
    ) {
        let stated = [avp::CC_REQUEST_TYPE, avp::ACCOUNTING_RECORD_TYPE]
            .into_iter()
            .find_map(|code| RequestClass::stated(&message.find(code)?));
        let class = stated.unwrap_or(RequestClass::of_command(message.header.command));
        self.is_ending = class == RequestClass::SessionEnding
            || stated == Some(RequestClass::Independent)
            || !keeps_state(message);
        (self.requester, self.waiting) = (requester, self.waiting.or(Some(now)));
        self.requests += 1;
        if self.subscriber.is_none() {
            self.subscriber = subscriber_of(message, dictionary).map(|name| shown(name.as_bytes()));
        }
    }
}
