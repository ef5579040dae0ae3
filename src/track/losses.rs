//! Turns the bytes or chunks that a capture lacks into the most answers that they could hold.

use crate::net::{EndpointId, Transport};

/// A header with a short Result-Code, Origin-Host and Origin-Realm.
const SHORTEST_ANSWER: u32 = 64;

/// The shortest answer that began a pattern, for each endpoint; 0 before the first.
#[derive(Default)]
pub struct AnswerSizes(Vec<u32>);

impl AnswerSizes {
    pub fn learn(&mut self, sender: EndpointId, length: u32) {
        self.0.resize(self.0.len().max(sender.index() + 1), 0);
        let shortest = &mut self.0[sender.index()];
        *shortest = if *shortest == 0 { length } else { length.min(*shortest) };
    }

    /// `lost` is in bytes for TCP and in chunks for SCTP, and 0 where it is not known.
    pub fn most_answers(&self, sender: EndpointId, transport: Transport, lost: u64) -> u32 {
        let each = match transport {
            Transport::Tcp => self.0.get(sender.index()).copied().unwrap_or(0).max(SHORTEST_ANSWER),
            Transport::Sctp => 1,
        };
        lost.div_ceil(each.into()).clamp(1, u32::MAX.into()) as u32
    }
}
