//! Names a group of ends from the best evidence that it has.

use foldhash::HashSet;

use super::evidence::{Clues, EndClues, Hint, Sole};
use super::stable_sources::Constants;
use crate::diameter::Name;
use crate::diameter::overload::SourceField;
use crate::net::End;

/// How a name is known, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    User,
    Capabilities,
    Watchdog,
    RouteRecord,
    /// The Origin-Host of requests that have no Route-Record.
    Originator,
    /// An agent seen on both sides wrote it.
    Shown,
    /// An end seen on one link bears it, but may be a relay with that node behind it.
    Guessed,
}

impl Basis {
    pub fn is_inferred(self) -> bool {
        self > Basis::RouteRecord
    }

    pub fn name(self) -> &'static str {
        [
            "configuration",
            "capabilities",
            "watchdog",
            "route-record",
            "origin-host",
            "shown",
            "guessed",
        ][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Naming {
    pub basis: Basis,
    pub name: Name,
}

fn on(basis: Basis) -> impl Fn(Name) -> Naming {
    move |name| Naming { basis, name }
}

pub fn stated(end: &EndClues, by_user: Option<Name>) -> Option<Naming> {
    let recorded = end.hint(Hint::RouteRecord);
    let originates = if end.relays_unrecorded { Sole::Unseen } else { end.hint(Hint::Originates) };
    let by_route = if recorded == Sole::Unseen { Basis::Originator } else { Basis::RouteRecord };
    by_user
        .map(on(Basis::User))
        .or(end.hint(Hint::Capabilities).name().map(on(Basis::Capabilities)))
        .or(end.hint(Hint::Watchdog).name().map(on(Basis::Watchdog)))
        .or(recorded.and(originates).name().map(on(by_route)))
}

fn sole(ends: &[End], clues: &Clues, hint: Hint) -> Option<Name> {
    ends.iter().fold(Sole::Unseen, |sole, &end| sole.and(clues.end(end).hint(hint))).name()
}

/// For an agent seen on both sides. `taken` has the names of other nodes.
pub fn shown(ends: &[End], clues: &Clues, taken: &HashSet<Name>) -> Option<Naming> {
    let sources = ends.iter().flat_map(|&end| &clues.sources(end).sent);
    let written = sources
        .filter(|source| source.added && !taken.contains(&source.name))
        .min_by_key(|source| source.field);
    let rejects = sole(ends, clues, Hint::Rejects).filter(|&name| {
        let usage = clues.usage(name);
        !taken.contains(&name) && !usage.destination && !usage.succeeds
    });
    written.map(|source| source.name).or(rejects).map(on(Basis::Shown))
}

/// For a node that is not seen to relay. Also says whether a SourceID gave the name.
pub fn guessed(ends: &[End], clues: &Clues, taken: &HashSet<Name>) -> Option<(Naming, bool)> {
    let mut common = Constants::default();
    ends.iter().for_each(|&end| common.keep_common(&clues.sources(end).constants));
    let fields = [SourceField::Features, SourceField::Report, SourceField::Load];
    let by_source = fields.into_iter().find_map(|field| {
        let candidates = common
            .of(field)
            .filter(|constant| constant.is_distinct && !taken.contains(&constant.name));
        candidates.fold(Sole::Unseen, |sole, constant| sole.and(Sole::One(constant.name))).name()
    });
    let unrouted = !ends.iter().any(|&end| clues.end(end).sends_route_records);
    let by_origin =
        sole(ends, clues, Hint::Answers).filter(|name| unrouted && !taken.contains(name));
    by_source.or(by_origin).map(|name| (on(Basis::Guessed)(name), by_source.is_some()))
}
