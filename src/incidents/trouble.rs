//! Trouble at one node, before it is known whether that is a cause or an effect.

use super::count::{Mark, Span};
use super::incident::{Harm, Party, Sign};
use super::kind::IncidentKind;
use super::spells::Spell;
use super::survey::Survey;
use crate::capture::FrameId;
use crate::diameter::{Identity, ResultCode};
use crate::findings::Confidence;
use crate::time::Time;
use crate::topology::NodeId;

#[derive(Clone, Debug)]
pub struct Trouble {
    pub kind: IncidentKind,
    pub node: Party,
    pub peer: Option<Party>,
    pub start: Time,
    pub end: Option<Time>,
    pub confidence: Confidence,
    pub requests: f64,
    pub failed: f64,
    pub frames: Vec<FrameId>,
    /// The first says what it is, and is all that is said of an effect.
    pub sentences: Vec<String>,
    pub harms: Vec<Harm>,
    /// It did no harm by itself, so it is an incident only if other trouble follows from it.
    pub is_harmless: bool,
    /// Of slowness and delay: the mean own time, in seconds.
    pub own_time: f64,
    /// Of errors: the commonest, and the Destination-Host and Destination-Realm of most.
    pub result: Option<ResultCode>,
    pub destination: [Option<Identity>; 2],
}

impl Trouble {
    pub fn new(
        survey: &Survey<'_>,
        kind: IncidentKind,
        node: Party,
        first: Mark,
        end: Option<Time>,
    ) -> Trouble {
        Trouble {
            kind,
            node,
            peer: None,
            start: first.time,
            end: end.map(|end| end.max(first.time)),
            confidence: survey.confidence(node),
            requests: 0.0,
            failed: 0.0,
            frames: vec![first.frame],
            sentences: Vec::new(),
            harms: Vec::new(),
            is_harmless: false,
            own_time: 0.0,
            result: None,
            destination: [None; 2],
        }
    }

    pub fn span(&self, survey: &Survey<'_>) -> Span {
        Span::around(self.start, self.end.unwrap_or(survey.end))
    }

    pub fn seconds(&self, survey: &Survey<'_>) -> f64 {
        (self.end.unwrap_or(survey.end) - self.start).as_seconds()
    }

    pub fn involves(&self, party: Party) -> bool {
        self.node == party || self.peer == Some(party)
    }

    pub fn say(&mut self, sentence: impl Into<Option<String>>) {
        self.sentences.extend(sentence.into());
    }

    pub fn harmed(&mut self, node: NodeId, requester: Option<NodeId>, span: Span, sign: Sign) {
        self.harms.push(Harm { node, requester, from: span.from, to: span.to, sign });
    }
}

/// Whether a spell at a node is more than a few stray requests among many. One that has no calm
/// stretch must reach the `limit` for the whole node: else it is only a command that always does so.
pub fn matters(
    survey: &Survey<'_>,
    node: NodeId,
    spell: &Spell<'_>,
    limit: f64,
    of_node: impl Fn(Span) -> f64,
) -> bool {
    let requests = |span| survey.sum(node, span, |tally| tally.requests);
    let is_many = spell.bad >= 10.0 * f64::from(survey.thresholds.least_requests)
        || spell.bad >= 0.05 * requests(spell.span().widened(5, 5));
    is_many && (!spell.is_steady || of_node(spell.span()) >= limit * requests(spell.span()))
}

/// When the last request of these spells suffered; `None` if the capture does not show that they
/// are over. It would take `blind` seconds to show that.
pub fn end_of<'a>(
    survey: &Survey<'_>,
    spells: impl IntoIterator<Item = &'a Spell<'a>>,
    blind: f64,
) -> Option<Time> {
    let mut end = Time::ZERO;
    for spell in spells {
        let last = spell.stretches.last()?.value.last_bad;
        let usual_pause = spell.span().seconds() / spell.bad;
        if (survey.end - last).as_seconds() <= blind + (3.0 * usual_pause).max(1.0) {
            return None;
        }
        end = end.max(last);
    }
    Some(end)
}
