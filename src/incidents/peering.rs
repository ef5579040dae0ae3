//! The story of a pair of peers: its connections, how they ended, and the attempts that failed.

use std::net::IpAddr;

use super::count::{Mark, Refusal, Span};
use super::incident::Party;
use crate::diameter::codes::command::CAPABILITIES_EXCHANGE as CER;
use crate::limits;
use crate::net::{AttemptFailure, EndpointId};
use crate::state::Closing;
use crate::time::{Clock, Time};
use crate::topology::NetworkView;

/// One connection.
#[derive(Clone, Debug)]
pub struct Life {
    pub endpoints: [EndpointId; 2],
    pub parties: [Party; 2],
    pub opened: Time,
    /// The sender of its CER, and when that was accepted.
    pub up: Option<(Party, Mark)>,
    pub refusal: Option<(Party, Mark, Refusal)>,
    pub end: Option<End>,
    /// The first close or reset, which may follow a DPR.
    pub closing: Option<(Party, Closing)>,
    /// Those that the capture would show an answer to.
    pub unanswered: Vec<Unanswered>,
    /// It carried messages of an application.
    pub was_used: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct End {
    pub at: Mark,
    pub by: Party,
    pub how: How,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum How {
    Disconnect {
        cause: Option<u32>,
        is_answered: bool,
    },
    Close,
    Reset,
    /// A new connection took its addresses and ports.
    Replaced,
}

/// A CER, DWR or DPR.
#[derive(Clone, Copy, Debug)]
pub struct Unanswered {
    /// Its receiver.
    pub by: Party,
    pub command: u32,
    pub sent: Mark,
}

/// A handshake that led to no message.
#[derive(Clone, Copy, Debug)]
pub struct Attempt {
    pub client: Party,
    pub server: Party,
    pub began: Mark,
    pub failure: AttemptFailure,
}

/// A time in which a node's window was closed, or in which it did not use a path.
#[derive(Clone, Copy, Debug)]
pub struct Interruption {
    pub by: Party,
    pub from: Mark,
    pub to: Option<Time>,
    /// Its peer's, of a path.
    pub address: Option<IpAddr>,
    pub(super) endpoint: EndpointId,
}

impl Interruption {
    pub fn span(&self) -> Span {
        Span { from: self.from.time, to: self.to.unwrap_or(Time::MAX) }
    }

    pub fn path_sentence(&self, network: &NetworkView<'_>, clock: Clock) -> String {
        let address = self.address.map(|address| format!(" to {address}")).unwrap_or_default();
        let back = self
            .to
            .map(|time| format!(", and went back at {}", clock.show(time)))
            .unwrap_or_default();
        let (name, time) = (self.by.label(network), clock.show(self.from.time));
        format!(
            "The SCTP path{address} failed: {name} moved its data to another address at {time}{back}."
        )
    }
}

/// Only of peers to which something happened. Each list is in order.
#[derive(Clone, Debug)]
pub struct Peering {
    pub parties: [Party; 2],
    pub lives: Vec<Life>,
    pub attempts: Vec<Attempt>,
    pub zero_windows: Vec<Interruption>,
    pub failed_paths: Vec<Interruption>,
    pub retransmissions: u64,
}

impl Life {
    /// Its CER was accepted, or is older than the capture.
    pub fn was_up(&self) -> bool {
        self.up.is_some() || self.was_used || (self.refusal.is_none() && !self.waits_for_cea())
    }

    /// Its CER got no answer.
    fn waits_for_cea(&self) -> bool {
        let last = self.closing.and_then(|closing| closing.1.last_exchange);
        self.up.is_none()
            && (self.unanswered.iter().any(|it| it.command == CER)
                || last.is_some_and(|it| it.command == CER && it.is_request))
    }

    pub fn is_up_at(&self, time: Time) -> bool {
        self.was_up() && self.up_since() <= time && self.end.is_none_or(|end| end.at.time > time)
    }

    pub fn up_since(&self) -> Time {
        self.up.map_or(self.opened, |up| up.1.time)
    }
}

impl Peering {
    pub fn other(&self, party: Party) -> Party {
        self.parties[usize::from(self.parties[0] == party)]
    }

    pub fn is_up_at(&self, time: Time) -> bool {
        let begun = self.lives.partition_point(|life| life.opened <= time);
        self.lives[..begun]
            .iter()
            .rev()
            .take(limits::PARALLEL_CONNECTIONS)
            .any(|life| life.is_up_at(time))
    }

    /// Nothing happened but orderly opens and closes.
    pub fn is_orderly(&self) -> bool {
        let is_orderly = |life: &Life| {
            life.refusal.is_none()
                && life.unanswered.is_empty()
                && life.end.is_none_or(|end| {
                    matches!(end.how, How::Disconnect { is_answered: true, .. } | How::Close)
                })
        };
        self.attempts.is_empty()
            && self.zero_windows.is_empty()
            && self.failed_paths.is_empty()
            && self.retransmissions == 0
            && self.lives.iter().all(is_orderly)
    }

    /// From each loss of the last connection, or first try that failed, until one is up again.
    pub fn outages(&self) -> Vec<(Time, Option<Time>)> {
        let ends = self.lives.iter().filter_map(|life| Some(life.end?.at.time));
        let mut starts: Vec<_> =
            ends.chain(self.attempts.iter().map(|attempt| attempt.began.time)).collect();
        starts.retain(|&time| !self.is_up_at(time));
        starts.sort();
        let mut outages: Vec<_> =
            starts.into_iter().map(|time| (time, self.next_up(time))).collect();
        outages.dedup_by_key(|outage| outage.1);
        outages
    }

    /// When a connection next comes up.
    pub fn next_up(&self, time: Time) -> Option<Time> {
        let begun = self.lives.partition_point(|life| life.opened <= time);
        let near = &self.lives[begun.saturating_sub(limits::PARALLEL_CONNECTIONS)..];
        near.iter().filter(|life| life.was_up()).map(Life::up_since).find(|&since| since > time)
    }

    pub fn unanswered(&self, by: Party, command: u32) -> impl Iterator<Item = Mark> {
        let all = self.lives.iter().flat_map(|life| &life.unanswered);
        all.filter(move |it| (it.by, it.command) == (by, command)).map(|it| it.sent)
    }
}
