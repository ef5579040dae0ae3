//! Where a rule joins the analysis.

use std::collections::BTreeSet;

use super::stateful::RuleState;
use super::{Measured, Rule, RuleContext, Trust, Violation};
use crate::journal::Record;
use crate::measure::{AbatementWindow, Episode, Rejections, Split, SplitKey};
use crate::state::{Hop, OcsChange, ReportUpdate, SentReport, Tables};
use crate::topology::{NetworkView, NodeId};

/// What a rule looks at, with the function that does.
pub enum Hook {
    /// One message on one hop, if all of it could be read.
    Hop(fn(&Hop<'_>) -> Option<Violation>),
    /// The same, under the user's trust policy.
    Trust(fn(&Hop<'_>, &Trust) -> Option<Violation>),
    /// One that could not be read whole.
    Damaged(fn(&Hop<'_>) -> Option<Violation>),
    /// A journal record that is no message.
    Record(fn(&Record, &mut RuleContext<'_>)),
    /// A report that does not replace the last one that its author sent its receiver.
    Report(fn(&NetworkView<'_>, &ReportUpdate, &SentReport) -> Option<Violation>),
    /// A change to an entry of a reporting node.
    Change(fn(&OcsChange, &mut RuleContext<'_>)),
    /// Messages, reports or changes, compared with those before and after: `state::<YourState>`.
    Stateful(fn() -> Box<dyn RuleState>),
    /// The traffic under one reacting entry.
    Abatement(fn(&NetworkView<'_>, &AbatementWindow) -> Option<Measured>),
    /// The traffic under a peer report that its receiver must ignore.
    Refused(fn(&NetworkView<'_>, &AbatementWindow) -> Option<Measured>),
    /// What an agent rejected in one period of overload.
    Rejections(fn(&NetworkView<'_>, &Rejections) -> Option<Measured>),
    /// One episode of a reporting node.
    Episode(fn(&NetworkView<'_>, &Episode) -> Option<Measured>),
    /// How a node split its requests among its next hops.
    Split(fn(&NetworkView<'_>, &SplitKey, &Split) -> Option<Measured>),
    /// The nodes whose findings are withdrawn, by the tables as they stand at the end.
    Excuses(fn(&NetworkView<'_>, &Tables) -> BTreeSet<NodeId>),
    /// One cause gives one finding: a node that broke this other rule gets none.
    FollowsFrom(&'static Rule),
}

pub struct Group {
    pub title: &'static str,
    pub rules: &'static [(&'static Rule, &'static [Hook])],
}
