//! Gives each message its context, and decides whether it is shown.

use std::cell::Cell;
use std::io;

use foldhash::HashMap;

use super::follow::Follow;
use super::incident_marks::IncidentMarks;
use super::placement::{Journey, Placements};
use crate::capture::FrameId;
use crate::diameter::dictionary::Dictionary;
use crate::engine::{Analysis, Results};
use crate::extract::{CapturedMessage, MessageId, Reading};
use crate::filter::{Context, Displayed, Filter, FindingMark, Needs};
use crate::findings::{Evidence, Finding};
use crate::net::{EndpointId, PacketLog};
use crate::time::Time;

/// What the analysis of a whole capture says about its messages.
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    /// The name of each end's node, by [`EndpointId::index`].
    names: Vec<String>,
    pub incidents: IncidentMarks,
    /// Where a fault is in bytes that make no message, the id is that of another frame's message.
    pub(super) marks: HashMap<(MessageId, FrameId), Vec<FindingMark>>,
    /// For the messages at fault that findings list: an index into `mark_sets`, since many share one.
    listed: HashMap<(MessageId, FrameId), usize>,
    mark_sets: Vec<Vec<FindingMark>>,
}

impl Annotations {
    pub fn of(results: &Results<'_>) -> Annotations {
        let network = &results.network;
        let label = |endpoint| network.label(network.topology.node(endpoint).id);
        let names = network.connections.endpoints().map(label).collect();
        let mut all = Annotations { names, ..Annotations::default() };
        let mark = |finding: &Finding, at_fault| FindingMark {
            rule: finding.rule.id,
            severity: finding.severity.name(),
            node: network.label(finding.node),
            message: finding.message.clone(),
            avp: finding.avp,
            at_fault,
        };
        for finding in results.findings {
            for Evidence { at, at_fault } in &finding.evidence {
                all.marks.entry((at.message, at.frame)).or_default().push(mark(finding, *at_fault));
            }
        }
        results.findings.iter().for_each(|finding| all.list(finding, mark(finding, true)));
        all
    }

    /// Marks every message of a finding, beside those that it cites.
    fn list(&mut self, finding: &Finding, mark: FindingMark) {
        // Each set of marks that its messages had, and the same with this one.
        let mut with_mark: HashMap<Option<usize>, usize> = HashMap::default();
        for key in finding.listed.iter().map(|at| (at.message, at.frame)) {
            let is_own = |other: &FindingMark| (other.rule, &other.node) == (mark.rule, &mark.node);
            if let Some(cited) = self.marks.get_mut(&key) {
                match cited.iter_mut().find(|other| is_own(other)) {
                    Some(own) => own.at_fault = true,
                    None => cited.push(mark.clone()),
                }
                continue;
            }
            let earlier = self.listed.get(&key).copied();
            let set = *with_mark.entry(earlier).or_insert_with(|| {
                let mut set = earlier.map_or_else(Vec::new, |set| self.mark_sets[set].clone());
                set.retain(|other| !is_own(other));
                set.push(mark.clone());
                self.mark_sets.push(set);
                self.mark_sets.len() - 1
            });
            self.listed.insert(key, set);
        }
    }

    /// With the messages that suffered in incidents, if those are needed.
    pub fn for_needs(analysis: &Analysis, needs: Needs) -> io::Result<Annotations> {
        let incidents = if needs.incidents {
            IncidentMarks::of_all(analysis)?
        } else {
            IncidentMarks::default()
        };
        Ok(Annotations::of(&analysis.results()).with(incidents))
    }

    pub fn with(self, incidents: IncidentMarks) -> Annotations {
        Annotations { incidents, ..self }
    }

    pub fn name(&self, endpoint: EndpointId) -> Option<&str> {
        self.names.get(endpoint.index()).map(String::as_str)
    }

    /// The names of its sender and its receiver.
    pub fn route(&self, captured: &CapturedMessage<'_>) -> Option<[&str; 2]> {
        Some([self.name(captured.sender)?, self.name(captured.sender.peer())?])
    }

    /// Each name once.
    pub fn nodes(&self) -> Vec<&str> {
        let mut nodes: Vec<_> = self.names.iter().map(String::as_str).collect();
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    pub fn marks(&self, captured: &CapturedMessage<'_>) -> &[FindingMark] {
        let key = (captured.id, captured.when.frame);
        let listed = || self.listed.get(&key).map(|&set| &self.mark_sets[set]);
        self.marks.get(&key).or_else(listed).map_or(&[], Vec::as_slice)
    }
}

pub struct Viewer {
    pub dictionary: Dictionary,
    /// Empty unless [`Needs::analysis`] is set and the caller has filled it in.
    pub annotations: Annotations,
    /// The names of the files, where there are several.
    pub files: Vec<String>,
    filter: Option<Filter>,
    follow: Option<Follow>,
    needs: Needs,
    journeys: bool,
    placements: Placements,
    answers: HashMap<MessageId, FrameId>,
    packets: PacketLog,
    displayed: Cell<Displayed>,
}

pub struct View<'a> {
    pub context: Context<'a>,
    /// `None` where nothing needs messages to be paired.
    pub journey: Option<Journey>,
    /// It is part of what is followed, or nothing is.
    pub followed: bool,
    /// It is followed and passes the filter.
    pub chosen: bool,
}

impl Viewer {
    /// `needs` are those of the output, apart from the filter's.
    pub fn new(
        dictionary: Dictionary,
        filter: Option<Filter>,
        follow: Option<Follow>,
        needs: Needs,
    ) -> Viewer {
        let journeys = follow.is_some();
        Viewer {
            dictionary,
            annotations: Annotations::default(),
            files: Vec::new(),
            needs: filter.as_ref().map_or(needs, |filter| needs | filter.needs()),
            filter,
            follow,
            journeys,
            placements: Placements::new(journeys),
            answers: HashMap::default(),
            packets: PacketLog::default(),
            displayed: Cell::default(),
        }
    }

    pub fn with_journeys(self) -> Viewer {
        Viewer { journeys: true, placements: Placements::new(true), ..self }
    }

    /// Whether it leaves any message out, but for its time.
    pub fn selects(&self) -> bool {
        self.filter.is_some() || self.follow.is_some()
    }

    pub fn needs(&self) -> Needs {
        self.needs
    }

    /// Whether it must [`survey`](Self::survey) every message before it can view one.
    pub fn reads_ahead(&self) -> bool {
        self.follow.is_some() || self.needs.answer
    }

    pub fn survey(&mut self, captured: &CapturedMessage<'_>) {
        if !self.reads_ahead() {
            return;
        }
        let place = self.placements.place(captured);
        if let Some((request, _)) = place.request.filter(|_| self.needs.answer) {
            self.answers.insert(request, captured.when.frame);
        }
        if let Some(follow) = &mut self.follow {
            follow.chooses(captured.original.unwrap_or(captured), place.journey, &self.dictionary);
        }
    }

    /// Gets ready for the first message again.
    pub fn rewind(&mut self) {
        self.placements = Placements::new(self.journeys);
        (self.packets, self.displayed) = Default::default();
    }

    /// Takes all that reading brings, and each message then goes to [`view`](Self::view).
    #[inline]
    pub fn read(&mut self, reading: Reading<'_>) {
        match reading {
            Reading::Packet(frame) if self.needs.packet => self.packets.push(frame),
            Reading::Settled(Time::MAX) if self.needs.packet => self.packets.forget_packets(),
            _ => {}
        }
    }

    /// The parts that do not depend on which messages were viewed before.
    #[inline]
    pub(super) fn context<'a>(&'a self, captured: &'a CapturedMessage<'a>) -> Context<'a> {
        let mut context = Context::new(captured, &self.dictionary);
        context.file = self.files.get(captured.when.frame.file()).map(String::as_str);
        if self.needs.answer {
            context.answer = self.answers.get(&captured.id).copied();
        }
        if self.needs.analysis {
            context.nodes = self.annotations.route(captured);
            context.marks = self.annotations.marks(captured);
            context.incident = self.annotations.incidents.of(captured.id);
        }
        context
    }

    /// Takes every message in turn.
    #[inline]
    pub fn view<'a>(&'a mut self, captured: &'a CapturedMessage<'a>) -> View<'a> {
        let place = (self.journeys || self.needs.request).then(|| self.placements.place(captured));
        let journey = place.map(|place| place.journey);
        // A user asks for the real subscriber, whatever the output calls them.
        let original = captured.original.unwrap_or(captured);
        let followed =
            self.follow.as_mut().zip(journey).is_none_or(|(follow, journey)| {
                follow.chooses(original, journey, &self.dictionary)
            });
        let context = Context {
            request: place.and_then(|place| Some(place.request?.1)),
            packet: self.needs.packet.then(|| self.packets.get(captured.when.frame)).flatten(),
            displayed: self.displayed.get(),
            ..self.context(captured)
        };
        let chosen = followed
            && self
                .filter
                .as_ref()
                .is_none_or(|filter| filter.matches(&Context { captured: original, ..context }));
        if chosen {
            self.displayed.update(|displayed| displayed.after(captured.when));
        }
        View { context, journey, followed, chosen }
    }

    /// Unanswered requests that were dropped at the limit, so that their answers stand alone.
    pub fn forgotten(&self) -> u64 {
        self.placements.forgotten
    }
}
