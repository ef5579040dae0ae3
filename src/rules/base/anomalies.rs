//! Finds who made an encoding mistake, field by field.

use crate::diameter::overload::AvpAnomalies;
use crate::rules::prelude::*;

fn groups(message: &Overload) -> impl Iterator<Item = AvpAnomalies> {
    let features = message.features.iter().map(|features| features.anomalies);
    let reports = message.reports.iter().map(|report| report.anomalies);
    features
        .chain(reports)
        .chain(message.loads.iter().map(|load| load.anomalies))
        .chain([message.priority_anomalies])
}

/// The first field that has this flaw and whose author is known.
pub fn find(hop: &Hop<'_>, anomaly: AvpAnomaly) -> Option<(Author, Field)> {
    let overload = hop.overload;
    if groups(overload).all(|anomalies| anomalies == AvpAnomalies::default()) {
        return None;
    }
    // Where no agent has signed an answer's features, they hold its host's choice of algorithm.
    let unsigned =
        overload.features_source().is_none_or(|source| Some(source) == hop.avps.origin_host);
    let features = overload.features.iter().map(|_| {
        if unsigned && hop.answer.is_some() {
            Attribution::Origin
        } else {
            hop.features_attribution()
        }
    });
    let marks = features
        .chain(overload.reports.iter().map(Attribution::of_report))
        .chain(overload.loads.iter().map(|load| hop.load_attribution(load)));
    groups(overload).zip(marks.chain([Attribution::Source(None)])).find_map(|(anomalies, mark)| {
        anomalies.fields(anomaly).find_map(|field| {
            Some((hop.author(mark, |copy| groups(copy).any(|old| old.has(anomaly, field)))?, field))
        })
    })
}
