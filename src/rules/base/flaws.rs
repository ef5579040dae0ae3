//! Finds who made an encoding mistake, field by field.

use crate::diameter::overload::Flaws;
use crate::rules::prelude::*;

fn groups(message: &Overload) -> impl Iterator<Item = Flaws> {
    let features = message.features.iter().map(|features| features.flaws);
    let reports = message.reports.iter().map(|report| report.flaws);
    features
        .chain(reports)
        .chain(message.loads.iter().map(|load| load.flaws))
        .chain([message.priority_flaws])
}

/// The first field that has this flaw and whose author is known.
pub fn find(hop: &Hop<'_>, flaw: Flaw) -> Option<(Author, Field)> {
    let content = hop.content;
    if groups(content).all(|flaws| flaws == Flaws::default()) {
        return None;
    }
    // Where no agent has signed an answer's features, they hold its host's choice of algorithm.
    let unsigned =
        content.features_source().is_none_or(|source| Some(source) == hop.leg.origin_host);
    let features = content.features.iter().map(|_| {
        if unsigned && hop.answer.is_some() { Mark::Origin } else { hop.mark_of_features() }
    });
    let marks = features
        .chain(content.reports.iter().map(Mark::of_report))
        .chain(content.loads.iter().map(|load| hop.mark_of_load(load)));
    groups(content).zip(marks.chain([Mark::Source(None)])).find_map(|(flaws, mark)| {
        flaws.fields(flaw).find_map(|field| {
            Some((hop.author(mark, |copy| groups(copy).any(|old| old.has(flaw, field)))?, field))
        })
    })
}
