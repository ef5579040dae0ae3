//! Answers that match no request, where the capture would hold the request if there were one.

use std::collections::VecDeque;

use super::prelude::*;
use crate::limits;
use crate::track::ANSWER_TIMEOUT;

/// On a link that loses packets, fewer such answers may be slow ones whose requests were lost.
const CONVINCING: u32 = 3;
/// How long an answer may take on a link whose other answers are all quick.
const QUICK: Time = Time::millis(100);

/// Each waits a while, since the loss of its request shows only in later packets.
#[derive(Clone, Default)]
pub struct UnmatchedAnswers {
    waiting: VecDeque<(EndpointId, MessageRef)>,
    /// On each lossy link, the first few.
    held_back: Slots<EndpointId, (u32, Vec<MessageRef>)>,
}

impl UnmatchedAnswers {
    pub fn push(&mut self, sender: EndpointId, at: MessageRef) {
        if self.waiting.len() < limits::TABLE_ENTRIES {
            self.waiting.push_back((sender, at));
        }
    }

    pub fn due(&self) -> Time {
        self.waiting.front().map_or(Time::MAX, |answer| answer.1.time + ANSWER_TIMEOUT)
    }

    /// Those that are due by `now`, and that nothing explains.
    pub fn unexplained(
        &mut self,
        now: Time,
        network: &NetworkView<'_>,
    ) -> Vec<(EndpointId, MessageRef)> {
        let (connections, mut found) = (network.connections, Vec::new());
        while let Some((sender, at)) =
            self.waiting.pop_front_if(|answer| answer.1.time + ANSWER_TIMEOUT <= now)
        {
            let (connection, requester) =
                (connections.of(sender), connections.endpoint(sender.peer()));
            let slowest = connections.slowest_answer(sender.peer());
            let predates_capture = !connection.connection.from_start
                && (at.time < connection.opened + slowest.max(ANSWER_TIMEOUT)
                    || requester.overdue > requester.messages / 4);
            let sent_later = requester.last_message.is_some_and(|last| last > at.time);
            let may_be_lost =
                connections.lost_from(sender.peer(), at.time - slowest.max(QUICK), at.time + QUICK);
            if predates_capture || !sent_later || may_be_lost || requester.forgot_requests {
                continue;
            }
            if !connections.lost_from(sender.peer(), Time::MIN, at.time) {
                found.push((sender, at));
            } else if let Some((count, first)) = self.held_back.entry(sender) {
                first.push(at);
                *count = count.saturating_add(1);
                // The more requests were lost, the more of them were slower than any that was seen.
                let gaps = requester.gaps().len() as u32;
                if *count >= CONVINCING + gaps / 4 {
                    found.extend(first.drain(..).map(|at| (sender, at)));
                }
            }
        }
        found
    }
}
