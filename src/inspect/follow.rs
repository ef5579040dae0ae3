//! Chooses whole journeys by a session, a subscriber or a frame.

use foldhash::HashSet;

use super::placement::Journey;
use crate::diameter::Message;
use crate::diameter::codes::avp;
use crate::diameter::dictionary::Dictionary;
use crate::extract::CapturedMessage;
use crate::filter::Subscriber;

/// The value of Auth-Session-State where a Session-Id ties nothing together.
const NO_STATE_MAINTAINED: u64 = 1;

/// Learns as it goes. An answer can be what chooses its request, so it must see the capture
/// twice, and only the second time are its verdicts complete.
#[derive(Clone, Debug, Default)]
pub struct Follow {
    sessions: HashSet<Box<[u8]>>,
    subscribers: Vec<Subscriber>,
    /// By number, in any of the files.
    frames: Vec<u64>,
    journeys: HashSet<Journey>,
}

impl Follow {
    /// `None` if there is nothing to follow.
    pub fn new(sessions: &[String], subscribers: &[Subscriber], frames: &[u64]) -> Option<Follow> {
        (sessions.len() + subscribers.len() + frames.len() > 0).then(|| Follow {
            sessions: sessions.iter().map(|id| id.as_bytes().into()).collect(),
            subscribers: subscribers.into(),
            frames: frames.into(),
            journeys: HashSet::default(),
        })
    }

    pub fn chooses(
        &mut self,
        captured: &CapturedMessage<'_>,
        journey: Journey,
        dictionary: &Dictionary,
    ) -> bool {
        let message = &captured.message;
        let session = session_id(message);
        let named = self.subscribers.iter().any(|wanted| wanted.is_named_in(message, dictionary));
        // Later requests of a session seldom say again whose it is.
        if named && keeps_state(message) {
            self.sessions.extend(session.map(Into::into));
        }
        let mut carriers = captured.earlier_frames.iter().chain([&captured.when.frame]);
        if named
            || session.is_some_and(|id| self.sessions.contains(id))
            || carriers.any(|frame| self.frames.contains(&frame.number()))
        {
            self.journeys.insert(journey);
        }
        self.journeys.contains(&journey)
    }
}

/// Without the terminator that some stacks count in, as filters read it.
pub fn session_id<'a>(message: &Message<'a>) -> Option<&'a [u8]> {
    let id = message.find(avp::SESSION_ID)?.data;
    Some(&id[..=id.iter().rposition(|&byte| byte != 0)?])
}

pub fn keeps_state(message: &Message<'_>) -> bool {
    message.find(avp::AUTH_SESSION_STATE).and_then(|avp| avp.unsigned())
        != Some(NO_STATE_MAINTAINED)
}
