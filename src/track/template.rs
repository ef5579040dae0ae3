//! What the tracker works out once for each kind of message.

use std::cell::Cell;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use crate::diameter::codes::command::is_peer_control;
use crate::diameter::overload::{Algorithm, DecodeError};
use crate::diameter::{Identities, Identity, ResultCode};
use crate::extract::Digest;
use crate::journal::{HopAvps, Inbound, Loads};
use crate::limits;
use crate::measure::CommandId;

/// The fields repeat what each message needs of the digest. There are thousands of kinds, and so
/// few of them fit the processor's cache that every line counts.
pub struct Template {
    whole: Box<Whole>,
    /// Hashes of its leg, and of all that this message alone gives to a pattern.
    pub avps_hash: u64,
    pub pattern_hash: u64,
    /// The serial numbers of the content as it is, and of its anonymous form.
    serial: u64,
    pub anonymous_serial: u64,
    /// Those of the first message of its kind.
    pub loads: Loads,
    pub command: u32,
    pub command_id: Cell<Option<CommandId>>,
    pub origin_host: Option<Identity>,
    pub destination_host: Option<Identity>,
    pub destination_realm: Option<Identity>,
    features_source: Option<Identity>,
    /// Its last Route-Record: the peer from which its sender had it.
    pub previous_hop: Option<Identity>,
    /// The first SourceIDs in the content.
    sources: [Option<Identity>; 3],
    has_more_sources: bool,
    pub result: ResultCode,
    pub route_length: u8,
    pub is_request: bool,
    pub is_retransmitted: bool,
    /// It is no CER, DWR or DPR, nor an answer to one.
    pub is_application: bool,
    pub is_truncated: bool,
    pub is_cut: bool,
    pub has_origin_state: bool,
    pub has_features: bool,
    pub has_reports: bool,
    pub has_loads: bool,
    pub has_rate_report: bool,
    /// It has more reports and loads than are read.
    pub is_overfull: bool,
}

struct Whole {
    digest: Digest,
    /// Its leg where no earlier copy is known.
    avps: HopAvps,
}

impl Template {
    pub fn new(
        digest: Digest,
        renegotiated: bool,
        identities: &Identities,
        hasher: &RandomState,
    ) -> Template {
        let (overload, header) = (&digest.overload, digest.header);
        let mut avps = HopAvps::new(&digest, identities);
        avps.renegotiated = renegotiated;
        let (avps_hash, has_reports) = (hasher.hash_one(&avps), !overload.reports.is_empty());
        let realm = digest.origin_realm.filter(|_| has_reports || !header.is_request());
        let own = (avps_hash, header.application, realm);
        let pattern_hash = if header.is_request() {
            let destination = (digest.destination_host, digest.destination_realm);
            hasher.hash_one((own, destination, digest.class, digest.priority))
        } else {
            hasher.hash_one((own, digest.result, header.is_error()))
        };
        let is_rate = |report| overload.algorithm_of(report) == Some(Algorithm::Rate);
        let mut sources = overload.sources();
        Template {
            avps_hash,
            pattern_hash,
            sources: std::array::from_fn(|_| sources.next()),
            has_more_sources: sources.count() > 0,
            features_source: overload.features_source(),
            loads: Loads::new(&digest.loads),
            command: header.command,
            origin_host: digest.origin_host,
            destination_host: digest.destination_host,
            destination_realm: digest.destination_realm,
            result: digest.result,
            is_request: header.is_request(),
            is_retransmitted: header.is_retransmitted(),
            is_truncated: digest.is_truncated,
            has_origin_state: digest.origin_state.is_some(),
            serial: overload.serial(),
            anonymous_serial: overload.anonymous().serial(),
            previous_hop: digest.route.last().copied().flatten(),
            route_length: digest.route.len() as u8,
            is_application: !is_peer_control(header.command),
            is_cut: overload.damage == Some(DecodeError::Cut),
            has_features: overload.features.is_some(),
            has_reports,
            has_loads: !digest.loads.is_empty(),
            has_rate_report: overload.reports.iter().any(is_rate),
            is_overfull: overload.damage.is_some()
                && overload.reports.len() + overload.loads.len() >= limits::REPORTS_PER_MESSAGE,
            command_id: Cell::new(None),
            whole: Box::new(Whole { digest, avps }),
        }
    }

    pub fn digest(&self) -> &Digest {
        &self.whole.digest
    }

    /// Its leg, beside the copy that its sender received.
    pub fn avps(&self, copy: Option<&Template>) -> HopAvps {
        let received = copy.map(|copy| {
            let overload = &copy.digest().overload;
            let overload = if self.keeps_source_of(copy) { overload } else { overload.anonymous() };
            Inbound { hidden_origin: self.hidden_origin(copy), overload: overload.clone() }
        });
        let mut avps = self.whole.avps.clone();
        avps.received = received;
        avps
    }

    /// Two words that differ where the received parts of two legs do.
    #[inline(always)]
    pub fn received_words(&self, copy: Option<&Template>) -> (u64, u64) {
        let Some(copy) = copy else { return (0, 0) };
        let serial = if self.keeps_source_of(copy) { copy.serial } else { copy.anonymous_serial };
        (serial, Identity::word(self.hidden_origin(copy)))
    }

    #[inline(always)]
    fn keeps_source_of(&self, copy: &Template) -> bool {
        copy.features_source.is_some_and(|source| self.names(source))
    }

    #[inline(always)]
    fn names(&self, source: Identity) -> bool {
        self.sources.iter().fold(false, |found, &own| found | (own == Some(source)))
            || (self.has_more_sources && self.digest().overload.sources().any(|own| own == source))
    }

    #[inline(always)]
    fn hidden_origin(&self, copy: &Template) -> Option<Identity> {
        copy.origin_host.filter(|&host| {
            Some(host) != self.origin_host && (!self.is_request || self.names(host))
        })
    }
}
