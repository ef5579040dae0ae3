//! Which AVP codes carry overload control, and how the drafts differ from the RFCs.

use crate::diameter::codes::avp;

/// The part that an AVP plays, whatever code a dialect gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Features,
    FeatureVector,
    Report,
    SequenceNumber,
    Validity,
    ReportType,
    Reduction,
    PeerAlgo,
    SourceId,
    Load,
    LoadType,
    LoadValue,
    MaximumRate,
    Priority,
    TimeStamp,
    Algorithm,
    AlgorithmId,
}

impl Field {
    /// The section that defines it, and the one that gives its flags. `None` for a draft's.
    pub fn sections(self) -> Option<[&'static str; 2]> {
        let doic = |section| [section, "RFC 7683 §7.8"];
        let load = |section| [section, "RFC 8583 §7.5"];
        Some(match self {
            Field::Features => doic("RFC 7683 §7.1"),
            Field::FeatureVector => doic("RFC 7683 §7.2"),
            Field::Report => doic("RFC 7683 §7.3"),
            Field::SequenceNumber => doic("RFC 7683 §7.4"),
            Field::Validity => doic("RFC 7683 §7.5"),
            Field::ReportType => doic("RFC 7683 §7.6"),
            Field::Reduction => doic("RFC 7683 §7.7"),
            Field::PeerAlgo => ["RFC 8581 §7.1.2", "RFC 8581 §7.4"],
            Field::SourceId => ["RFC 8581 §7.3", "RFC 8581 §7.4"],
            Field::Load => load("RFC 8583 §7.1"),
            Field::LoadType => load("RFC 8583 §7.2"),
            Field::LoadValue => load("RFC 8583 §7.3"),
            Field::MaximumRate => ["RFC 8582 §7.2.1", "RFC 8582 §7.3"],
            Field::Priority => ["RFC 7944 §9.1", "RFC 7944 §9.2"],
            Field::TimeStamp | Field::Algorithm | Field::AlgorithmId => return None,
        })
    }

    pub const ALL: &[Field] = {
        use Field::*;
        &[
            Features,
            FeatureVector,
            Report,
            SequenceNumber,
            Validity,
            ReportType,
            Reduction,
            PeerAlgo,
            SourceId,
            Load,
            LoadType,
            LoadValue,
            MaximumRate,
            Priority,
            TimeStamp,
            Algorithm,
            AlgorithmId,
        ]
    };

    /// Its name, and its code where an RFC gives one.
    fn standard(self) -> (&'static str, Option<u32>) {
        match self {
            Field::Features => ("OC-Supported-Features", Some(avp::SUPPORTED_FEATURES)),
            Field::FeatureVector => ("OC-Feature-Vector", Some(avp::FEATURE_VECTOR)),
            Field::Report => ("OC-OLR", Some(avp::OLR)),
            Field::SequenceNumber => ("OC-Sequence-Number", Some(avp::SEQUENCE_NUMBER)),
            Field::Validity => ("OC-Validity-Duration", Some(avp::VALIDITY_DURATION)),
            Field::ReportType => ("OC-Report-Type", Some(avp::REPORT_TYPE)),
            Field::Reduction => ("OC-Reduction-Percentage", Some(avp::REDUCTION_PERCENTAGE)),
            Field::PeerAlgo => ("OC-Peer-Algo", Some(avp::PEER_ALGO)),
            Field::SourceId => ("SourceID", Some(avp::SOURCE_ID)),
            Field::Load => ("Load", Some(avp::LOAD)),
            Field::LoadType => ("Load-Type", Some(avp::LOAD_TYPE)),
            Field::LoadValue => ("Load-Value", Some(avp::LOAD_VALUE)),
            Field::MaximumRate => ("OC-Maximum-Rate", Some(avp::MAXIMUM_RATE)),
            Field::Priority => ("DRMP", Some(avp::DRMP)),
            Field::TimeStamp => ("TimeStamp", None),
            Field::Algorithm => ("OC-Algorithm", None),
            Field::AlgorithmId => ("Algorithm-ID", None),
        }
    }

    pub fn name(self) -> &'static str {
        self.standard().0
    }

    pub fn standard_code(self) -> Option<u32> {
        self.standard().1
    }
}

/// All that the analysis knows of a dialect, once messages are decoded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct DialectOptions {
    /// A request may carry a report about its Origin-Host or Origin-Realm.
    pub reports_in_requests: bool,
    /// Features are announced once for a session, and must not change in it.
    pub features_per_session: bool,
    /// One peer entry covers every application.
    pub peer_entry_spans_applications: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub options: DialectOptions,
    codes: Vec<(u32, Field)>,
    /// The codes of the AVPs that stand at top level: features, reports and loads.
    top_level: [u32; 3],
    /// The flat layout of 2013, with a TimeStamp for a sequence number.
    pub timestamped: bool,
    /// A peer report of 0 % ends the episode, as validity 0 does.
    pub(super) zero_ends: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DialectError {
    #[error("unknown dialect `{0}`; choose rfc, ovli-2013, agent-2014, agent-2016 or load-2017")]
    UnknownDialect(String),
    #[error("this dialect has no AVP named `{name}`; it has {known}")]
    UnknownAvp { name: String, known: String },
    #[error("this dialect needs `codes` for {0}, since its draft gives none")]
    MissingCodes(String),
    #[error("code {code} is given to both {first} and {second}")]
    SharedCode { code: u32, first: &'static str, second: &'static str },
}

/// The draft's own names, where they are not the RFC's.
const OVLI_AVPS: &[(&str, Field)] = &[
    ("OC-Feature-Vector", Field::FeatureVector),
    ("OC-OLR", Field::Report),
    ("TimeStamp", Field::TimeStamp),
    ("ValidityTime", Field::Validity),
    ("ReportType", Field::ReportType),
    ("OC-Algorithm", Field::Algorithm),
    ("Algorithm-ID", Field::AlgorithmId),
    ("Reduction-Percentage", Field::Reduction),
];
const AGENT_2014_AVPS: &[(&str, Field)] =
    &[("OC-SourceID", Field::SourceId), ("OC-Source-ID", Field::SourceId)];

fn standard_fields() -> impl Iterator<Item = (u32, Field)> {
    Field::ALL.iter().filter_map(|&field| Some((field.standard_code()?, field)))
}

impl Default for Dialect {
    fn default() -> Dialect {
        Dialect {
            options: DialectOptions::default(),
            codes: standard_fields().collect(),
            top_level: [avp::SUPPORTED_FEATURES, avp::OLR, avp::LOAD],
            timestamped: false,
            zero_ends: false,
        }
    }
}

impl Dialect {
    /// A dialect by name, with the codes that the equipment uses. Outside `ovli-2013`, an AVP
    /// that is given no code has the RFC's.
    pub fn new(name: &str, codes: &[(&str, u32)]) -> Result<Dialect, DialectError> {
        let mut dialect = Dialect::default();
        let mut avps: Vec<_> = standard_fields().map(|(_, field)| (field.name(), field)).collect();
        match name {
            "rfc" | "agent-2016" | "load-2017" => {}
            "agent-2014" => {
                avps.extend(AGENT_2014_AVPS);
                dialect.options.peer_entry_spans_applications = true;
                dialect.zero_ends = true;
            }
            "ovli-2013" => {
                avps = OVLI_AVPS.to_vec();
                dialect.codes.retain(|&(_, field)| field == Field::Priority);
                dialect.options.reports_in_requests = true;
                dialect.options.features_per_session = true;
                dialect.timestamped = true;
            }
            _ => return Err(DialectError::UnknownDialect(name.into())),
        }
        let list =
            |avps: &[(&str, Field)]| avps.iter().map(|avp| avp.0).collect::<Vec<_>>().join(", ");
        for &(name, code) in codes {
            let Some(&(_, field)) = avps.iter().find(|avp| avp.0.eq_ignore_ascii_case(name)) else {
                return Err(DialectError::UnknownAvp { name: name.into(), known: list(&avps) });
            };
            dialect.codes.retain(|&(_, other)| other != field);
            dialect.codes.push((code, field));
        }
        avps.retain(|&(_, field)| dialect.code(field).is_none());
        if !avps.is_empty() {
            return Err(DialectError::MissingCodes(list(&avps)));
        }
        for &(code, field) in &dialect.codes {
            if let Some(first) = dialect.field(code).filter(|&first| first != field) {
                return Err(DialectError::SharedCode {
                    code,
                    first: first.name(),
                    second: field.name(),
                });
            }
        }
        let features = if dialect.timestamped { Field::FeatureVector } else { Field::Features };
        let report = dialect.code(Field::Report).unwrap_or(avp::OLR);
        dialect.top_level = [features, Field::Report, Field::Load]
            .map(|field| dialect.code(field).unwrap_or(report));
        Ok(dialect)
    }

    pub fn field(&self, code: u32) -> Option<Field> {
        self.codes.iter().find(|entry| entry.0 == code).map(|entry| entry.1)
    }

    pub fn code(&self, field: Field) -> Option<u32> {
        self.codes.iter().find(|entry| entry.1 == field).map(|entry| entry.0)
    }

    /// The codes of the AVPs that hold features, a report and a load.
    pub fn top_level(&self) -> [u32; 3] {
        self.top_level
    }

    /// Whether an AVP with this code, at top level, holds features, a report or a load.
    #[inline]
    pub fn is_top_level(&self, code: u32) -> bool {
        self.top_level.contains(&code)
    }

    /// The AVPs whose codes are not the RFC's, each with the name that its draft gives it.
    pub fn renumbered(&self) -> impl Iterator<Item = (u32, &'static str, Field)> {
        let differs = |&&(code, field): &&(u32, Field)| field.standard_code() != Some(code);
        self.codes.iter().filter(differs).map(|&(code, field)| {
            let draft = OVLI_AVPS.iter().find(|avp| self.timestamped && avp.1 == field);
            (code, draft.map_or(field.name(), |avp| avp.0), field)
        })
    }
}
