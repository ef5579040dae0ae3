//! What the traffic says about who each connection endpoint is. [`Topology`](super::Topology) draws
//! the conclusions.

use foldhash::HashSet;

use super::stable_sources::{StableSourceId, StableSourceIds};
use crate::diameter::overload::LoadType;
use crate::diameter::overload::{Overload, ReportType, SourceField};
use crate::diameter::{Identities, Identity};
use crate::journal::{AnswerPattern, HopAvps, RequestPattern};
use crate::limits;
use crate::net::EndpointId;

/// A name that counts only while nothing contradicts it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Unique {
    #[default]
    Unseen,
    One(Identity),
    Several,
}

impl Unique {
    pub fn and(self, other: Unique) -> Unique {
        match (self, other) {
            (Unique::Unseen, either) | (either, Unique::Unseen) => either,
            _ if self == other => self,
            _ => Unique::Several,
        }
    }

    pub fn name(self) -> Option<Identity> {
        if let Unique::One(name) = self { Some(name) } else { None }
    }
}

/// Where a name was seen.
#[derive(Clone, Copy, Debug)]
pub enum NameSource {
    /// Origin-Host of its CER or CEA.
    Capabilities,
    /// Origin-Host of its DWR, DWA, DPR or DPA.
    Watchdog,
    /// The Route-Record that the next hop gave its requests.
    RouteRecord,
    /// Origin-Host of its requests with no Route-Record.
    Originates,
    /// Origin-Host of its requests whose one Route-Record is that same name.
    SelfRecords,
    /// Origin-Host of its answers.
    Answers,
    /// Origin-Host of its errors to requests that it did not pass on.
    Rejects,
}

/// A SourceID that an endpoint sent and was not seen to receive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SentSource {
    pub name: Identity,
    pub field: SourceField,
    pub application: u32,
    /// The capture holds the copy that the endpoint received, and this was not in it.
    pub added: bool,
}

#[derive(Clone, Debug, Default)]
pub struct EndpointEvidence {
    /// By [`NameSource`]: a name, and whether there was another. That is smaller than [`Unique`]s.
    identities: [Option<Identity>; 7],
    contradicted: [bool; 7],
    pub sends_route_records: bool,
    /// It relays requests with no Route-Record, so their Origin-Host is not its name.
    pub relays_unrecorded: bool,
    /// It was seen to pass a request on, or to have one passed on.
    pub relays: bool,
    /// Every bit of every feature vector and Peer-Algo that it sent.
    pub feature_bits: u64,
    /// The same, of features that it was seen to add or change.
    pub written_bits: u64,
    pub sent_requests: bool,
    /// Some request of its had a Route-Record other than its Origin-Host.
    sent_routed_requests: bool,
    /// Some request of its had features.
    pub announces: bool,
    /// Some request of its had none.
    pub sent_bare_request: bool,
    /// Some answer of its had none, though the request did.
    pub sent_bare_answer: bool,
    /// It sent features with neither the peer bit nor a SourceID.
    pub sent_plain_features: bool,
    pub sent_peer_report: bool,
    pub sent_load: bool,
    pub sent_host_load: bool,
    /// It removed or renumbered a host or realm report that it relayed.
    pub alters_reports: bool,
    /// It relayed a request under the End-to-End Id with which that came.
    pub keeps_end_to_end: bool,
}

impl EndpointEvidence {
    pub fn name_source(&self, name_source: NameSource) -> Unique {
        match self.identities[name_source as usize] {
            _ if self.contradicted[name_source as usize] => Unique::Several,
            name => name.map_or(Unique::Unseen, Unique::One),
        }
    }

    pub fn has_answered(&self) -> bool {
        self.name_source(NameSource::Answers) != Unique::Unseen
    }

    /// Whether it sends messages of other hosts than `own`, as an agent does.
    pub fn acts_for_others(&self, own: Option<Identity>) -> bool {
        let is_foreign = |name_source| match self.name_source(name_source) {
            Unique::Unseen => false,
            Unique::One(name) => own.is_some_and(|own| own != name),
            Unique::Several => true,
        };
        is_foreign(NameSource::Answers)
            || is_foreign(NameSource::Originates)
            || is_foreign(NameSource::SelfRecords)
            || self.sent_routed_requests
    }

    /// Some gateways put their own name in Route-Record. Only a sure name tells them from a first agent.
    pub fn may_relay_requests(&self, sure_name: Option<Identity>) -> bool {
        let recorded = self.name_source(NameSource::SelfRecords);
        self.sent_routed_requests
            || (recorded != Unique::Unseen && (sure_name.is_none() || recorded.name() != sure_name))
    }

    pub fn stated_in_base_messages(&self) -> Option<Identity> {
        self.name_source(NameSource::Capabilities)
            .name()
            .or(self.name_source(NameSource::Watchdog).name())
    }
}

/// What an endpoint's SourceIDs say. Only naming needs it.
#[derive(Clone, Debug, Default)]
pub struct SourceEvidence {
    pub sent: Vec<SentSource>,
    pub stable_sources: StableSourceIds,
}

impl SourceEvidence {
    /// A relay may pass on any number; its own come early.
    const MOST: usize = 64;
}

/// How an identity is used anywhere in the capture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Usage {
    pub destination: bool,
    pub succeeds: bool,
    /// Origin-Host of an answer with a host or realm report.
    pub reports: bool,
    /// Origin-Host of an answer that the capture shows on both sides of an agent.
    pub relayed: bool,
}

#[derive(Clone, Debug, Default)]
pub struct IdentityEvidence {
    endpoints: Vec<EndpointEvidence>,
    sources: Vec<SourceEvidence>,
    usage: Vec<Usage>,
    /// The endpoint where a request arrived, and the endpoint where it left.
    relays: HashSet<(EndpointId, EndpointId)>,
    /// Applications in which some answer has a report or a load.
    pub reporting_applications: HashSet<u32>,
    /// Names that were seen at an endpoint for the first time, until the tracker takes them.
    pub news: Vec<(EndpointId, Identity)>,
    /// Rises with everything that is learnt.
    pub version: u64,
}

impl IdentityEvidence {
    pub fn open(&mut self, endpoints: usize) {
        self.endpoints.resize_with(endpoints, EndpointEvidence::default);
        self.sources.resize_with(endpoints, SourceEvidence::default);

        self.version += 1;
    }

    pub fn of(&self, endpoint: EndpointId) -> &EndpointEvidence {
        &self.endpoints[endpoint.index()]
    }

    pub fn sources(&self, endpoint: EndpointId) -> &SourceEvidence {
        &self.sources[endpoint.index()]
    }

    pub fn usage(&self, name: Identity) -> Usage {
        self.usage.get(name.index()).copied().unwrap_or_default()
    }

    fn usage_mut(&mut self, name: Identity) -> &mut Usage {
        if self.usage.len() <= name.index() {
            self.usage.resize(name.index() + 1, Usage::default());
        }
        &mut self.usage[name.index()]
    }

    #[inline]
    pub fn relays(&self, arrival: EndpointId, departure: EndpointId) -> bool {
        self.relays.contains(&(arrival, departure))
    }

    /// Frees what only naming the nodes needs, once they are named for good.
    pub fn drop_naming_evidence(&mut self) {
        (self.relays, self.sources) = Default::default();
    }

    /// In a fixed order.
    pub fn all_relays(&self) -> Vec<(EndpointId, EndpointId)> {
        let mut relays: Vec<_> = self.relays.iter().copied().collect();
        relays.sort_unstable();
        relays
    }

    #[inline]
    pub fn learn_relay(&mut self, arrival: EndpointId, departure: EndpointId, recorded: bool) {
        if !recorded {
            self.endpoints[departure.index()].relays_unrecorded = true;
        }
        if !self.relays(arrival, departure) {
            self.add_relay(arrival, departure);
        }
    }

    #[inline]
    pub fn learn_kept_end_to_end(&mut self, departure: EndpointId) {
        self.endpoints[departure.index()].keeps_end_to_end = true;
    }

    #[cold]
    fn add_relay(&mut self, arrival: EndpointId, departure: EndpointId) {
        // Past the limit, one pair for each endpoint is enough to group it.
        let has_room = self.relays.len() < limits::RELAY_PAIRS
            || !self.of(arrival).relays
            || !self.of(departure).relays;
        if has_room && self.relays.insert((arrival, departure)) {
            self.endpoints[arrival.index()].relays = true;
            self.endpoints[departure.index()].relays = true;
            self.version += 1;
        }
    }

    #[inline]
    pub fn learn_name(
        &mut self,
        endpoint: EndpointId,
        name_source: NameSource,
        name: Option<Identity>,
    ) {
        let Some(name) = name else { return };
        let evidence = &mut self.endpoints[endpoint.index()];
        let merged = evidence.name_source(name_source).and(Unique::One(name));
        if merged != evidence.name_source(name_source) {
            evidence.contradicted[name_source as usize] =
                evidence.identities[name_source as usize].replace(name).is_some();
            self.news.extend(merged.name().map(|name| (endpoint, name)));
            self.version += 1;
        }
    }

    pub fn learn_request(&mut self, pattern: &RequestPattern, identities: &Identities) {
        self.learn_avps(pattern.sender, pattern.application, &pattern.avps, identities);
        let evidence = &mut self.endpoints[pattern.sender.index()];
        evidence.sent_requests = true;
        evidence.sent_routed_requests |= pattern.avps.routed && !pattern.avps.self_recorded;
        evidence.announces |= pattern.avps.overload.features.is_some();
        evidence.sent_bare_request |= pattern.avps.overload.features.is_none();
        if !pattern.avps.routed
            && pattern.avps.received.is_none()
            && pattern.avps.overload.damage.is_none()
        {
            self.learn_name(pattern.sender, NameSource::Originates, pattern.avps.origin_host);
        }
        if let Some(host) = pattern.destination_host {
            self.usage_mut(host).destination = true;
        }
    }

    pub fn learn_answer(&mut self, pattern: &AnswerPattern, identities: &Identities) {
        let AnswerPattern { sender, avps, result, .. } = pattern;
        self.learn_avps(*sender, pattern.application, avps, identities);
        self.learn_name(*sender, NameSource::Answers, avps.origin_host);
        self.endpoints[sender.index()].sent_bare_answer |= avps.overload.features.is_none()
            && pattern.request.as_ref().is_some_and(|request| request.overload.features.is_some());
        if result.is_failure() && pattern.request.is_some() && !pattern.passed_on {
            self.learn_name(*sender, NameSource::Rejects, avps.origin_host);
        }
        if let Some(host) = avps.origin_host {
            let usage = self.usage_mut(host);
            usage.reports |= avps.overload.reports.iter().any(|report| report.is_end_to_end());
            usage.succeeds |= !result.is_failure();
            usage.relayed |= avps
                .received
                .as_ref()
                .is_some_and(|copy| copy.hidden_origin.is_none() || !result.is_failure());
        }
    }

    fn learn_avps(
        &mut self,
        endpoint: EndpointId,
        application: u32,
        avps: &HopAvps,
        identities: &Identities,
    ) {
        self.version += 1;
        let (evidence, overload) = (&mut self.endpoints[endpoint.index()], &avps.overload);
        evidence.sends_route_records |= avps.routed;
        evidence.sent_host_load |= overload.loads_of(LoadType::HOST).next().is_some();
        let kept =
            avps.reports().filter(|&(report, is_kept)| is_kept && report.is_end_to_end()).count();
        evidence.alters_reports |= avps.copy().is_some_and(|copy| {
            copy.reports.iter().filter(|report| report.is_end_to_end()).count() > kept
        });
        let bits = |message: &Overload| {
            message.features.map_or(0, |features| features.bits() | features.peer_algo.unwrap_or(0))
        };
        evidence.feature_bits |= bits(overload);
        evidence.sent_plain_features |= overload
            .features
            .is_some_and(|features| !features.has_peer_bit() && features.source.is_none());
        evidence.sent_peer_report |= overload.reports_of(ReportType::PEER).next().is_some();
        evidence.written_bits |= avps.copy().map_or(0, |copy| bits(overload) & !bits(copy));
        evidence.sent_load |= overload
            .loads
            .iter()
            .any(|load| avps.copy().is_none_or(|copy| !copy.loads.contains(load)));
        if !overload.reports.is_empty() || !overload.loads.is_empty() {
            self.reporting_applications.insert(application);
        }
        if overload.damage.is_some() {
            return;
        }
        let label = avps.origin_host.map(|host| identities.first_label(host));
        let (sources, mut present) =
            (&mut self.sources[endpoint.index()], StableSourceIds::default());
        for (field, name) in overload.peer_sources() {
            let is_distinct =
                Some(name) != avps.origin_host && Some(name) != label && !avps.is_in_route(name);
            present.push(StableSourceId { field, name, is_distinct });
            let source = SentSource { name, field, application, added: avps.adds_source(name) };
            let may_be_own = source.added || (avps.received.is_none() && !avps.is_in_route(name));
            if may_be_own
                && sources.sent.len() < SourceEvidence::MOST
                && !sources.sent.contains(&source)
            {
                sources.sent.reserve_exact(1);
                sources.sent.push(source);
                self.news.push((endpoint, name));
            }
        }
        sources.stable_sources.keep_common(&present);
    }
}
