//! What the analysis reads of a message. Messages that agree in all of it share one.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::quality::RandomState;
use smallvec::SmallVec;

use crate::diameter::codes::{THREE_GPP, avp, command};
use crate::diameter::overload::{
    Algorithm, DecodeError, Dialect, Features, Overload, VaryingFields,
};
use crate::diameter::{
    Avp, DEFAULT_PRIORITY, ErrorDetail, Header, Identities, Identity, LOWEST_PRIORITY, Message,
    Quota, RequestClass, ResultCode, SharedOverload,
};
use crate::extract::is_analysed;
use crate::journal::{Agents, HopAvps, Inbound};
use crate::limits;

#[derive(Clone, Debug, PartialEq)]
pub struct Template {
    /// Without the length and the identifiers.
    pub header: Header,
    pub is_truncated: bool,
    pub origin_host: Option<Identity>,
    /// Of an answer, or of a request that carries overload AVPs.
    pub origin_realm: Option<Identity>,
    pub destination_host: Option<Identity>,
    pub destination_realm: Option<Identity>,
    /// Its last Route-Record: the peer from which its sender had it.
    pub previous_hop: Option<Identity>,
    pub route_length: u8,
    /// Hashes of its Route-Records: of all, and of all but the last.
    pub route_hashes: [u64; 2],
    /// The Route-Records after the first.
    pub agents: Agents,
    pub origin_state: Option<u32>,
    pub disconnect_cause: Option<u32>,
    pub result: ResultCode,
    pub has_result: bool,
    /// Only of a failure.
    pub detail: Option<Arc<ErrorDetail>>,
    /// Those that a CER or CEA advertises.
    pub applications: Box<[u32]>,
    pub class: RequestClass,
    pub priority: u8,
    /// As they are where no earlier copy is known.
    pub avps: HopAvps,
    pub anonymous: SharedOverload,
    pub contents: Contents,
    /// Hashes of `avps`, and of all that this message alone gives to a pattern.
    pub avps_hash: u64,
    pub pattern_hash: u64,
}

/// What is asked of the overload AVPs for every message, so that they need not be in the cache.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Contents {
    pub has_features: bool,
    pub has_reports: bool,
    pub has_loads: bool,
    pub has_rate_report: bool,
    pub is_cut: bool,
    /// It has more reports and loads than are read.
    pub is_overfull: bool,
    features_source: Option<Identity>,
    /// The first SourceIDs. If all are there, there may be more.
    sources: [Option<Identity>; 4],
}

impl Contents {
    fn of(overload: &Overload) -> Contents {
        let is_rate = |report| overload.algorithm_of(report) == Some(Algorithm::Rate);
        let mut sources = overload.sources();
        Contents {
            has_features: overload.features.is_some(),
            has_reports: !overload.reports.is_empty(),
            has_loads: !overload.loads.is_empty(),
            has_rate_report: overload.reports.iter().any(is_rate),
            is_cut: overload.damage == Some(DecodeError::Cut),
            is_overfull: overload.damage.is_some()
                && overload.reports.len() + overload.loads.len() >= limits::REPORTS_PER_MESSAGE,
            features_source: overload.features_source(),
            sources: std::array::from_fn(|_| sources.next()),
        }
    }
}

impl Template {
    pub fn decode(
        message: &Message<'_>,
        dialect: &Dialect,
        identities: &mut Identities,
        hasher: &RandomState,
    ) -> (Template, VaryingFields) {
        let header = Header { length: 0, hop_by_hop: 0, end_to_end: 0, ..message.header };
        let (read, refused) = (AnalysedAvps::of(message, dialect), identities.refused());
        identities.quota = match read.overload.is_empty() {
            _ if command::is_peer_control(header.command) => Quota::Peering,
            true => Quota::Traffic,
            false => Quota::Overload,
        };
        let wants_realm = !header.is_request() || !read.overload.is_empty();
        let mut intern = |identity: Option<&[u8]>| identities.intern(identity?);
        let origin_host = intern(read.origin_host);
        let origin_realm = intern(read.origin_realm.filter(|_| wants_realm));
        let destination_host = intern(read.destination_host);
        let destination_realm = intern(read.destination_realm);
        let route: SmallVec<[_; 4]> = read.route.iter().map(|&hop| intern(Some(hop))).collect();
        let damage = read.damage.or((identities.refused() > refused).then_some(DecodeError::Cut));

        let mut overload = Overload::decode(read.overload.into_iter(), dialect, identities);
        overload.damage = damage.or(overload.damage);
        let varying = match header.is_request() {
            true => VaryingFields::default(),
            false => VaryingFields::take(&mut overload, dialect),
        };
        let overload = SharedOverload::new(overload);
        let template = Template {
            header,
            is_truncated: message.is_truncated(),
            origin_host,
            origin_realm,
            destination_host,
            destination_realm,
            previous_hop: route.last().copied().flatten(),
            route_length: route.len() as u8,
            route_hashes: [&route[..], &route[..route.len().saturating_sub(1)]]
                .map(|route| hasher.hash_one(route)),
            agents: route.iter().skip(1).flatten().copied().take(limits::ROUTE_AGENTS).collect(),
            origin_state: read.origin_state,
            disconnect_cause: read.disconnect_cause,
            result: read.result,
            has_result: read.has_result,
            detail: ErrorDetail::of(read.error_message, read.failed_avp)
                .filter(|_| read.result.is_failure())
                .map(Arc::new),
            applications: if header.command == command::CAPABILITIES_EXCHANGE {
                read.applications[..].into()
            } else {
                Box::default()
            },
            class: read.class.unwrap_or_else(|| RequestClass::of_command(header.command)),
            priority: read.priority.unwrap_or(DEFAULT_PRIORITY),
            anonymous: overload.anonymous(),
            contents: Contents::of(&overload),
            avps: HopAvps::new(&header, origin_host, &route, overload, identities),
            avps_hash: 0,
            pattern_hash: 0,
        };
        (template.hashed(hasher), varying)
    }

    /// The same with the features of its session, which name the same source or none.
    pub fn in_session(
        &self,
        features: Option<Features>,
        renegotiated: bool,
        hasher: &RandomState,
    ) -> Template {
        let overload = self.overload().with_features(features);
        let mut template = self.clone();
        (template.anonymous, template.contents) = (overload.anonymous(), Contents::of(&overload));
        (template.avps.overload, template.avps.renegotiated) = (overload, renegotiated);
        template.hashed(hasher)
    }

    fn hashed(self, hasher: &RandomState) -> Template {
        let (avps_hash, Header { command, flags, application, .. }) =
            (hasher.hash_one(&self.avps), self.header);
        let own = (avps_hash, command, flags, application, self.reported_realm());
        let pattern_hash = if self.header.is_request() {
            hasher.hash_one((
                own,
                self.destination_host,
                self.destination_realm,
                self.class,
                self.priority,
                &self.agents,
            ))
        } else {
            hasher.hash_one((own, self.result, self.has_result, &self.detail))
        };
        Template { avps_hash, pattern_hash, ..self }
    }

    pub fn overload(&self) -> &SharedOverload {
        &self.avps.overload
    }

    /// It is no CER, DWR or DPR, nor an answer to one.
    pub fn is_application(&self) -> bool {
        !command::is_peer_control(self.header.command)
    }

    /// The Origin-Realm, where a realm report could be about it.
    pub fn reported_realm(&self) -> Option<Identity> {
        self.origin_realm.filter(|_| self.contents.has_reports || !self.header.is_request())
    }

    /// What matters of the copy that its sender received. `varying` is its own, then the copy's.
    #[inline]
    pub fn inbound<'a>(
        &self,
        copy: &'a Template,
        varying: [&VaryingFields; 2],
    ) -> Inbound<&'a SharedOverload> {
        let keeps_source = copy.contents.features_source.is_some_and(|source| self.names(source));
        let is_hidden = |&host: &Identity| {
            Some(host) != self.origin_host && (!self.header.is_request() || self.names(host))
        };
        let have_reports = self.contents.has_reports && copy.contents.has_reports;
        Inbound {
            overload: if keeps_source { copy.overload() } else { &copy.anonymous },
            hidden_origin: copy.origin_host.filter(is_hidden),
            kept_sequences: if have_reports {
                kept_sequences([self.overload(), copy.overload()], varying)
            } else {
                0
            },
        }
    }

    fn names(&self, source: Identity) -> bool {
        match self.contents.sources {
            [.., Some(_)] => self.overload().sources().any(|own| own == source),
            sources => sources.contains(&Some(source)),
        }
    }
}

/// See [`Inbound::kept_sequences`].
fn kept_sequences(overloads: [&Overload; 2], varying: [&VaryingFields; 2]) -> u32 {
    let numbered = |side: usize| {
        overloads[side].reports.iter().enumerate().map(move |(index, report)| {
            let number = report.sequence.map(|number| varying[side].sequence(index, number));
            (report.kind, report.source, number)
        })
    };
    let kept = numbered(0).map(|own| numbered(1).any(|old| old == own));
    kept.enumerate().fold(0, |bits, (index, is_kept)| bits | u32::from(is_kept) << index)
}

/// The top-level AVPs that count, where a message has several of one code.
#[derive(Default)]
struct AnalysedAvps<'a> {
    origin_host: Option<&'a [u8]>,
    origin_realm: Option<&'a [u8]>,
    destination_host: Option<&'a [u8]>,
    destination_realm: Option<&'a [u8]>,
    route: SmallVec<[&'a [u8]; 4]>,
    origin_state: Option<u32>,
    disconnect_cause: Option<u32>,
    result: ResultCode,
    has_result: bool,
    error_message: Option<Avp<'a>>,
    failed_avp: Option<Avp<'a>>,
    applications: SmallVec<[u32; 4]>,
    class: Option<RequestClass>,
    priority: Option<u8>,
    /// With a DRMP that is wrongly encoded.
    overload: SmallVec<[Avp<'a>; 6]>,
    damage: Option<DecodeError>,
}

impl<'a> AnalysedAvps<'a> {
    fn of(message: &Message<'a>, dialect: &Dialect) -> AnalysedAvps<'a> {
        let damage = message.is_truncated().then_some(DecodeError::Cut);
        let mut read = AnalysedAvps { damage, ..AnalysedAvps::default() };
        for avp in message.avps() {
            match avp {
                Ok(avp) if is_analysed(dialect, avp.vendor, avp.code) => read.add(avp, dialect),
                Ok(_) => {}
                Err(error) => _ = read.damage.get_or_insert(error.into()),
            }
        }
        read
    }

    fn advertise(&mut self, avp: &Avp<'_>) {
        let is_id = matches!(avp.code, avp::AUTH_APPLICATION_ID | avp::ACCT_APPLICATION_ID);
        if let Some(id) = avp.unsigned().filter(|_| is_id).map(|id| id as u32)
            && self.applications.len() < limits::ADVERTISED_APPLICATIONS
            && !self.applications.contains(&id)
        {
            self.applications.push(id);
        }
    }

    fn add(&mut self, avp: Avp<'a>, dialect: &Dialect) {
        let number = |avp: &Avp<'_>| avp.unsigned().map(|value| value as u32);
        let result =
            |avp, experimental| ResultCode { code: number(&avp).unwrap_or_default(), experimental };
        self.has_result |= matches!(avp.code, avp::RESULT_CODE | avp::EXPERIMENTAL_RESULT);
        match avp.code {
            _ if avp.vendor == THREE_GPP => self.class = RequestClass::stated(&avp),
            code if dialect.is_top_level(code) => self.overload.push(avp),
            avp::ORIGIN_HOST => self.origin_host = self.origin_host.or(Some(avp.data)),
            avp::ORIGIN_REALM => self.origin_realm = self.origin_realm.or(Some(avp.data)),
            avp::DESTINATION_HOST => self.destination_host = Some(avp.data),
            avp::DESTINATION_REALM => self.destination_realm = Some(avp.data),
            avp::ROUTE_RECORD if self.route.len() < u8::MAX.into() => self.route.push(avp.data),
            avp::ORIGIN_STATE_ID => self.origin_state = number(&avp),
            avp::DISCONNECT_CAUSE => self.disconnect_cause = number(&avp),
            avp::ERROR_MESSAGE => self.error_message = Some(avp),
            avp::FAILED_AVP => self.failed_avp = self.failed_avp.or(Some(avp)),
            avp::AUTH_APPLICATION_ID | avp::ACCT_APPLICATION_ID => self.advertise(&avp),
            avp::VENDOR_SPECIFIC_APPLICATION_ID => {
                avp.members().flatten().for_each(|member| self.advertise(&member))
            }
            avp::RESULT_CODE => self.result = result(avp, false),
            avp::EXPERIMENTAL_RESULT if !self.result.is_failure() => {
                let code = avp
                    .members()
                    .flatten()
                    .find(|member| member.code == avp::EXPERIMENTAL_RESULT_CODE);
                self.result = code.map_or(self.result, |code| result(code, true));
            }
            avp::CC_REQUEST_TYPE | avp::ACCOUNTING_RECORD_TYPE => {
                self.class = RequestClass::stated(&avp)
            }
            avp::DRMP => {
                let stated = avp.unsigned().filter(|&value| value <= LOWEST_PRIORITY.into());
                self.priority = stated.map(|value| value as u8);
                if avp.flags != 0 || avp.data.len() != 4 {
                    self.overload.push(avp);
                }
            }
            _ => {}
        }
    }
}
