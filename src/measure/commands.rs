//! Requests, results and response times for each command of each application.

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::Outcomes;
use crate::diameter::Header;
use crate::limits;

#[derive(Clone, Debug, Default)]
pub struct CommandTraffic {
    pub requests: u64,
    pub outcomes: Outcomes,
}

#[derive(Clone, Debug, Default)]
pub struct Commands {
    known: IndexMap<(u32, u32), CommandTraffic, RandomState>,
    /// All those past the limit.
    pub others: CommandTraffic,
}

/// Finds one command's traffic with no search.
#[derive(Clone, Copy)]
pub struct CommandId(u32);

impl Commands {
    pub fn id(&mut self, header: &Header) -> CommandId {
        let key = (header.application, header.command);
        if self.known.len() < limits::COMMANDS {
            self.known.entry(key).or_default();
        }
        CommandId(self.known.get_index_of(&key).map_or(u32::MAX, |index| index as u32))
    }

    #[inline(always)]
    pub fn traffic(&mut self, id: CommandId) -> &mut CommandTraffic {
        self.known.get_index_mut(id.0 as usize).map_or(&mut self.others, |(_, traffic)| traffic)
    }

    /// By application and command code, in order of first appearance.
    pub fn iter(&self) -> impl Iterator<Item = (&(u32, u32), &CommandTraffic)> {
        self.known.iter()
    }
}
