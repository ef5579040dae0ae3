//! Names a group of endpoints from the best evidence that it has.

use foldhash::HashSet;

use super::evidence::SourceEvidence;
use super::evidence::{EndpointEvidence, IdentityEvidence, NameSource, Unique};
use super::stable_sources::StableSourceIds;
use crate::diameter::Identity;
use crate::diameter::overload::SourceField;
use crate::net::EndpointId;

/// How a name is known, best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Basis {
    User,
    Capabilities,
    Watchdog,
    RouteRecord,
    /// The Origin-Host of requests that have no Route-Record.
    Originator,
    /// An agent seen on both sides wrote it.
    Shown,
    /// An endpoint seen on one link bears it, but may be a relay with that node behind it.
    Guessed,
}

impl Basis {
    pub fn is_inferred(self) -> bool {
        self > Basis::RouteRecord
    }

    pub fn name(self) -> &'static str {
        [
            "configuration",
            "capabilities",
            "watchdog",
            "route-record",
            "origin-host",
            "shown",
            "guessed",
        ][self as usize]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Naming {
    pub basis: Basis,
    pub name: Identity,
}

fn on(basis: Basis) -> impl Fn(Identity) -> Naming {
    move |name| Naming { basis, name }
}

pub fn stated(
    endpoint: &EndpointEvidence,
    sources: &SourceEvidence,
    by_user: Option<Identity>,
) -> Option<Naming> {
    let recorded = endpoint.name_source(NameSource::RouteRecord);
    let originates = if endpoint.relays_unrecorded {
        Unique::Unseen
    } else {
        endpoint.name_source(NameSource::Originates)
    };
    let by_route = if recorded == Unique::Unseen { Basis::Originator } else { Basis::RouteRecord };
    by_user
        .map(on(Basis::User))
        .or(endpoint.name_source(NameSource::Capabilities).name().map(on(Basis::Capabilities)))
        .or(endpoint.name_source(NameSource::Watchdog).name().map(on(Basis::Watchdog)))
        .or(recorded.and(originates).name().map(on(by_route)))
        .or_else(|| {
            gateway(endpoint, sources)
                .filter(|_| recorded == Unique::Unseen)
                .map(on(Basis::Originator))
        })
}

/// The name of an endpoint that puts its own in Route-Record, unless anything shows it to be an agent.
fn gateway(endpoint: &EndpointEvidence, sources: &SourceEvidence) -> Option<Identity> {
    let name = endpoint.name_source(NameSource::SelfRecords).name()?;
    let is_agent = endpoint.relays
        || endpoint.acts_for_others(Some(name))
        || sources.sent.iter().any(|source| source.name != name);
    (!is_agent).then_some(name)
}

fn unique(
    endpoints: &[EndpointId],
    evidence: &IdentityEvidence,
    name_source: NameSource,
) -> Option<Identity> {
    endpoints
        .iter()
        .fold(Unique::Unseen, |unique, &endpoint| {
            unique.and(evidence.of(endpoint).name_source(name_source))
        })
        .name()
}

/// For an agent seen on both sides. `taken` has the names of other nodes.
pub fn shown(
    endpoints: &[EndpointId],
    evidence: &IdentityEvidence,
    taken: &HashSet<Identity>,
) -> Option<Naming> {
    let sources = endpoints.iter().flat_map(|&endpoint| &evidence.sources(endpoint).sent);
    let written = sources
        .filter(|source| source.added && !taken.contains(&source.name))
        .min_by_key(|source| source.field);
    let rejects = unique(endpoints, evidence, NameSource::Rejects).filter(|&name| {
        let usage = evidence.usage(name);
        !taken.contains(&name) && !usage.destination && !usage.succeeds
    });
    written.map(|source| source.name).or(rejects).map(on(Basis::Shown))
}

/// For a node that is not seen to relay. Also says whether a SourceID gave the name.
pub fn guessed(
    endpoints: &[EndpointId],
    evidence: &IdentityEvidence,
    taken: &HashSet<Identity>,
) -> Option<(Naming, bool)> {
    let mut common = StableSourceIds::default();
    endpoints
        .iter()
        .for_each(|&endpoint| common.keep_common(&evidence.sources(endpoint).stable_sources));
    let fields = [SourceField::Features, SourceField::Report, SourceField::Load];
    let by_source = fields.into_iter().find_map(|field| {
        let candidates = common
            .of(field)
            .filter(|constant| constant.is_distinct && !taken.contains(&constant.name));
        candidates
            .fold(Unique::Unseen, |unique, constant| unique.and(Unique::One(constant.name)))
            .name()
    });
    let unrouted = !endpoints.iter().any(|&endpoint| evidence.of(endpoint).sends_route_records);
    let by_origin = unique(endpoints, evidence, NameSource::Answers)
        .filter(|name| unrouted && !taken.contains(name));
    by_source.or(by_origin).map(|name| (on(Basis::Guessed)(name), by_source.is_some()))
}
