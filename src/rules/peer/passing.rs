//! What an agent passes on that was meant for one hop, and whether it should know better.

use crate::rules::prelude::*;

pub fn supports_peer_reports(hop: &Hop<'_>) -> bool {
    hop.node.peer_support.contains(&hop.application)
}

pub fn supports_load(hop: &Hop<'_>) -> bool {
    hop.node.load_support.contains(&hop.application)
}

/// A guessed name answers for an answer's peer reports only where its features bear that name.
pub fn answers_for_features(hop: &Hop<'_>) -> bool {
    !hop.node.is_doubtful()
        || hop.overload.features_source().is_some_and(|source| hop.is_named(source))
}

pub fn passed_features(hop: &Hop<'_>) -> Option<(Author, Identity)> {
    hop.overload.features_sources().find_map(|source| {
        Some((
            hop.passes_on(source, |copy| copy.features_sources().any(|old| old == source))?,
            source,
        ))
    })
}

pub fn passed_peer_report(hop: &Hop<'_>) -> Option<(Author, Identity)> {
    let mut sources = hop
        .overload
        .reports_of(ReportType::PEER)
        .filter(|_| hop.answer.is_some())
        .filter_map(|report| report.source);
    sources.find_map(|source| {
        Some((
            hop.passes_on(source, |copy| {
                copy.reports_of(ReportType::PEER).any(|old| old.source == Some(source))
            })?,
            source,
        ))
    })
}

pub fn passed_peer_load(hop: &Hop<'_>) -> Option<(Author, Identity)> {
    let mut sources = hop
        .overload
        .loads_of(LoadType::PEER)
        .filter(|_| hop.answer.is_some())
        .filter_map(|load| load.source);
    sources.find_map(|source| {
        Some((
            hop.passes_on(source, |copy| {
                copy.loads_of(LoadType::PEER).any(|old| old.source == Some(source))
            })?,
            source,
        ))
    })
}
