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

impl Commands {
    #[inline]
    pub fn of(&mut self, header: &Header) -> &mut CommandTraffic {
        let full = self.known.len() >= limits::COMMANDS;
        match self.known.entry((header.application, header.command)) {
            indexmap::map::Entry::Vacant(_) if full => &mut self.others,
            entry => entry.or_default(),
        }
    }

    /// By application and command code, in order of first appearance.
    pub fn iter(&self) -> impl Iterator<Item = (&(u32, u32), &CommandTraffic)> {
        self.known.iter()
    }
}
