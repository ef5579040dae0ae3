//! Pairs answers with requests, and joins a request's hops into a journey. This is all the
//! matching that showing messages needs, and it costs far less than the analysis.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::recent::Recent;
use crate::capture::Stamp;
use crate::diameter::codes::{avp, command};
use crate::extract::{Delivery, MessageId};
use crate::net::End;
use crate::time::Time;

/// How long after one hop the next may come, at least.
pub(super) const JOURNEY_TIME: Time = Time::seconds(30);

/// A journey goes by its first message, so every pass over a capture agrees on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Journey(MessageId);

/// Where a message belongs.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    pub journey: Journey,
    /// The request that it answers.
    pub request: Option<(MessageId, Stamp)>,
}

#[derive(Clone, Copy)]
struct Start {
    journey: Journey,
    sender: End,
}

#[derive(Default)]
pub struct Pairing {
    /// By the requester, the command and both identifiers.
    pending: Recent<(End, [u32; 3]), (MessageId, Stamp, Journey)>,
    /// By a hash of what a request keeps from hop to hop; `None` if journeys are not wanted.
    starts: Option<Recent<u64, Start>>,
    aged: Time,
}

impl Pairing {
    /// Without journeys, each transaction counts as one.
    pub fn new(journeys: bool) -> Pairing {
        Pairing { starts: journeys.then(Recent::default), ..Pairing::default() }
    }

    /// Takes every message in turn.
    pub fn place(&mut self, delivery: &Delivery<'_>) -> Place {
        let header = delivery.message.header;
        let ids = [header.command, header.hop_by_hop, header.end_to_end];
        if header.is_request() {
            let journey = self.journey(delivery);
            self.pending.insert((delivery.sender, ids), (delivery.id, delivery.stamp, journey));
            return Place { journey, request: None };
        }
        match self.pending.remove(&(delivery.sender.peer(), ids)) {
            Some((id, stamp, journey)) => Place { journey, request: Some((id, stamp)) },
            None => Place { journey: self.journey(delivery), request: None },
        }
    }

    /// Unanswered requests that were dropped at the limit.
    pub fn forgotten(&self) -> u64 {
        self.pending.forgotten
    }

    fn journey(&mut self, delivery: &Delivery<'_>) -> Journey {
        let Delivery { message, sender, .. } = *delivery;
        let (header, own) = (message.header, Start { journey: Journey(delivery.id), sender });
        let relayable = !command::is_peer_control(header.command);
        let Some(starts) = self.starts.as_mut().filter(|_| relayable) else { return own.journey };
        if delivery.stamp.clock - self.aged > JOURNEY_TIME {
            self.aged = delivery.stamp.clock;
            starts.age();
        }
        // An agent that hides topology changes Origin-Host, and may leave Session-Id alone.
        let keys = [avp::ORIGIN_HOST, avp::SESSION_ID].map(|code| {
            let kept = (header.command, header.end_to_end, code, message.find(code)?.data);
            Some(FixedState::default().hash_one(kept))
        });
        // A client that uses an identifier again, and not for a retransmission, starts anew.
        let continues = |start: &Start| start.sender != sender || header.is_retransmitted();
        let known = keys.iter().flatten().find_map(|key| starts.get(key).copied());
        let start = known.filter(continues).unwrap_or(own);
        keys.into_iter().flatten().for_each(|key| starts.insert(key, start));
        start.journey
    }
}
