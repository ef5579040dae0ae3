//! Counts of the messages that were tracked.

use std::collections::BTreeSet;

use super::skew::Skew;
use super::template::Template;
use crate::diameter::Identity;

/// Totals, and what the tracker had to leave out.
#[derive(Clone, Debug, Default)]
pub struct MessageCounts {
    /// Whole messages.
    pub messages: u64,
    pub truncated: u64,
    /// Messages with features, with a report, and with a load.
    pub with_features: u64,
    pub with_reports: u64,
    pub with_loads: u64,
    /// Messages with more reports and loads than are read.
    pub overfull: u64,
    pub evicted_requests: u64,
    pub forgotten_sessions: u64,
    pub skew: Option<Skew>,
    /// Identities that two machines seem to use at once.
    pub shared_identities: BTreeSet<Identity>,
}

impl MessageCounts {
    #[inline(always)]
    pub(super) fn count(&mut self, template: &Template) {
        self.messages += u64::from(!template.is_truncated);
        self.truncated += u64::from(template.is_truncated);
        self.with_features += u64::from(template.contents.has_features);
        self.with_reports += u64::from(template.contents.has_reports);
        self.with_loads += u64::from(template.contents.has_loads);
        self.overfull += u64::from(template.contents.is_overfull);
    }
}
