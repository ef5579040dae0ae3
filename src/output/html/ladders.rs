//! The ladder of each finding: the journey of its first message at fault, and that of a message
//! to compare it with.

use std::collections::BTreeSet;
use std::ops::ControlFlow;

use foldhash::HashMap;
use serde::Serialize;

use crate::capture::FrameTime;
use crate::engine::Results;
use crate::filter::{Context, FindingMark};
use crate::findings::Finding;
use crate::inspect::{ItemReader, LadderBuilder, Line, Secrets, Summary, View, detail_lines};
use crate::journal::MessageRef;
use crate::track::ANSWER_TIMEOUT;

const MOST_FINDINGS: usize = 60;
const MOST_RUNGS: usize = 24;
const HEADER_LINES: usize = 3;
const MOST_LINES: usize = 80;
const LONGEST_LINE: usize = 400;

/// The AVPs that bear on routing and overload. The file is made to be passed around, so the
/// rest, with the subscriber's identity, is left out.
const SHOWN_AVPS: [&str; 10] = [
    "OC-",
    "Load",
    "DRMP",
    "Origin-",
    "Destination-",
    "Route-Record",
    "Result-Code",
    "Experimental-Result",
    "Error-Reporting-Host",
    "Malformed",
];

#[derive(Serialize)]
pub struct FindingLadder {
    nodes: Vec<String>,
    rungs: Vec<HtmlArrow>,
}

#[derive(Serialize)]
struct HtmlArrow {
    frame: u64,
    time: f64,
    lanes: [usize; 2],
    request: bool,
    label: String,
    items: Vec<String>,
    changes: Vec<String>,
    #[serde(flatten)]
    citation: Option<CitedMessage>,
}

#[derive(Serialize)]
struct CitedMessage {
    at_fault: bool,
    avps: Vec<AvpLine>,
}

#[derive(Serialize)]
struct AvpLine {
    text: String,
    marked: bool,
    /// It is one of several that the finding may mean.
    suspected: bool,
}

struct Draft<'a> {
    finding: &'a Finding,
    node: String,
    wanted: Vec<MessageRef>,
    ladder: LadderBuilder,
    /// One for each rung.
    citations: Vec<(FrameTime, Option<CitedMessage>)>,
}

/// The exhibits of the first findings, in order. `pass` shows every message in turn, with its
/// journey and marks, until it is told to break; it is called twice.
pub fn exhibits<E>(
    results: &Results<'_>,
    mut pass: impl FnMut(&mut dyn FnMut(&View<'_>) -> ControlFlow<()>) -> Result<(), E>,
) -> Result<Vec<FindingLadder>, E> {
    let findings = results.findings.iter().take(MOST_FINDINGS);
    let mut drafts: Vec<_> = findings.map(|finding| Draft::new(results, finding)).collect();
    let Some(last) = drafts.iter().flat_map(|draft| &draft.wanted).map(|at| at.time).max() else {
        return Ok(drafts.into_iter().map(Draft::finish).collect());
    };
    let progress = |view: &View<'_>| {
        let is_over = view.context.captured.when.clock > last + ANSWER_TIMEOUT;
        if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let mut journeys = HashMap::<_, BTreeSet<usize>>::default();
    pass(&mut |view| {
        if let Some(journey) = view.journey.filter(|_| !view.context.marks.is_empty()) {
            let wanting = (0..drafts.len()).filter(|&index| drafts[index].wants(&view.context));
            journeys.entry(journey).or_default().extend(wanting);
        }
        progress(view)
    })?;
    let mut reader = ItemReader::new(results.network.codes.clone());
    pass(&mut |view| {
        let Some(journey) = view.journey else { return progress(view) };
        for &index in journeys.get(&journey).into_iter().flatten() {
            drafts[index].add(view, &mut reader);
        }
        progress(view)
    })?;
    Ok(drafts.into_iter().map(Draft::finish).collect())
}

impl<'a> Draft<'a> {
    fn new(results: &Results<'_>, finding: &'a Finding) -> Draft<'a> {
        let first =
            |at_fault| finding.evidence.iter().find(|evidence| evidence.at_fault == at_fault);
        Draft {
            finding,
            node: results.network.label(finding.node),
            wanted: [true, false]
                .into_iter()
                .filter_map(first)
                .map(|evidence| evidence.at)
                .collect(),
            ladder: LadderBuilder::default(),
            citations: Vec::new(),
        }
    }

    fn wants(&self, context: &Context<'_>) -> bool {
        let message = (context.captured.id, context.captured.when.frame);
        self.wanted.iter().any(|at| (at.message, at.frame) == message)
    }

    fn add(&mut self, view: &View<'_>, reader: &mut ItemReader) {
        if let Some(journey) = view.journey.filter(|_| self.citations.len() < MOST_RUNGS) {
            self.ladder.add(Summary::of(&view.context, reader), journey, true);
            self.citations.push((view.context.captured.when, self.citation(&view.context)));
        }
    }

    fn citation(&self, context: &Context<'_>) -> Option<CitedMessage> {
        let own = context
            .marks
            .iter()
            .filter(|mark| mark.rule == self.finding.rule.id && mark.node == self.node);
        let mark = own.max_by_key(|mark| mark.at_fault)?;
        let context = Context { marks: std::slice::from_ref(mark), ..*context };
        Some(CitedMessage {
            at_fault: mark.at_fault,
            avps: avp_lines(&detail_lines(&context, Secrets::Masked, None), mark),
        })
    }

    fn finish(mut self) -> FindingLadder {
        // The ladder's own order, which puts a message that came late back in its place.
        self.citations.sort_by_key(|(when, _)| (when.clock, when.frame));
        let ladder = self.ladder.finish();
        let rungs = ladder.arrows.iter().zip(self.citations).map(|(arrow, (_, citation))| {
            let summary = &arrow.summary;
            let result = summary.result.map(|result| result.code.to_string());
            let words = [summary.command.as_str()]
                .into_iter()
                .chain(result.as_deref())
                .chain(summary.remarks().map(|remark| -> &str { remark }));
            HtmlArrow {
                frame: summary.when.frame.number(),
                time: summary.when.clock.as_seconds(),
                lanes: ladder.lanes(arrow),
                request: summary.request,
                label: words.collect::<Vec<_>>().join(" "),
                items: summary.overload.iter().map(|item| item.brief()).collect(),
                changes: arrow.changes.clone().unwrap_or_default(),
                citation,
            }
        });
        FindingLadder { rungs: rungs.collect(), nodes: ladder.nodes }
    }
}

/// A finding's own line comes just under the AVP that it blames; here that AVP is marked instead.
fn avp_lines(lines: &[Line], mark: &FindingMark) -> Vec<AvpLine> {
    let text = |line: &Line| {
        line.0.iter().flat_map(|(_, text)| text.chars()).skip(2).take(LONGEST_LINE).collect()
    };
    let lines: Vec<String> = lines.iter().map(text).collect();
    let is_finding = |line: &String| line.trim_start().starts_with(['!', '*']);
    let blocks: Vec<_> = lines.chunk_by(|_, next| next.starts_with(' ')).collect();
    let is_placed = blocks.iter().any(|block| block[1..].iter().any(is_finding));
    let suspects = if is_placed { Vec::new() } else { suspects(&blocks, mark) };
    let mut shown = Vec::new();
    for (place, block) in blocks.iter().enumerate() {
        let is_relevant =
            place < HEADER_LINES || SHOWN_AVPS.iter().any(|start| block[0].starts_with(start));
        if is_relevant || block.iter().any(is_finding) {
            for (index, line) in block.iter().enumerate().filter(|(_, line)| !is_finding(line)) {
                shown.push(AvpLine {
                    text: line.clone(),
                    marked: block.get(index + 1).is_some_and(is_finding)
                        || suspects == [(place, index)],
                    suspected: suspects.len() > 1 && suspects.contains(&(place, index)),
                });
            }
        }
    }
    shown.truncate(MOST_LINES);
    shown
}

/// The block and line of each AVP with the code at fault. Among several, those whose group has a
/// SourceID that the finding names are the ones that it means.
fn suspects(blocks: &[&[String]], mark: &FindingMark) -> Vec<(usize, usize)> {
    let Some(code) = mark.avp.map(|code| format!(" ({code}) [")) else { return Vec::new() };
    let places = blocks.iter().enumerate().skip(HEADER_LINES);
    let all: Vec<_> = places
        .filter_map(|(place, block)| {
            Some((place, block.iter().position(|line| line.contains(&code))?))
        })
        .collect();
    let is_named = |line: &String| {
        let source = line.split('"').nth(1).filter(|_| line.trim_start().starts_with("SourceID"));
        let mut words = mark.message.split([' ', ',']);
        source.is_some_and(|source| words.any(|word| word.eq_ignore_ascii_case(source)))
    };
    let named: Vec<_> =
        all.iter().copied().filter(|&(place, _)| blocks[place].iter().any(is_named)).collect();
    if named.is_empty() { all } else { named }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::capture::FrameId;
    use crate::diameter::dictionary::Dictionary;
    use crate::extract::{CapturedMessage, MessageId};
    use crate::filter::Needs;
    use crate::inspect::Viewer;
    use crate::support::message;
    use crate::testing::{Examine, host_reports};

    #[test]
    fn a_message_that_comes_late_does_not_take_the_blame_of_another() {
        let outcome = host_reports(&[(1.0, 5, 10, 30), (2.0, 5, 20, 30)]).outcome();
        let mut draft = Draft::new(&outcome.analysis.results(), &outcome.analysis.findings[0]);
        let marks = [FindingMark {
            rule: draft.finding.rule.id,
            severity: "error",
            node: draft.node.clone(),
            message: String::new(),
            avp: None,
            at_fault: true,
        }];
        let bytes = message::Message::request(272, 4, 1, "a.b").encode();
        let mut viewer =
            Viewer::new(Dictionary::builtin(), None, None, Needs::NOTHING).with_journeys();
        for (frame, marks) in [(2, &marks[..]), (1, &marks[..0])] {
            let when = FrameTime { frame: FrameId::new(0, frame), ..FrameTime::default() };
            let captured =
                CapturedMessage { id: MessageId(frame), when, ..CapturedMessage::of(&bytes) };
            let mut view = viewer.view(&captured);
            view.context.marks = marks;
            draft.add(&view, &mut ItemReader::default());
        }
        let rungs = draft.finish().rungs;
        let cited: Vec<_> =
            rungs.iter().map(|arrow| (arrow.frame, arrow.citation.is_some())).collect();
        assert_eq!(cited, [(1, false), (2, true)]);
    }
}
