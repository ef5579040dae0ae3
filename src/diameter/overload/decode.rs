//! Reads features, reports and loads from AVPs. Only a group's direct members count.

use super::{
    AvpAnomalies, AvpAnomaly, DecodeError, Dialect, Features, Field, Load, LoadType, Overload,
    Report, ReportType, Sequence, feature,
};
use crate::diameter::codes::UNIX_EPOCH;
use crate::diameter::{Avp, AvpError, Identities, Identity};
use crate::limits;

/// 3GPP-OC-Specific-Reduction (TS 32.299), as code and vendor.
const SPECIFIC_REDUCTION: (u32, u32) = (1320, 10415);

impl From<AvpError> for DecodeError {
    fn from(error: AvpError) -> DecodeError {
        DecodeError::AvpLength {
            code: error.code,
            claimed: error.claimed as u32,
            available: error.available as u32,
        }
    }
}

impl Overload {
    /// Reads a message's top-level AVPs, and passes over those that have no part in overload.
    pub fn decode<'a>(
        avps: impl Iterator<Item = Avp<'a>>,
        dialect: &Dialect,
        identities: &mut Identities,
    ) -> Overload {
        let mut decoder = Decoder { dialect, identities, damage: None };
        let mut overload = Overload::default();
        let refused = decoder.identities.refused();
        for avp in avps.filter(|avp| avp.vendor == 0) {
            let Some(field) = dialect.field(avp.code) else { continue };
            let mut anomalies = AvpAnomalies::default();
            check_flags(&avp, field, &mut anomalies);
            match field {
                Field::Priority => {
                    integer(&avp, field, 4, &mut anomalies);
                    overload.priority_anomalies = anomalies;
                }
                _ if !dialect.is_top_level(avp.code) => {}
                Field::Report | Field::Load
                    if overload.reports.len() + overload.loads.len()
                        >= limits::REPORTS_PER_MESSAGE =>
                {
                    decoder.damage.get_or_insert(DecodeError::Cut);
                }
                Field::Report => overload.reports.push(decoder.report(&avp, anomalies)),
                Field::Load => overload.loads.push(decoder.load(&avp, anomalies)),
                _ if overload.features.is_some() => {}
                Field::Features => overload.features = Some(decoder.features(&avp, anomalies)),
                _ => {
                    // The draft of 2013 makes the loss algorithm implicit.
                    let vector =
                        integer(&avp, field, 8, &mut anomalies).map(|bits| bits | feature::LOSS);
                    overload.features = Some(Features { vector, anomalies, ..Features::default() });
                }
            }
        }
        let over_limit = decoder.identities.refused() > refused;
        overload.damage = decoder.damage.or(over_limit.then_some(DecodeError::Cut));
        overload
    }
}

struct Decoder<'a> {
    dialect: &'a Dialect,
    identities: &'a mut Identities,
    damage: Option<DecodeError>,
}

impl Decoder<'_> {
    fn members<'a>(&mut self, group: &Avp<'a>) -> Vec<(Field, Avp<'a>)> {
        let mut known = Vec::new();
        for member in group.members() {
            match member {
                Ok(avp) if avp.vendor == 0 => {
                    known.extend(self.dialect.field(avp.code).map(|field| (field, avp)))
                }
                Ok(_) => {}
                Err(error) => _ = self.damage.get_or_insert(error.into()),
            }
        }
        known
    }

    fn source(&mut self, avp: &Avp<'_>) -> Option<Identity> {
        self.identities.intern(avp.data)
    }

    fn features(&mut self, group: &Avp<'_>, mut anomalies: AvpAnomalies) -> Features {
        let mut features = Features::default();
        for (field, avp) in self.members(group) {
            match field {
                Field::FeatureVector => features.vector = integer(&avp, field, 8, &mut anomalies),
                Field::PeerAlgo => features.peer_algo = integer(&avp, field, 8, &mut anomalies),
                Field::SourceId => {
                    features.extra_source =
                        std::mem::replace(&mut features.source, self.source(&avp))
                }
                _ => continue,
            }
            check_flags(&avp, field, &mut anomalies);
        }
        Features { anomalies, ..features }
    }

    fn report(&mut self, group: &Avp<'_>, mut anomalies: AvpAnomalies) -> Report {
        let specific =
            group.members().flatten().any(|avp| (avp.code, avp.vendor) == SPECIFIC_REDUCTION);
        let mut report = Report { specific, ..Report::default() };
        for (field, avp) in self.members(group) {
            match field {
                Field::SequenceNumber => {
                    report.sequence = integer(&avp, field, 8, &mut anomalies).map(Sequence)
                }
                Field::TimeStamp => {
                    report.sequence = integer(&avp, field, 4, &mut anomalies).map(Sequence)
                }
                Field::ReportType => {
                    report.kind = small(&avp, field, &mut anomalies).map(ReportType)
                }
                Field::Reduction => report.reduction = small(&avp, field, &mut anomalies),
                Field::MaximumRate => report.max_rate = small(&avp, field, &mut anomalies),
                Field::Validity => report.validity = small(&avp, field, &mut anomalies),
                Field::SourceId => report.source = self.source(&avp),
                Field::Algorithm => {
                    report.reduction = report.reduction.or(self.loss_input(&avp, &mut anomalies))
                }
                _ => continue,
            }
            check_flags(&avp, field, &mut anomalies);
        }
        if self.dialect.timestamped {
            restate_2013(&mut report);
        }
        if self.dialect.zero_ends
            && report.kind == Some(ReportType::PEER)
            && report.reduction == Some(0)
        {
            report.validity = Some(0);
        }
        Report { anomalies, ..report }
    }

    /// The percentage in an OC-Algorithm, if that is the loss algorithm.
    fn loss_input(&mut self, group: &Avp<'_>, anomalies: &mut AvpAnomalies) -> Option<u32> {
        const LOSS: u32 = 1;
        let (mut id, mut reduction) = (None, None);
        for (field, avp) in self.members(group) {
            match field {
                Field::AlgorithmId => id = small(&avp, field, anomalies),
                Field::Reduction => reduction = small(&avp, field, anomalies),
                _ => continue,
            }
            check_flags(&avp, field, anomalies);
        }
        reduction.filter(|_| id.is_none_or(|id| id == LOSS))
    }

    fn load(&mut self, group: &Avp<'_>, mut anomalies: AvpAnomalies) -> Load {
        let mut load = Load::default();
        for (field, avp) in self.members(group) {
            match field {
                Field::LoadType => load.kind = small(&avp, field, &mut anomalies).map(LoadType),
                Field::LoadValue => load.value = integer(&avp, field, 8, &mut anomalies),
                Field::SourceId => load.source = self.source(&avp),
                _ => continue,
            }
            check_flags(&avp, field, &mut anomalies);
        }
        Load { anomalies, ..load }
    }
}

/// Puts a report of the 2013 draft in the RFC's terms.
fn restate_2013(report: &mut Report) {
    report.kind = Some(match report.kind {
        None | Some(ReportType(1)) => ReportType::HOST,
        Some(ReportType(2)) => ReportType::REALM,
        // Reserved there, so it must not read as a host report here.
        Some(ReportType(0)) => ReportType(u32::MAX),
        Some(unknown) => unknown,
    });
    report.reduction = report.reduction.map(|percent| percent.min(100));
    // Diameter's Time wraps in 2036; a clear top bit means after that (RFC 6733 §4.3.1).
    report.sequence = report
        .sequence
        .map(|Sequence(time)| Sequence(if time < 1 << 31 { time + (1 << 32) } else { time }));
    report.created = report.sequence.map(|time| (time.0 as i64).saturating_sub(UNIX_EPOCH));
}

fn check_flags(avp: &Avp<'_>, field: Field, anomalies: &mut AvpAnomalies) {
    if avp.flags & Avp::VENDOR != 0 {
        anomalies.add(AvpAnomaly::VendorBit, field);
    }
    if avp.flags & Avp::MANDATORY != 0 {
        anomalies.add(AvpAnomaly::MandatoryBit, field);
    }
}

fn integer(avp: &Avp<'_>, field: Field, size: usize, anomalies: &mut AvpAnomalies) -> Option<u64> {
    if avp.data.len() != size {
        anomalies.add(AvpAnomaly::BadLength, field);
    }
    avp.unsigned()
}

fn small(avp: &Avp<'_>, field: Field, anomalies: &mut AvpAnomalies) -> Option<u32> {
    integer(avp, field, 4, anomalies).map(|value| value.try_into().unwrap_or(u32::MAX))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::diameter::Avps;
    use crate::support::message::{self, group, text, uint32, uint64};

    fn decode(avps: &[message::Avp]) -> Overload {
        let mut bytes = Vec::new();
        avps.iter().for_each(|avp| avp.encode_into(&mut bytes));
        Overload::decode(
            Avps::new(&bytes, 0).flatten(),
            &Dialect::default(),
            &mut Identities::default(),
        )
    }

    #[test]
    fn the_same_codes_from_3gpp_are_not_overload_avps() {
        let cx = [text(621, "aaa://ccf").vendor(10415), uint32(623, 1).vendor(10415)];
        assert_eq!(decode(&cx), Overload::default());
    }

    #[test]
    fn a_nested_reduction_is_not_the_reports_own() {
        let specific = group(1320, [uint32(627, 80)]).vendor(10415);
        let report = decode(&[group(623, [uint64(624, 1), uint32(626, 0), specific])]).reports[0];
        assert_eq!((report.reduction, report.specific), (None, true));
    }

    #[test]
    fn an_integer_of_the_other_size_is_read_and_marked() {
        let report = decode(&[group(623, [uint32(624, 7), uint64(627, 40)])]).reports[0];
        assert_eq!((report.sequence, report.reduction), (Some(Sequence(7)), Some(40)));
        let marked: Vec<_> = report.anomalies.fields(AvpAnomaly::BadLength).collect();
        assert_eq!(marked, [Field::SequenceNumber, Field::Reduction]);
    }
}
