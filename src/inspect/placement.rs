//! Finds each message's request and journey. This is all the matching that showing messages
//! needs, and it costs far less than the analysis.

use crate::diameter::{Header, Message};
use crate::track::{MessageIds, Pending};
use smallvec::SmallVec;
use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::recent::Recent;
use crate::capture::FrameTime;
use crate::diameter::codes::{avp, command};
use crate::extract::{CapturedMessage, MessageId};
use crate::net::EndpointId;
use crate::time::Time;

/// How long after one hop the next may come, at least.
pub(super) const JOURNEY_TIME: Time = Time::seconds(30);

/// A journey goes by its first message, so every pass over a capture agrees on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Journey(MessageId);

/// Where a message belongs.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    pub journey: Journey,
    /// The request that it answers.
    pub request: Option<(MessageId, FrameTime)>,
}

#[derive(Clone, Copy)]
struct Start {
    journey: Journey,
    sender: EndpointId,
    /// Of its latest hop.
    at: Time,
}

#[derive(Default)]
pub struct Placements {
    pending: Pending<(MessageId, FrameTime, Journey)>,
    /// Unanswered requests that were dropped at a limit.
    pub forgotten: u64,
    /// The latest message's time, which never steps back.
    now: Time,
    /// By a hash of what a request keeps from hop to hop; `None` if journeys are not wanted.
    starts: Option<Recent<u64, Start>>,
    aged: Time,
}

impl Placements {
    /// Without journeys, each transaction counts as one.
    pub fn new(journeys: bool) -> Placements {
        Placements { starts: journeys.then(Recent::default), ..Placements::default() }
    }

    /// Takes every message in turn.
    pub fn place(&mut self, captured: &CapturedMessage<'_>) -> Placement {
        let header @ Header { command, hop_by_hop, end_to_end, .. } = captured.message.header;
        let ids = MessageIds { sender: captured.sender, command, hop_by_hop, end_to_end };
        self.now = self.now.max(captured.when.clock);
        while self.pending.take_expired(self.now).is_some() {}
        if header.is_request() {
            let journey = self.journey(captured);
            let had_room = self.pending.take_excess().is_none();
            let (_, all_findable) =
                self.pending.insert(ids, self.now, (captured.id, captured.when, journey));
            self.forgotten += u64::from(!had_room) + u64::from(!all_findable);
            return Placement { journey, request: None };
        }
        match self.pending.take_answered(ids) {
            Some((id, when, journey)) => Placement { journey, request: Some((id, when)) },
            None => Placement { journey: self.journey(captured), request: None },
        }
    }

    fn journey(&mut self, captured: &CapturedMessage<'_>) -> Journey {
        let CapturedMessage { message, sender, .. } = *captured;
        let (header, own) =
            (message.header, Start { journey: Journey(captured.id), sender, at: self.now });
        let relayable = !command::is_peer_control(header.command);
        let Some(starts) = self.starts.as_mut().filter(|_| relayable) else { return own.journey };
        if captured.when.clock - self.aged > JOURNEY_TIME {
            self.aged = captured.when.clock;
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
        // One that changes both, or gives a new End-to-End Id, still adds to the Route-Records.
        let [own_routes, earlier_routes] = route_keys(&message);
        let is_relayed = |start: &Start| start.sender.connection() != sender.connection();
        let known = known.or_else(|| {
            earlier_routes
                .iter()
                .flatten()
                .find_map(|key| starts.get(key).copied().filter(is_relayed))
        });
        let is_recent = |start: &Start| own.at - start.at <= JOURNEY_TIME + JOURNEY_TIME;
        let start =
            Start { at: own.at, ..known.filter(continues).filter(is_recent).unwrap_or(own) };
        keys.into_iter().chain(own_routes).flatten().for_each(|key| starts.insert(key, start));
        start.journey
    }
}

/// Hashes of the nodes that a request has come through, with its End-to-End Id and with its place
/// in its session: as its next copy will show them, and as it shows those of its earlier copy.
fn route_keys(message: &Message<'_>) -> [[Option<u64>; 2]; 2] {
    let Header { command, end_to_end, .. } = message.header;
    let data = |code| message.find(code).map(|avp| avp.data);
    let records =
        message.avps().flatten().filter(|avp| (avp.vendor, avp.code) == (0, avp::ROUTE_RECORD));
    let route: SmallVec<[_; 4]> = records.map(|avp| avp.data).collect();
    let in_session = data(avp::SESSION_ID).map(|session| (session, data(avp::CC_REQUEST_NUMBER)));
    let keys = |first: Option<&[u8]>, length: usize| {
        let Some(first) = first.filter(|_| message.header.is_request()) else { return [None; 2] };
        let hasher = FixedState::default();
        let route = (command, first.to_ascii_lowercase(), length);
        [
            Some(hasher.hash_one((&route, end_to_end))),
            in_session.map(|place| hasher.hash_one((&route, place))),
        ]
    };
    let first = route.first().copied();
    [keys(first.or(data(avp::ORIGIN_HOST)), route.len() + 1), keys(first, route.len())]
}
