//! What happened to the connections, in order.

use std::collections::VecDeque;
use std::sync::Arc;

use foldhash::HashMap;

use crate::capture::FrameId;
use crate::diameter::codes::command;
use crate::diameter::{ErrorDetail, Header, ResultCode};
use crate::journal::{Departure, Entry, PeerMessage, Record};
use crate::limits;
use crate::net::{ConnectionId, EndpointId, FailedAttempt};
use crate::state::{Event, EventKind, PeerEvent};
use crate::time::Time;
use crate::topology::NodeId;

/// A window that closes again this soon has not really opened.
const BRIEF_OPENING: Time = Time::seconds(1);

#[derive(Clone, Debug)]
pub struct Logged {
    pub time: Time,
    pub frame: FrameId,
    pub what: What,
}

#[derive(Clone, Debug)]
pub enum What {
    /// The endpoint is the one that sent the CER.
    Up(EndpointId),
    Down(EndpointId, Departure),
    Refused(EndpointId, Box<Refusal>),
    Peer(EndpointId, PeerEvent),
    /// It answered a CER, DWR or DPR that was overdue, and was sent at this time.
    AnsweredLate(EndpointId, Time),
    AttemptFailed(Box<FailedAttempt>),
    Restarted(NodeId),
}

/// A CEA with an error.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub result: ResultCode,
    pub detail: Option<Arc<ErrorDetail>>,
    /// Those that the CER advertised, then the CEA.
    pub applications: [Vec<u32>; 2],
}

#[derive(Clone, Default)]
pub struct ConnectionLog {
    pub events: VecDeque<Logged>,
    /// Of the CERs that wait for an answer.
    offers: HashMap<ConnectionId, Vec<u32>>,
    /// The oldest events, which made room for later ones.
    pub forgotten: u64,
}

impl ConnectionLog {
    /// `events` are those that the replay made of the record.
    pub fn note(&mut self, record: &Record, events: &[Event]) {
        let Record { at, entry } = record;
        let mut frame = at.frame;
        let own = match entry {
            Entry::PeerMessage(message) => self.message(message),
            Entry::Closed(endpoint, _) => self.offers.remove(&endpoint.connection()).and(None),
            Entry::PeerOverdue { sent, .. } => {
                frame = sent.frame;
                None
            }
            _ => None,
        };
        let replayed = events.iter().filter_map(|event| match event.kind {
            EventKind::PeerUp(endpoint) => Some(What::Up(endpoint)),
            EventKind::PeerDown(endpoint, departure) => Some(What::Down(endpoint, departure)),
            EventKind::Peer(_, PeerEvent::Refused(_)) => None,
            EventKind::Peer(endpoint, event) => Some(What::Peer(endpoint, event)),
            EventKind::AttemptFailed(attempt) => Some(What::AttemptFailed(attempt.into())),
            EventKind::Restarted { node, .. } => Some(What::Restarted(node)),
            _ => None,
        });
        for what in own.into_iter().chain(replayed) {
            self.push(Logged { time: at.time, frame, what });
        }
    }

    fn message(&mut self, message: &PeerMessage) -> Option<What> {
        let &PeerMessage { sender, command, flags, result, request, .. } = message;
        if command == command::CAPABILITIES_EXCHANGE {
            if flags & Header::REQUEST != 0 {
                return self
                    .offers
                    .insert(sender.connection(), message.applications.clone())
                    .and(None);
            }
            let offered = self.offers.remove(&sender.connection()).unwrap_or_default();
            if result.is_failure() {
                let applications = [offered, message.applications.clone()];
                let refusal = Refusal { result, detail: message.detail.clone(), applications };
                return Some(What::Refused(sender, refusal.into()));
            }
        }
        request
            .filter(|request| request.late)
            .map(|request| What::AnsweredLate(sender, request.sent.time))
    }

    fn push(&mut self, event: Logged) {
        if let What::Peer(endpoint, PeerEvent::ZeroWindow) = event.what {
            let is_brief = |last: &mut Logged| {
                matches!(last.what, What::Peer(other, PeerEvent::WindowOpened) if other == endpoint)
                    && event.time - last.time < BRIEF_OPENING
            };
            if self.events.pop_back_if(is_brief).is_some() {
                return;
            }
        }
        if self.events.len() >= limits::CONNECTION_EVENTS {
            self.events.pop_front();
            self.forgotten += 1;
        }
        self.events.push_back(event);
    }
}
