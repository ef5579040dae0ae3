//! The incident in which each message suffered.

use std::io;

use crate::engine::Analysis;
use crate::extract::MessageId;

#[derive(Clone, Debug, Default)]
pub struct IncidentMarks {
    /// The kind and the node of each.
    incidents: Vec<[String; 2]>,
    /// In the order of the messages, each with its incident's index.
    messages: Vec<(MessageId, u32)>,
}

impl IncidentMarks {
    pub fn of_all(analysis: &Analysis) -> io::Result<IncidentMarks> {
        let (network, mut messages) = (analysis.first_pass.network(), Vec::new());
        analysis.each_suffering(|message, incident| messages.push((message, incident as u32)))?;
        messages.sort_unstable();
        messages.dedup_by_key(|message| message.0);
        let incidents =
            analysis.incidents.iter().map(|it| [it.kind.name().into(), it.node.label(&network)]);
        Ok(IncidentMarks { incidents: incidents.collect(), messages })
    }

    pub fn of(&self, message: MessageId) -> Option<[&str; 2]> {
        let place = self.messages.binary_search_by_key(&message, |known| known.0).ok()?;
        Some(self.incidents[self.messages[place].1 as usize].each_ref().map(String::as_str))
    }
}
