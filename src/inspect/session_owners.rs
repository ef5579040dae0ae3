//! Whose session a message is in. Later requests of a session seldom say that again.

use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use super::follow::{keeps_state, session_id};
use super::recent::Recent;
use super::style::printable;
use crate::diameter::Message;
use crate::diameter::dictionary::Dictionary;
use crate::filter::subscriber_of;
use crate::limits;

#[derive(Default)]
pub struct SessionOwners {
    /// By a hash of the Session-Id.
    owners: Recent<u64, Box<str>>,
    hasher: RandomState,
}

impl SessionOwners {
    /// Takes every message in turn. A session keeps the first name that it had, so that one
    /// subscriber is not counted under both an IMSI and an MSISDN.
    pub fn of(&mut self, message: &Message<'_>, dictionary: &Dictionary) -> Option<String> {
        let session = session_id(message).map(|id| self.hasher.hash_one(id));
        if let Some(owner) = session.and_then(|session| self.owners.get(&session)) {
            return Some(owner.to_string());
        }
        let mut owner = printable(subscriber_of(message, dictionary)?.as_bytes()).into_owned();
        owner.truncate(owner.floor_char_boundary(limits::IDENTITY_BYTES));
        if let Some(session) = session.filter(|_| keeps_state(message)) {
            self.owners.insert(session, owner.as_str().into());
        }
        Some(owner)
    }
}
