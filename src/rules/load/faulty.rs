//! Finds who brought a faulty load into an answer.

use crate::diameter::overload::Load;
use crate::rules::prelude::*;

/// The first fault that `find` sees in a load, with its author.
pub fn faulty_load<T: PartialEq>(
    hop: &Hop<'_>,
    find: impl Fn(&Load) -> Option<T>,
) -> Option<(Author, T)> {
    hop.overload.loads.iter().filter(|_| hop.answer.is_some()).find_map(|load| {
        let fault = find(load)?;
        // An agent that hides topology rewrites a host load's SourceID, beside the fault.
        let is_same = |old: &Load| {
            old.kind == load.kind
                && (old.source == load.source || load.kind == Some(LoadType::HOST))
        };
        let inherited = |copy: &Overload| {
            copy.loads.iter().any(|old| is_same(old) && find(old).as_ref() == Some(&fault))
        };
        Some((hop.author(hop.load_attribution(load), inherited)?, fault))
    })
}
