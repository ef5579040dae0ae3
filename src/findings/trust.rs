//! The user's trust policy: patterns over peer identities, with `*` and `?`.

use wildmatch::WildMatch;

#[derive(Clone, Debug, Default)]
pub struct Trust {
    may_not_send: Vec<WildMatch>,
    may_not_receive: Vec<WildMatch>,
}

impl Trust {
    pub fn new(may_not_send: &[&str], may_not_receive: &[&str]) -> Trust {
        let compile = |patterns: &[&str]| {
            patterns.iter().map(|pattern| WildMatch::new_case_insensitive(pattern)).collect()
        };
        Trust { may_not_send: compile(may_not_send), may_not_receive: compile(may_not_receive) }
    }

    /// For a capture whose names are changed in this way.
    pub fn rename(&mut self, rename: impl Fn(&str) -> String) {
        for pattern in self.may_not_send.iter_mut().chain(&mut self.may_not_receive) {
            *pattern = WildMatch::new_case_insensitive(&rename(&pattern.to_string()));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.may_not_send.is_empty() && self.may_not_receive.is_empty()
    }

    pub fn may_not_send(&self, peer: &str) -> bool {
        self.may_not_send.iter().any(|pattern| pattern.matches(peer))
    }

    pub fn may_not_receive(&self, peer: &str) -> bool {
        self.may_not_receive.iter().any(|pattern| pattern.matches(peer))
    }
}
