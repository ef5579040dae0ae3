//! A message on one hop, with its nodes known: where each of its values came from.

use crate::diameter::Header;
use crate::diameter::Identity;
use crate::diameter::overload::{Load, LoadType, Overload, Report};
use crate::journal::{AnswerPattern, HopAvps, RequestPattern};
use crate::net::EndpointId;
use crate::topology::{NetworkView, Node, NodeId};

/// What the capture shows of a message before this hop.
#[derive(Clone, Copy, Debug)]
pub enum Provenance<'a> {
    /// Nothing, since the sender made it.
    Nothing,
    /// The copy that the sender received.
    Copy(&'a Overload),
    /// It was, or may have been, relayed from a hop outside the capture.
    Outside,
    /// The capture has that hop, but not this message on it.
    Lost,
}

/// The first node to send a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Author {
    pub node: NodeId,
    /// The capture shows it, with no hop missing.
    pub seen: bool,
}

/// What tells a value's author when the earlier hop is outside the capture.
#[derive(Clone, Copy, Debug)]
pub enum Attribution {
    /// It travels end to end, so the answer's Origin-Host wrote it.
    Origin,
    /// Only this SourceID, if it names the sender.
    Source(Option<Identity>),
}

impl Attribution {
    pub fn of_report(report: &Report) -> Attribution {
        if report.is_end_to_end() {
            Attribution::Origin
        } else {
            Attribution::Source(report.source)
        }
    }
}

/// Whether a SourceID names the node that sent it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceMatch {
    Own,
    /// Nothing speaks against it, but the sender may be a relay.
    Presumed,
    Foreign,
}

#[derive(Clone, Copy)]
pub struct Hop<'a> {
    pub network: &'a NetworkView<'a>,
    pub sender: EndpointId,
    pub node: &'a Node,
    pub application: u32,
    pub avps: &'a HopAvps,
    pub overload: &'a Overload,
    pub provenance: Provenance<'a>,
    /// `None` for a request.
    pub answer: Option<&'a AnswerPattern>,
}

impl<'a> Hop<'a> {
    pub fn of_request(network: &'a NetworkView<'a>, pattern: &'a RequestPattern) -> Hop<'a> {
        Hop::new(network, pattern.sender, pattern.application, &pattern.avps, None)
    }

    pub fn of_answer(network: &'a NetworkView<'a>, pattern: &'a AnswerPattern) -> Hop<'a> {
        Hop::new(network, pattern.sender, pattern.application, &pattern.avps, Some(pattern))
    }

    fn new(
        network: &'a NetworkView<'a>,
        sender: EndpointId,
        application: u32,
        avps: &'a HopAvps,
        answer: Option<&'a AnswerPattern>,
    ) -> Hop<'a> {
        let node = network.topology.node(sender);
        let is_origin =
            avps.origin_host.is_some() && avps.origin_host == node.name() && !node.is_guessed();
        let provenance = match (&avps.received, avps.copy(), answer) {
            (Some(_), Some(copy), _) if !network.topology.is_beside_hidden_hop(sender) => {
                Provenance::Copy(copy)
            }
            (Some(_), ..) => Provenance::Lost,
            (None, _, Some(answer))
                if node.relays
                    && avps.origin_host.is_some_and(|host| {
                        network.evidence.usage(host).relayed
                            || (answer.passed_on
                                && !is_origin
                                && network.topology.is_other_node(sender, host))
                    }) =>
            {
                Provenance::Lost
            }
            (None, _, Some(_)) if is_origin => Provenance::Nothing,
            (None, _, None)
                if is_origin && !avps.routed && !network.evidence.of(sender).relays_unrecorded =>
            {
                Provenance::Nothing
            }
            (None, _, None)
                if avps.self_recorded
                    && !node.relays
                    && !network.evidence.of(sender).may_relay_requests(node.sure_name()) =>
            {
                Provenance::Nothing
            }
            (None, ..) => Provenance::Outside,
        };
        Hop {
            network,
            sender,
            node,
            application,
            avps,
            overload: &avps.overload,
            provenance,
            answer,
        }
    }

    pub fn receiver(&self) -> &'a Node {
        self.network.topology.node(self.sender.peer())
    }

    /// The request that this answers, if it was captured.
    pub fn request(&self) -> Option<Hop<'a>> {
        let avps = self.answer?.request.as_ref()?;
        Some(Hop::new(self.network, self.sender.peer(), self.application, avps, None))
    }

    /// The same, if all of it could be read, so that what it lacks is really missing.
    pub fn whole_request(&self) -> Option<Hop<'a>> {
        self.request().filter(|request| request.overload.damage.is_none())
    }

    pub fn copy(&self) -> Option<&'a Overload> {
        if let Provenance::Copy(copy) = self.provenance { Some(copy) } else { None }
    }

    pub fn sender_as_author(&self) -> Author {
        Author { node: self.node.id, seen: true }
    }

    /// Who brought something into this message, if this is the hop to hold it against them.
    /// `inherited` says whether a received copy had it already.
    pub fn author(
        &self,
        attribution: Attribution,
        inherited: impl FnOnce(&Overload) -> bool,
    ) -> Option<Author> {
        match (self.provenance, attribution) {
            (Provenance::Nothing, _) => Some(self.sender_as_author()),
            (Provenance::Copy(copy), _) => (!inherited(copy)).then(|| self.sender_as_author()),
            (Provenance::Outside, Attribution::Origin) if self.answer.is_some() => Some(Author {
                node: self.network.topology.named(self.avps.origin_host?),
                seen: false,
            }),
            // An agent that we see on both sides may have passed on the fault beside its name.
            (Provenance::Outside, Attribution::Source(Some(source)))
                if self.is_named(source) && !self.node.relays =>
            {
                Some(Author { node: self.node.id, seen: false })
            }
            _ => None,
        }
    }

    pub fn features_attribution(&self) -> Attribution {
        Attribution::Source(self.overload.features_source())
    }

    pub fn load_attribution(&self, load: &Load) -> Attribution {
        let from_origin = match load.kind {
            Some(kind) if kind.is_known() => kind == LoadType::HOST,
            _ => load.source.is_some() && load.source == self.avps.origin_host,
        };
        if from_origin { Attribution::Origin } else { Attribution::Source(load.source) }
    }

    /// Whether this is a name of the sender's.
    pub fn is_named(&self, name: Identity) -> bool {
        self.node.name() == Some(name) || self.node.aliases.contains(&name)
    }

    /// Whether this is just what the sender's peers know it as. A name that is inferred from a
    /// SourceID, and has one label where the message's Origin-Host has several, is likely cut short.
    pub fn is_full_name(&self, name: Identity) -> bool {
        let is_qualified = |name| self.text(name).contains('.');
        let is_cut_short = self.network.topology.is_inferred(self.node.id)
            && !is_qualified(name)
            && self.avps.origin_host.is_some_and(is_qualified);
        self.node.name() == Some(name) && !is_cut_short
    }

    pub fn source_match(&self, source: Identity) -> SourceMatch {
        let topology = self.network.topology;
        if self.is_named(source) {
            return if self.node.is_guessed() { SourceMatch::Presumed } else { SourceMatch::Own };
        }
        let written = match self.provenance {
            Provenance::Nothing => true,
            Provenance::Copy(_) => self.avps.adds_source(source),
            Provenance::Outside | Provenance::Lost => false,
        };
        if written && !topology.contradicts(self.sender, source, self.network.identities) {
            return SourceMatch::Own;
        }

        let anothers = self.avps.is_in_route(source) || topology.is_other_node(self.sender, source);
        if self.node.is_doubtful() && !self.node.named_by_source && !anothers {
            SourceMatch::Presumed
        } else {
            SourceMatch::Foreign
        }
    }

    /// Whether the vector has the peer bit and the SourceID names this hop's sender.
    pub fn shows_peer_support(&self) -> bool {
        self.overload.features.is_some_and(|features| features.has_peer_bit())
            && self
                .overload
                .features_sources()
                .any(|source| self.source_match(source) != SourceMatch::Foreign)
    }

    /// The same, with no doubt about whom the SourceID names.
    pub fn surely_shows_peer_support(&self) -> bool {
        self.shows_peer_support()
            && self.overload.features_sources().all(|source| self.is_named(source))
    }

    /// Whether the sender wrote or changed this request's features, which makes it a reacting node.
    pub fn wrote_features(&self) -> bool {
        let Some(features) = self.overload.features else { return false };
        match self.provenance {
            Provenance::Nothing => true,
            Provenance::Copy(copy) => copy
                .features
                .is_none_or(|old| (old.bits(), old.source) != (features.bits(), features.source)),
            Provenance::Outside if !self.avps.routed && !self.node.relays => true,
            Provenance::Outside | Provenance::Lost => features
                .source
                .is_some_and(|source| self.source_match(source) != SourceMatch::Foreign),
        }
    }

    /// Whether the sender is seen to pass on a SourceID that is not its own. `in_copy` finds it
    /// in the received copy; without one, it must name a node that is surely behind the sender.
    pub fn passes_on(
        &self,
        source: Identity,
        in_copy: impl FnOnce(&Overload) -> bool,
    ) -> Option<Author> {
        let behind = Some(source) == self.avps.origin_host || self.avps.is_in_route(source);
        let passed = match self.provenance {
            _ if self.is_named(source) => false,
            Provenance::Copy(copy) => in_copy(copy),
            Provenance::Outside if self.node.is_guessed() => {
                behind && self.overload.sources().any(|other| self.is_named(other))
            }
            Provenance::Outside if self.node.naming.is_some() => {
                behind || self.network.topology.is_other_node(self.sender, source)
            }
            _ => false,
        };
        passed.then(|| self.sender_as_author())
    }

    /// Whether this answer is an error from a Diameter stack or an agent, which may well leave
    /// out what the application would have added.
    pub fn is_rejection(&self) -> bool {
        self.answer.is_some_and(|answer| {
            answer.flags & Header::ERROR != 0
                || answer.result.is_too_busy()
                || (answer.result.is_failure() && !answer.result.experimental)
        })
    }

    pub fn text(&self, name: Identity) -> &'a str {
        self.network.identities.text(name)
    }
}
