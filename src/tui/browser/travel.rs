//! Jumps to another message, and so to another instant.

use std::io;

use super::{Browser, Pane, Screen};
use crate::findings::Evidence;
use crate::inspect::session_id;
use crate::time::{Moment, Time};

const FORGOTTEN: &str = "That message is no longer in the history.";

impl Browser {
    /// Says whether it could. A filter that would hide the message is cleared.
    fn land(&mut self, message: u64) -> bool {
        let kept = self.snapshot.messages.ids();
        if message < kept.start || kept.is_empty() {
            self.say(if kept.is_empty() { "There are no messages." } else { FORGOTTEN });
            return false;
        }
        self.anchor = message.min(kept.end - 1);
        (self.is_following, self.instant) = (false, None);
        self.search.take_if(|search| search.matches.binary_search(&message).is_err());
        self.origin = Some(self.screen).filter(|&from| from != Screen::Messages).or(self.origin);
        self.viewport.line = self.viewport.list_height / 2;
        self.show(Screen::Messages);
        true
    }

    fn cited(&self) -> &[Evidence] {
        let verdict = self.snapshot.verdict.as_ref();
        verdict.and_then(|verdict| verdict.findings.get(self.finding)).map_or(&[], |f| &f.evidence)
    }

    /// The overview's selection: where an incident began, or a finding's evidence.
    pub(super) fn visit_item(&mut self) -> io::Result<()> {
        let Some(incident) = self.incidents().get(self.item) else {
            (self.finding, self.evidence) = (self.item - self.incidents().len(), None);
            self.visit_fault();
            return Ok(());
        };
        let (start, frame) =
            (Time::from_seconds_f64(incident.start), incident.frames.first().copied());
        let messages = &self.snapshot.messages;
        let first = match frame.filter(|_| self.snapshot.several_files().is_empty()) {
            Some(frame) => messages.at_frame(frame)?,
            None => messages.first_from(start, |_| true)?,
        };
        if self.land(first.unwrap_or(u64::MAX)) {
            self.pane = Pane::Ladder;
        }
        Ok(())
    }

    pub(super) fn visit_fault(&mut self) {
        let first = self.cited().iter().position(|evidence| evidence.at_fault);
        if self.visit_evidence(first.unwrap_or(0)) {
            self.pane = Pane::Avps;
        }
    }

    pub(super) fn visit_next_evidence(&mut self, forwards: bool) {
        let count = self.cited().len().max(1);
        let step = if forwards { 1 } else { count - 1 };
        self.visit_evidence(self.evidence.map_or(0, |place| (place + step) % count));
    }

    fn visit_evidence(&mut self, place: usize) -> bool {
        let Some(&Evidence { at, at_fault }) = self.cited().get(place) else {
            self.say("There is no evidence to go to.");
            return false;
        };
        self.evidence = Some(place);
        let (rule, count) = (self.findings()[self.finding].rule, self.cited().len());
        let role = if at_fault { "at fault" } else { "to compare" };
        let frame = at.frame.number();
        self.say(format!("{rule}: frame {frame}, {role} ({} of {count}; n for next)", place + 1));
        self.land(at.message.0)
    }

    pub(super) fn visit_episode(&mut self) -> io::Result<()> {
        let Some(episode) = self.episodes().get(self.episode) else { return Ok(()) };
        let (start, frame) = (Time::from_seconds_f64(episode.start), episode.frame);
        let messages = &self.snapshot.messages;
        let first =
            messages.first_from(start, |at| at.clock > start || at.frame.number() == frame)?;
        let first = first.unwrap_or(u64::MAX);
        let landed = messages.with(first, |kept| kept.captured.when.clock)?;
        if first == messages.ids().start && landed.is_some_and(|time| time > start) {
            self.say(FORGOTTEN);
        } else if self.land(first) {
            self.pane = Pane::Tables;
        }
        Ok(())
    }

    pub(super) fn visit_change(&mut self, forwards: bool) -> io::Result<()> {
        match self.snapshot.history.next_report(self.selected().unwrap_or(self.anchor), forwards)? {
            Some(message) if self.land(message) => self.pane = Pane::Tables,
            Some(_) => {}
            None if forwards => self.say("No later message changes overload control state."),
            None => self.say("No earlier message changes overload control state."),
        }
        Ok(())
    }

    /// A whole number is a frame, and any other number a time.
    pub(super) fn go_to(&mut self, text: &str) -> io::Result<()> {
        let messages = &self.snapshot.messages;
        let time = text
            .replace(" s", "s")
            .parse()
            .ok()
            .map(|moment: Moment| moment.shown_as(self.time).on_clock(self.snapshot.start));
        if let Ok(frame) = text.parse() {
            match messages.at_frame(frame)? {
                Some(message) => _ = self.land(message),
                None => self.say(format!("There is no message in frame {frame} or after it.")),
            }
        } else if let Some(time) = time {
            let later = messages.first_from(time, |when| when.clock > time)?;
            let (kept, later) = (messages.ids(), later.unwrap_or(messages.ids().end));
            if later == kept.start {
                self.say("No message that is kept is as early as that.");
            } else if self.land(later - 1) {
                (self.instant, self.pane) = (Some(time), Pane::Tables);
            }
        } else if !text.is_empty() {
            self.say("Give a frame number, such as 1811, or a time, such as 12.5s or 14:02:17.");
        }
        Ok(())
    }

    pub(super) fn filter_session_of(&mut self, message: u64) -> io::Result<()> {
        let session = self.snapshot.messages.with(message, |kept| {
            Some(session_id(&kept.captured.message)?.escape_ascii().to_string())
        })?;
        match session {
            Some(Some(id)) => {
                self.filter_or_say(&format!("diameter.Session-Id == \"{id}\""));
                self.is_following = false;
            }
            Some(None) => self.say("This message has no Session-Id."),
            None => self.say(FORGOTTEN),
        }
        Ok(())
    }
}
