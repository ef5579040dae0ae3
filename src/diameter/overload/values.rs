//! What one message says about overload and load.

use super::dialect::Field;
use crate::diameter::Identity;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Bits of OC-Feature-Vector and OC-Peer-Algo.
pub mod feature {
    pub const LOSS: u64 = 0x1;
    pub const RATE: u64 = 0x4;
    pub const PEER_REPORTS: u64 = 0x10;
}

/// Validity where a report gives none or too much, in seconds (RFC 7683 §7.5).
pub const DEFAULT_VALIDITY: u32 = 30;
pub const LONGEST_VALIDITY: u32 = 86_400;
/// The Load-Value of a node with nothing to do (RFC 8583 §7.3).
pub const IDLE_LOAD: u64 = 65_535;

/// All that one message says about overload and load.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Overload {
    pub features: Option<Features>,
    pub reports: Vec<Report>,
    pub loads: Vec<Load>,
    pub priority_anomalies: AvpAnomalies,
    /// Where this is set, what seems to be missing may only be unreadable.
    pub damage: Option<DecodeError>,
}

impl Overload {
    /// The SourceIDs that vouch for one hop: in features, peer reports and peer loads.
    pub fn peer_sources(&self) -> impl Iterator<Item = (SourceField, Identity)> {
        let features = self.features_sources().map(|source| (SourceField::Features, Some(source)));
        let reports =
            self.reports_of(ReportType::PEER).map(|report| (SourceField::Report, report.source));
        let loads = self.loads_of(LoadType::PEER).map(|load| (SourceField::Load, load.source));
        features.chain(reports).chain(loads).filter_map(|(field, source)| Some((field, source?)))
    }

    /// Every SourceID.
    pub fn sources(&self) -> impl Iterator<Item = Identity> {
        let reports = self.reports.iter().filter_map(|report| report.source);
        let loads = self.loads.iter().filter_map(|load| load.source);
        self.features_sources().chain(reports).chain(loads)
    }

    pub fn features_source(&self) -> Option<Identity> {
        self.features?.source
    }

    /// The same, and the one before it where there are two.
    pub fn features_sources(&self) -> impl Iterator<Item = Identity> {
        self.features.iter().flat_map(|features| [features.source, features.extra_source]).flatten()
    }

    pub fn reports_of(&self, kind: ReportType) -> impl Iterator<Item = &Report> {
        self.reports.iter().filter(move |report| report.kind == Some(kind))
    }

    pub fn loads_of(&self, kind: LoadType) -> impl Iterator<Item = &Load> {
        self.loads.iter().filter(move |load| load.kind == Some(kind))
    }

    /// The algorithm that a report in this message goes by; `None` for one that we do not know.
    /// Where the features are missing or ambiguous, the report's own input decides.
    pub fn algorithm_of(&self, report: &Report) -> Option<Algorithm> {
        let selection = match self.features {
            Some(features) if report.kind == Some(ReportType::PEER) => features.peer_algo,
            Some(features) if report.kind.is_some_and(ReportType::is_known) => {
                Some(features.bits())
            }
            _ => None,
        };
        match selection.map(Selection::of) {
            Some(Selection::One(algorithm)) => Some(algorithm),
            Some(Selection::Unknown) => None,
            _ if report.max_rate.is_some() => Some(Algorithm::Rate),
            _ => Some(Algorithm::Loss),
        }
    }
}

/// Where a SourceID stands, in the order of how well it names its sender.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SourceField {
    Features,
    Report,
    Load,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum DecodeError {
    /// The capture or a limit cut the message short, which is nobody's fault.
    Cut,
    AvpLength {
        code: u32,
        claimed: u32,
        available: u32,
    },
}

/// OC-Supported-Features.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Features {
    pub vector: Option<u64>,
    pub source: Option<Identity>,
    /// A SourceID that stands before `source`, where there are two.
    pub extra_source: Option<Identity>,
    pub peer_algo: Option<u64>,
    pub anomalies: AvpAnomalies,
}

impl Features {
    /// No vector means the loss algorithm alone.
    pub fn bits(&self) -> u64 {
        self.vector.unwrap_or(feature::LOSS)
    }

    pub fn has_peer_bit(&self) -> bool {
        self.bits() & feature::PEER_REPORTS != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Algorithm {
    Loss,
    Rate,
}

impl Algorithm {
    pub fn name(self) -> &'static str {
        match self {
            Algorithm::Loss => "loss",
            Algorithm::Rate => "rate",
        }
    }
}

/// What an answer's vector or Peer-Algo picks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    Nothing,
    One(Algorithm),
    Several,
    /// Only bits that we do not know, any of which may be an algorithm.
    Unknown,
}

impl Selection {
    pub fn of(bits: u64) -> Selection {
        match (bits & feature::LOSS != 0, bits & feature::RATE != 0) {
            (true, true) => Selection::Several,
            (true, false) => Selection::One(Algorithm::Loss),
            (false, true) => Selection::One(Algorithm::Rate),
            (false, false) if bits & !feature::PEER_REPORTS == 0 => Selection::Nothing,
            (false, false) => Selection::Unknown,
        }
    }
}

/// OC-OLR.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Report {
    pub sequence: Option<Sequence>,
    pub kind: Option<ReportType>,
    pub reduction: Option<u32>,
    pub max_rate: Option<u32>,
    pub validity: Option<u32>,
    pub source: Option<Identity>,
    /// Holds a 3GPP-OC-Specific-Reduction, which covers only some requests.
    pub specific: bool,
    /// Unix time from which validity counts, in a dialect that does not count from receipt.
    pub created: Option<i64>,
    pub anomalies: AvpAnomalies,
}

impl Report {
    pub fn is_end(&self) -> bool {
        self.validity == Some(0)
    }

    /// The validity that a receiver applies, in seconds.
    pub fn lifetime(&self) -> u32 {
        self.validity.filter(|&seconds| seconds <= LONGEST_VALIDITY).unwrap_or(DEFAULT_VALIDITY)
    }

    /// Host and realm reports travel end to end. So may one with no usable type, unless it has
    /// the SourceID that marks a peer report.
    pub fn is_end_to_end(&self) -> bool {
        match self.kind {
            Some(kind) if kind.is_known() => kind != ReportType::PEER,
            _ => self.source.is_none(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sequence(pub u64);

impl Sequence {
    /// Higher, or rolled over from the top 1 % to the bottom 1 % (RFC 7683 §5.2.1.3).
    pub fn is_after(self, other: Sequence) -> bool {
        const EDGE: u64 = u64::MAX / 100;
        let rolled = |from: u64, to: u64| from >= u64::MAX - EDGE && to <= EDGE;
        rolled(other.0, self.0) || (self.0 > other.0 && !rolled(self.0, other.0))
    }
}

impl fmt::Display for Sequence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ReportType(pub u32);

impl ReportType {
    pub const HOST: ReportType = ReportType(0);
    pub const REALM: ReportType = ReportType(1);
    pub const PEER: ReportType = ReportType(2);

    pub fn is_known(self) -> bool {
        self <= Self::PEER
    }

    pub fn name(self) -> &'static str {
        ["host", "realm", "peer"].get(self.0 as usize).unwrap_or(&"unknown")
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Load {
    pub kind: Option<LoadType>,
    pub value: Option<u64>,
    pub source: Option<Identity>,
    pub anomalies: AvpAnomalies,
}

impl Load {
    pub fn value_in_range(&self) -> Option<u16> {
        self.value?.try_into().ok()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct LoadType(pub u32);

impl LoadType {
    pub const HOST: LoadType = LoadType(0);
    pub const PEER: LoadType = LoadType(1);

    pub fn is_known(self) -> bool {
        self <= Self::PEER
    }

    pub fn name(self) -> &'static str {
        ["host", "peer"].get(self.0 as usize).unwrap_or(&"unknown")
    }
}

/// A mistake in how an AVP is encoded, which does not keep it from being read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AvpAnomaly {
    VendorBit,
    BadLength,
    MandatoryBit,
}

/// The fields of one group that have each [`AvpAnomaly`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AvpAnomalies([u32; 3]);

impl AvpAnomalies {
    pub(super) fn add(&mut self, anomaly: AvpAnomaly, field: Field) {
        self.0[anomaly as usize] |= 1 << field as u32;
    }

    pub fn has(self, anomaly: AvpAnomaly, field: Field) -> bool {
        self.0[anomaly as usize] & 1 << field as u32 != 0
    }

    pub fn fields(self, anomaly: AvpAnomaly) -> impl Iterator<Item = Field> {
        let candidates = if self.0[anomaly as usize] == 0 { &[] } else { Field::ALL };
        candidates.iter().copied().filter(move |&field| self.has(anomaly, field))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequence_numbers_roll_over_only_between_the_outer_percents() {
        let after = |new: u64, old: u64| Sequence(new).is_after(Sequence(old));
        assert!(after(2, 1) && !after(1, 1) && !after(0, 1));
        assert!(after(0, u64::MAX) && !after(u64::MAX, 0));
        assert!(!after(0, u64::MAX / 10 * 9) && after(u64::MAX / 10 * 9, 0));
    }

    #[test]
    fn an_unknown_bit_may_be_an_algorithm_but_never_a_second_one() {
        assert_eq!(Selection::of(0x111), Selection::One(Algorithm::Loss));
        assert_eq!(Selection::of(0x100), Selection::Unknown);
        assert_eq!(Selection::of(0x10), Selection::Nothing);
        assert_eq!(Selection::of(0x5), Selection::Several);
    }
}
