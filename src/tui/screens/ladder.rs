//! The selected message's journey across agents, among the others of its session.

use std::io;

use foldhash::HashSet;

use super::paint::PaneText;
use crate::diameter::codes::avp;
use crate::extract::CapturedMessage;
use crate::filter::Needs;
use crate::inspect::{ItemReader, LadderBuilder, Line, Role, Summary, Viewer};
use crate::tui::Browser;

/// How many messages on each side are searched, and how many of the session's are drawn.
const REACH: u64 = 10_000;
const MOST_RUNGS: usize = 100;

pub fn content(browser: &Browser, selected: u64, width: u16) -> io::Result<PaneText> {
    let snapshot = &browser.snapshot;
    let identifiers =
        |of: &CapturedMessage<'_>| (of.message.header.command, of.message.header.end_to_end);
    let own = snapshot.messages.with(selected, |kept| {
        let session = kept.captured.message.find(avp::SESSION_ID).map(|id| id.data.to_vec());
        (identifiers(&kept.captured), session, kept.captured.when.frame)
    })?;
    let Some((own, session, frame)) = own else { return Ok(PaneText::default()) };

    let dictionary = (*snapshot.dictionary).clone();
    let mut viewer = Viewer::new(dictionary, None, None, Needs::NOTHING).with_journeys();
    let mut reader = ItemReader::new(snapshot.dialect.clone());
    let (mut related, mut journeys, mut transactions) =
        (vec![], HashSet::default(), HashSet::default());
    transactions.insert(own);
    snapshot.messages.each(selected.saturating_sub(REACH)..selected + REACH, |kept| {
        let captured = &kept.captured;
        let its_session = || captured.message.find(avp::SESSION_ID).map(|id| id.data);
        let is_wanted =
            captured.id.0 == selected || (session.is_some() && its_session() == session.as_deref());
        transactions.extend(is_wanted.then(|| identifiers(captured)));
        if transactions.contains(&identifiers(captured))
            && let Some(journey) = viewer.view(captured).journey
        {
            journeys.extend(is_wanted.then_some(journey));
            related.push((
                captured.id.0,
                journey,
                Summary::of(&snapshot.context(kept), &mut reader),
            ));
        }
    })?;
    related.retain(|(_, journey, _)| journeys.contains(journey));

    let place = related.partition_point(|arrow| arrow.0 < selected);
    let mut builder = LadderBuilder::default();
    for (index, (_, journey, summary)) in related.into_iter().enumerate() {
        builder.add(summary, journey, index.abs_diff(place) <= MOST_RUNGS);
    }
    let mut lines = builder.finish().lines(browser.time, Some(usize::from(width) - 1));
    let number = frame.number().to_string();
    let focus = lines.iter().position(|line| line.0.first().is_some_and(|p| p.1.trim() == number));
    for (index, Line(pieces)) in lines.iter_mut().enumerate() {
        pieces.insert(0, (Role::Strong, if Some(index) == focus { ">" } else { " " }.into()));
    }
    Ok(PaneText { lines, focus: focus.unwrap_or(0) })
}
