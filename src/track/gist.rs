//! What the tracker works out once for each kind of message.

use std::cell::Cell;
use std::hash::BuildHasher;

use foldhash::quality::RandomState;

use crate::diameter::codes::command::is_peer_control;
use crate::diameter::overload::{Algorithm, Damage};
use crate::diameter::{Name, Names, ResultCode};
use crate::extract::Digest;
use crate::journal::{Leg, Loads, Received};
use crate::limits;
use crate::measure::CommandId;

/// The fields repeat what each message needs of the digest. There are thousands of kinds, and so
/// few of them fit the processor's cache that every line counts.
pub struct Gist {
    whole: Box<Whole>,
    /// Hashes of its leg, and of all that this message alone gives to a shape.
    pub leg_hash: u64,
    pub shape_hash: u64,
    /// The serial numbers of the content as it is, and of its anonymous form.
    serial: u64,
    pub anonymous_serial: u64,
    /// Those of the first message of its kind.
    pub loads: Loads,
    pub command: u32,
    pub command_id: Cell<Option<CommandId>>,
    pub origin_host: Option<Name>,
    pub destination_host: Option<Name>,
    pub destination_realm: Option<Name>,
    features_source: Option<Name>,
    /// Its last Route-Record: the peer from which its sender had it.
    pub previous_hop: Option<Name>,
    /// The first SourceIDs in the content.
    sources: [Option<Name>; 3],
    has_more_sources: bool,
    pub result: ResultCode,
    pub route_length: u8,
    pub is_request: bool,
    pub is_retransmitted: bool,
    /// It is no CER, DWR or DPR, nor an answer to one.
    pub is_judged: bool,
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
    leg: Leg,
}

impl Gist {
    pub fn new(digest: Digest, renegotiated: bool, names: &Names, hasher: &RandomState) -> Gist {
        let (content, header) = (&digest.content, digest.header);
        let mut leg = Leg::new(&digest, names);
        leg.renegotiated = renegotiated;
        let (leg_hash, has_reports) = (hasher.hash_one(&leg), !content.reports.is_empty());
        let realm = digest.origin_realm.filter(|_| has_reports || !header.is_request());
        let own = (leg_hash, header.application, realm);
        let shape_hash = if header.is_request() {
            let destination = (digest.destination_host, digest.destination_realm);
            hasher.hash_one((own, destination, digest.class, digest.priority))
        } else {
            hasher.hash_one((own, digest.result, header.is_error()))
        };
        let is_rate = |report| content.algorithm_of(report) == Some(Algorithm::Rate);
        let mut sources = content.sources();
        Gist {
            leg_hash,
            shape_hash,
            sources: std::array::from_fn(|_| sources.next()),
            has_more_sources: sources.count() > 0,
            features_source: content.features_source(),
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
            serial: content.serial(),
            anonymous_serial: content.anonymous().serial(),
            previous_hop: digest.route.last().copied().flatten(),
            route_length: digest.route.len() as u8,
            is_judged: !is_peer_control(header.command),
            is_cut: content.damage == Some(Damage::Cut),
            has_features: content.features.is_some(),
            has_reports,
            has_loads: !digest.loads.is_empty(),
            has_rate_report: content.reports.iter().any(is_rate),
            is_overfull: content.damage.is_some()
                && content.reports.len() + content.loads.len() >= limits::REPORTS_PER_MESSAGE,
            command_id: Cell::new(None),
            whole: Box::new(Whole { digest, leg }),
        }
    }

    pub fn digest(&self) -> &Digest {
        &self.whole.digest
    }

    /// Its leg, beside the copy that its sender received.
    pub fn leg(&self, copy: Option<&Gist>) -> Leg {
        let received = copy.map(|copy| {
            let content = &copy.digest().content;
            let content = if self.keeps_source_of(copy) { content } else { content.anonymous() };
            Received { hidden_origin: self.hidden_origin(copy), content: content.clone() }
        });
        let mut leg = self.whole.leg.clone();
        leg.received = received;
        leg
    }

    /// Two words that differ where the received parts of two legs do.
    #[inline(always)]
    pub fn received_words(&self, copy: Option<&Gist>) -> (u64, u64) {
        let Some(copy) = copy else { return (0, 0) };
        let serial = if self.keeps_source_of(copy) { copy.serial } else { copy.anonymous_serial };
        (serial, Name::word(self.hidden_origin(copy)))
    }

    #[inline(always)]
    fn keeps_source_of(&self, copy: &Gist) -> bool {
        copy.features_source.is_some_and(|source| self.names(source))
    }

    #[inline(always)]
    fn names(&self, source: Name) -> bool {
        self.sources.iter().fold(false, |found, &own| found | (own == Some(source)))
            || (self.has_more_sources && self.digest().content.sources().any(|own| own == source))
    }

    #[inline(always)]
    fn hidden_origin(&self, copy: &Gist) -> Option<Name> {
        copy.origin_host.filter(|&host| {
            Some(host) != self.origin_host && (!self.is_request || self.names(host))
        })
    }
}
