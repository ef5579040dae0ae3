//! A message on one hop, with its nodes known: where each of its values came from.

use crate::diameter::Name;
use crate::diameter::overload::{Load, LoadType, Overload, Report};
use crate::journal::{AnswerShape, Leg, RequestShape};
use crate::net::End;
use crate::topology::{Node, NodeId, Scene};

/// What the capture shows of a message before this hop.
#[derive(Clone, Copy, Debug)]
pub enum Earlier<'a> {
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
pub enum Mark {
    /// It travels end to end, so the answer's Origin-Host wrote it.
    Origin,
    /// Only this SourceID, if it names the sender.
    Source(Option<Name>),
}

impl Mark {
    pub fn of_report(report: &Report) -> Mark {
        if report.is_end_to_end() { Mark::Origin } else { Mark::Source(report.source) }
    }
}

/// Whether a SourceID names the node that sent it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    Own,
    /// Nothing speaks against it, but the sender may be a relay.
    Presumed,
    Foreign,
}

#[derive(Clone, Copy)]
pub struct Hop<'a> {
    pub scene: &'a Scene<'a>,
    pub sender: End,
    pub node: &'a Node,
    pub application: u32,
    pub leg: &'a Leg,
    pub content: &'a Overload,
    pub earlier: Earlier<'a>,
    /// `None` for a request.
    pub answer: Option<&'a AnswerShape>,
}

impl<'a> Hop<'a> {
    pub fn of_request(scene: &'a Scene<'a>, shape: &'a RequestShape) -> Hop<'a> {
        Hop::new(scene, shape.sender, shape.application, &shape.leg, None)
    }

    pub fn of_answer(scene: &'a Scene<'a>, shape: &'a AnswerShape) -> Hop<'a> {
        Hop::new(scene, shape.sender, shape.application, &shape.leg, Some(shape))
    }

    fn new(
        scene: &'a Scene<'a>,
        sender: End,
        application: u32,
        leg: &'a Leg,
        answer: Option<&'a AnswerShape>,
    ) -> Hop<'a> {
        let node = scene.topology.node(sender);
        let is_origin =
            leg.origin_host.is_some() && leg.origin_host == node.name() && !node.is_guessed();
        let earlier = match (&leg.received, leg.copy(), answer) {
            (Some(_), Some(copy), _) if !scene.topology.is_beside_hidden_hop(sender) => {
                Earlier::Copy(copy)
            }
            (Some(_), ..) => Earlier::Lost,
            (None, _, Some(_))
                if node.relays
                    && leg.origin_host.is_some_and(|host| scene.clues.usage(host).relayed) =>
            {
                Earlier::Lost
            }
            (None, _, Some(_)) if is_origin => Earlier::Nothing,
            (None, _, None)
                if is_origin && !leg.routed && !scene.clues.end(sender).relays_unrecorded =>
            {
                Earlier::Nothing
            }
            (None, ..) => Earlier::Outside,
        };
        Hop { scene, sender, node, application, leg, content: &leg.content, earlier, answer }
    }

    pub fn receiver(&self) -> &'a Node {
        self.scene.topology.node(self.sender.peer())
    }

    /// The request that this answers, if it was captured.
    pub fn request(&self) -> Option<Hop<'a>> {
        let leg = self.answer?.request.as_ref()?;
        Some(Hop::new(self.scene, self.sender.peer(), self.application, leg, None))
    }

    /// The same, if all of it could be read, so that what it lacks is really missing.
    pub fn whole_request(&self) -> Option<Hop<'a>> {
        self.request().filter(|request| request.content.damage.is_none())
    }

    pub fn copy(&self) -> Option<&'a Overload> {
        if let Earlier::Copy(copy) = self.earlier { Some(copy) } else { None }
    }

    pub fn sender_as_author(&self) -> Author {
        Author { node: self.node.id, seen: true }
    }

    /// Who brought something into this message, if this is the hop to hold it against them.
    /// `inherited` says whether a received copy had it already.
    pub fn author(&self, mark: Mark, inherited: impl FnOnce(&Overload) -> bool) -> Option<Author> {
        match (self.earlier, mark) {
            (Earlier::Nothing, _) => Some(self.sender_as_author()),
            (Earlier::Copy(copy), _) => (!inherited(copy)).then(|| self.sender_as_author()),
            (Earlier::Outside, Mark::Origin) if self.answer.is_some() => {
                Some(Author { node: self.scene.topology.named(self.leg.origin_host?), seen: false })
            }
            // An agent that we see on both sides may have passed on the fault beside its name.
            (Earlier::Outside, Mark::Source(Some(source)))
                if self.is_named(source) && !self.node.relays =>
            {
                Some(Author { node: self.node.id, seen: false })
            }
            _ => None,
        }
    }

    pub fn mark_of_features(&self) -> Mark {
        Mark::Source(self.content.features_source())
    }

    pub fn mark_of_load(&self, load: &Load) -> Mark {
        let from_origin = match load.kind {
            Some(kind) if kind.is_known() => kind == LoadType::HOST,
            _ => load.source.is_some() && load.source == self.leg.origin_host,
        };
        if from_origin { Mark::Origin } else { Mark::Source(load.source) }
    }

    /// Whether this is a name of the sender's.
    pub fn is_named(&self, name: Name) -> bool {
        self.node.name() == Some(name) || self.node.aliases.contains(&name)
    }

    pub fn claim(&self, source: Name) -> Claim {
        let topology = self.scene.topology;
        if self.is_named(source) {
            return if self.node.is_guessed() { Claim::Presumed } else { Claim::Own };
        }
        let written = match self.earlier {
            Earlier::Nothing => true,
            Earlier::Copy(_) => self.leg.adds_source(source),
            Earlier::Outside | Earlier::Lost => false,
        };
        if written && !topology.contradicts(self.sender, source, self.scene.names) {
            return Claim::Own;
        }
        let relayed_origin =
            self.answer.is_none() && self.leg.routed && self.leg.origin_host == Some(source);
        let anothers = self.leg.is_in_route(source)
            || relayed_origin
            || topology.is_other_node(self.sender, source);
        if self.node.is_doubtful() && !self.node.named_by_source && !anothers {
            Claim::Presumed
        } else {
            Claim::Foreign
        }
    }

    /// Whether the vector has the peer bit and the SourceID names this hop's sender.
    pub fn shows_peer_support(&self) -> bool {
        self.content.features.is_some_and(|features| {
            features.has_peer_bit()
                && features.source.is_some_and(|source| self.claim(source) != Claim::Foreign)
        })
    }

    /// The same, with no doubt about whom the SourceID names.
    pub fn surely_shows_peer_support(&self) -> bool {
        self.shows_peer_support()
            && self.content.features_source().is_some_and(|source| self.is_named(source))
    }

    /// Whether the sender wrote or changed this request's features, which makes it a reacting node.
    pub fn wrote_features(&self) -> bool {
        let Some(features) = self.content.features else { return false };
        match self.earlier {
            Earlier::Nothing => true,
            Earlier::Copy(copy) => copy
                .features
                .is_none_or(|old| (old.bits(), old.source) != (features.bits(), features.source)),
            Earlier::Outside if !self.leg.routed && !self.node.relays => true,
            Earlier::Outside | Earlier::Lost => {
                features.source.is_some_and(|source| self.claim(source) != Claim::Foreign)
            }
        }
    }

    /// Whether the sender is seen to pass on a SourceID that is not its own. `in_copy` finds it
    /// in the received copy; without one, it must name a node that is surely behind the sender.
    pub fn passes_on(
        &self,
        source: Name,
        in_copy: impl FnOnce(&Overload) -> bool,
    ) -> Option<Author> {
        let behind = Some(source) == self.leg.origin_host || self.leg.is_in_route(source);
        let passed = match self.earlier {
            _ if self.is_named(source) => false,
            Earlier::Copy(copy) => in_copy(copy),
            Earlier::Outside if self.node.is_guessed() => {
                behind && self.content.sources().any(|other| self.is_named(other))
            }
            Earlier::Outside if self.node.naming.is_some() => {
                behind || self.scene.topology.is_other_node(self.sender, source)
            }
            _ => false,
        };
        passed.then(|| self.sender_as_author())
    }

    /// Whether this answer is an error from a Diameter stack or an agent, which may well leave
    /// out what the application would have added.
    pub fn is_rejection(&self) -> bool {
        self.answer.is_some_and(|answer| {
            answer.error_bit
                || answer.result.is_too_busy()
                || (answer.result.is_failure() && !answer.result.experimental)
        })
    }

    pub fn text(&self, name: Name) -> &'a str {
        self.scene.names.text(name)
    }
}
