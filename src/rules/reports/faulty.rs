//! Finds who brought a faulty report into an answer.

use crate::rules::prelude::*;

/// The first fault that `find` sees in a report, with its author. A node that passes the fault
/// on is not that, even where it rewrites a field beside it.
pub fn faulty_report<T: PartialEq>(
    hop: &Hop<'_>,
    find: impl Fn(&Report, &Overload) -> Option<T>,
) -> Option<(Author, T)> {
    let has_reports = hop.answer.is_some() || hop.network.dialect.reports_in_requests;
    hop.avps.reports().filter(|_| has_reports).find_map(|(report, kept_sequence)| {
        let fault = find(report, hop.overload)?;
        let has_it = |old: &Report, copy| {
            (kept_sequence && old == report)
                || (old.kind == report.kind
                    && old.source == report.source
                    && find(old, copy).as_ref() == Some(&fault))
        };
        let from_origin = report.source.is_some()
            && report.source == hop.avps.origin_host
            && !report.kind.is_some_and(ReportType::is_known);
        let attribution =
            if from_origin { Attribution::Origin } else { Attribution::of_report(report) };
        let inherited =
            hop.copy().is_some_and(|copy| copy.reports.iter().any(|old| has_it(old, copy)));
        Some((hop.author(attribution, |_| inherited)?, fault))
    })
}
