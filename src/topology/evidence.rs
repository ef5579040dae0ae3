//! What the traffic says about who each connection end is. [`Topology`](super::Topology) draws
//! the conclusions.

use foldhash::HashSet;

use super::stable_sources::{Constant, Constants};
use crate::diameter::overload::{Overload, ReportType, SourceField};
use crate::diameter::{Name, Names};
use crate::journal::{AnswerShape, Leg, RequestShape};
use crate::limits;
use crate::net::End;

/// A name that counts only while nothing contradicts it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Sole {
    #[default]
    Unseen,
    One(Name),
    Several,
}

impl Sole {
    pub fn and(self, other: Sole) -> Sole {
        match (self, other) {
            (Sole::Unseen, either) | (either, Sole::Unseen) => either,
            _ if self == other => self,
            _ => Sole::Several,
        }
    }

    pub fn name(self) -> Option<Name> {
        if let Sole::One(name) = self { Some(name) } else { None }
    }
}

/// Where a name was seen.
#[derive(Clone, Copy, Debug)]
pub enum Hint {
    /// Origin-Host of its CER or CEA.
    Capabilities,
    /// Origin-Host of its DWR, DWA, DPR or DPA.
    Watchdog,
    /// The Route-Record that the next hop gave its requests.
    RouteRecord,
    /// Origin-Host of its requests with no Route-Record.
    Originates,
    /// Origin-Host of its answers.
    Answers,
    /// Origin-Host of its errors to requests that it did not pass on.
    Rejects,
}

/// A SourceID that an end sent and was not seen to receive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SentSource {
    pub name: Name,
    pub field: SourceField,
    pub application: u32,
    /// The capture holds the copy that the end received, and this was not in it.
    pub added: bool,
}

#[derive(Clone, Debug, Default)]
pub struct EndClues {
    /// By [`Hint`]: a name, and whether there was another. That is smaller than [`Sole`]s.
    names: [Option<Name>; 6],
    contradicted: [bool; 6],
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
    pub sent_routed_requests: bool,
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
}

impl EndClues {
    pub fn hint(&self, hint: Hint) -> Sole {
        match self.names[hint as usize] {
            _ if self.contradicted[hint as usize] => Sole::Several,
            name => name.map_or(Sole::Unseen, Sole::One),
        }
    }

    pub fn has_answered(&self) -> bool {
        self.hint(Hint::Answers) != Sole::Unseen
    }

    /// Whether it sends messages of other hosts than `own`, as an agent does.
    pub fn acts_for_others(&self, own: Option<Name>) -> bool {
        let is_foreign = |hint| match self.hint(hint) {
            Sole::Unseen => false,
            Sole::One(name) => own.is_some_and(|own| own != name),
            Sole::Several => true,
        };
        is_foreign(Hint::Answers) || is_foreign(Hint::Originates) || self.sent_routed_requests
    }

    pub fn stated_in_base_messages(&self) -> Option<Name> {
        self.hint(Hint::Capabilities).name().or(self.hint(Hint::Watchdog).name())
    }
}

/// What an end's SourceIDs say. Only naming needs it.
#[derive(Clone, Debug, Default)]
pub struct SourceClues {
    pub sent: Vec<SentSource>,
    pub constants: Constants,
}

impl SourceClues {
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
pub struct Clues {
    ends: Vec<EndClues>,
    sources: Vec<SourceClues>,
    usage: Vec<Usage>,
    /// The end where a request arrived, and the end where it left.
    relays: HashSet<(End, End)>,
    /// Applications in which some answer has a report or a load.
    pub reporting_applications: HashSet<u32>,
    /// Names that were seen at an end for the first time, until the tracker takes them.
    pub news: Vec<(End, Name)>,
    /// Rises with everything that is learnt.
    pub version: u64,
}

impl Clues {
    pub fn open(&mut self, ends: usize) {
        self.ends.resize_with(ends, EndClues::default);
        self.sources.resize_with(ends, SourceClues::default);

        self.version += 1;
    }

    pub fn end(&self, end: End) -> &EndClues {
        &self.ends[end.index()]
    }

    pub fn sources(&self, end: End) -> &SourceClues {
        &self.sources[end.index()]
    }

    pub fn usage(&self, name: Name) -> Usage {
        self.usage.get(name.index()).copied().unwrap_or_default()
    }

    fn usage_mut(&mut self, name: Name) -> &mut Usage {
        if self.usage.len() <= name.index() {
            self.usage.resize(name.index() + 1, Usage::default());
        }
        &mut self.usage[name.index()]
    }

    #[inline]
    pub fn relays(&self, arrival: End, departure: End) -> bool {
        self.relays.contains(&(arrival, departure))
    }

    /// Frees what only naming the nodes needs, once they are named for good.
    pub fn drop_naming_clues(&mut self) {
        (self.relays, self.sources) = Default::default();
    }

    /// In a fixed order.
    pub fn all_relays(&self) -> Vec<(End, End)> {
        let mut relays: Vec<_> = self.relays.iter().copied().collect();
        relays.sort_unstable();
        relays
    }

    #[inline]
    pub fn learn_relay(&mut self, arrival: End, departure: End, recorded: bool) {
        if !recorded {
            self.ends[departure.index()].relays_unrecorded = true;
        }
        if !self.relays(arrival, departure) {
            self.add_relay(arrival, departure);
        }
    }

    #[cold]
    fn add_relay(&mut self, arrival: End, departure: End) {
        // Past the limit, one pair for each end is enough to group it.
        let has_room = self.relays.len() < limits::PATTERNS
            || !self.end(arrival).relays
            || !self.end(departure).relays;
        if has_room && self.relays.insert((arrival, departure)) {
            self.ends[arrival.index()].relays = true;
            self.ends[departure.index()].relays = true;
            self.version += 1;
        }
    }

    #[inline]
    pub fn learn_name(&mut self, end: End, hint: Hint, name: Option<Name>) {
        let Some(name) = name else { return };
        let clues = &mut self.ends[end.index()];
        let merged = clues.hint(hint).and(Sole::One(name));
        if merged != clues.hint(hint) {
            clues.contradicted[hint as usize] = clues.names[hint as usize].replace(name).is_some();
            self.news.extend(merged.name().map(|name| (end, name)));
            self.version += 1;
        }
    }

    pub fn learn_request(&mut self, shape: &RequestShape, names: &Names) {
        self.learn_leg(shape.sender, shape.application, &shape.leg, names);
        let clues = &mut self.ends[shape.sender.index()];
        clues.sent_requests = true;
        clues.sent_routed_requests |= shape.leg.routed;
        clues.announces |= shape.leg.content.features.is_some();
        clues.sent_bare_request |= shape.leg.content.features.is_none();
        if !shape.leg.routed && shape.leg.received.is_none() && shape.leg.content.damage.is_none() {
            self.learn_name(shape.sender, Hint::Originates, shape.leg.origin_host);
        }
        if let Some(host) = shape.destination_host {
            self.usage_mut(host).destination = true;
        }
    }

    pub fn learn_answer(&mut self, shape: &AnswerShape, names: &Names) {
        let AnswerShape { sender, leg, result, .. } = shape;
        self.learn_leg(*sender, shape.application, leg, names);
        self.learn_name(*sender, Hint::Answers, leg.origin_host);
        self.ends[sender.index()].sent_bare_answer |= leg.content.features.is_none()
            && shape.request.as_ref().is_some_and(|request| request.content.features.is_some());
        if result.is_failure() && shape.request.is_some() && !shape.passed_on {
            self.learn_name(*sender, Hint::Rejects, leg.origin_host);
        }
        if let Some(host) = leg.origin_host {
            let usage = self.usage_mut(host);
            usage.reports |= leg.content.reports.iter().any(|report| report.is_end_to_end());
            usage.succeeds |= !result.is_failure();
            usage.relayed |= leg
                .received
                .as_ref()
                .is_some_and(|copy| copy.hidden_origin.is_none() || !result.is_failure());
        }
    }

    fn learn_leg(&mut self, end: End, application: u32, leg: &Leg, names: &Names) {
        self.version += 1;
        let (clues, content) = (&mut self.ends[end.index()], &leg.content);
        clues.sends_route_records |= leg.routed;
        let bits = |message: &Overload| {
            message.features.map_or(0, |features| features.bits() | features.peer_algo.unwrap_or(0))
        };
        clues.feature_bits |= bits(content);
        clues.sent_plain_features |= content
            .features
            .is_some_and(|features| !features.has_peer_bit() && features.source.is_none());
        clues.sent_peer_report |= content.reports_of(ReportType::PEER).next().is_some();
        clues.written_bits |= leg.copy().map_or(0, |copy| bits(content) & !bits(copy));
        clues.sent_load |= content
            .loads
            .iter()
            .any(|load| leg.copy().is_none_or(|copy| !copy.loads.contains(load)));
        if !content.reports.is_empty() || !content.loads.is_empty() {
            self.reporting_applications.insert(application);
        }
        if content.damage.is_some() {
            return;
        }
        let label = leg.origin_host.map(|host| names.first_label(host));
        let (sources, mut present) = (&mut self.sources[end.index()], Constants::default());
        for (field, name) in content.peer_sources() {
            let is_distinct =
                Some(name) != leg.origin_host && Some(name) != label && !leg.is_in_route(name);
            present.push(Constant { field, name, is_distinct });
            let source = SentSource { name, field, application, added: leg.adds_source(name) };
            let may_be_own = source.added || (leg.received.is_none() && !leg.is_in_route(name));
            if may_be_own
                && sources.sent.len() < SourceClues::MOST
                && !sources.sent.contains(&source)
            {
                sources.sent.reserve_exact(1);
                sources.sent.push(source);
                self.news.push((end, name));
            }
        }
        sources.constants.keep_common(&present);
    }
}
