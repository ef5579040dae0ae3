//! Where the user is, and what the keys do to that.

mod travel;

use std::io;
use std::sync::Arc;

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::data::{Feed, Phase, Search, Snapshot};
use super::keys::{self, Action, Motion};
use super::prompt::{Prompt, Question};
use crate::filter::{Filter, FilterError};
use crate::output::document::{Episode, Finding};
use crate::time::Time;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Screen {
    Findings,
    Episodes,
    Messages,
}

/// What is shown under the messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pane {
    Tables,
    Avps,
    Ladder,
    Bytes,
}

impl Pane {
    pub const ALL: [Pane; 4] = [Pane::Tables, Pane::Avps, Pane::Ladder, Pane::Bytes];
}

/// What the last drawing found, which the keys need.
#[derive(Default)]
pub(super) struct Viewport {
    pub list_height: usize,
    pub pane_height: usize,
    /// The first line of the pane; `None` lets it show what matters most.
    pub scroll: Option<usize>,
    pub pane_top: usize,
    /// How far down the list the selection stands.
    pub line: usize,
}

pub struct Browser {
    feed: Feed,
    pub(super) snapshot: Arc<Snapshot>,
    pub(super) screen: Screen,
    pub(super) pane: Pane,
    pub(super) viewport: Viewport,
    pub(super) finding: usize,
    pub(super) episode: usize,
    /// The selected message, or where it would be if the filter let it through.
    anchor: u64,
    /// An instant after that message, if the user asked for one.
    pub(super) instant: Option<Time>,
    /// Which of the finding's evidence was last visited.
    evidence: Option<usize>,
    /// The screen that Esc returns to.
    origin: Option<Screen>,
    pub(super) search: Option<Search>,
    filters: Vec<String>,
    pub(super) prompt: Option<Prompt>,
    /// Shown until the next key.
    pub(super) notice: Option<String>,
    pub(super) is_in_pane: bool,
    pub(super) is_zoomed: bool,
    /// Only the tables of the selected message's two nodes are shown.
    pub(super) is_narrowed: bool,
    pub(super) is_helping: bool,
    pub(super) is_paused: bool,
    pub(super) is_following: bool,
    /// No key has been pressed yet.
    is_untouched: bool,
    pub(super) has_quit: bool,
}

impl Browser {
    pub fn new(feed: Feed) -> io::Result<Browser> {
        let snapshot = feed.latest()?;
        Ok(Browser {
            is_following: snapshot.phase == Phase::Live,
            feed,
            snapshot,
            screen: Screen::Messages,
            pane: Pane::Tables,
            viewport: Viewport::default(),
            finding: 0,
            episode: 0,
            anchor: 0,
            instant: None,
            evidence: None,
            origin: None,
            search: None,
            filters: Vec::new(),
            prompt: None,
            notice: None,
            is_in_pane: false,
            is_zoomed: false,
            is_narrowed: false,
            is_helping: false,
            is_paused: false,
            is_untouched: true,
            has_quit: false,
        })
    }

    /// An empty filter shows every message.
    pub fn filter(&mut self, text: &str) -> Result<(), FilterError> {
        let filter = Filter::parse(text, &self.snapshot.dictionary)?;
        self.hold_selection();
        self.search = (!text.trim().is_empty()).then(|| Search::start(text.into(), filter));
        self.filters.retain(|earlier| earlier != text);
        self.filters.extend(self.search.as_ref().map(|search| search.text.clone()));
        (self.is_untouched, self.instant) = (false, None);
        self.show(Screen::Messages);
        Ok(())
    }

    /// Takes in what the other threads have done, and says whether the screen is out of date.
    pub(super) fn refresh(&mut self) -> io::Result<bool> {
        let latest = self.feed.latest()?;
        let is_new = !self.is_paused && !Arc::ptr_eq(&latest, &self.snapshot);
        if is_new {
            self.adopt(latest);
        }
        let search = self.search.as_mut();
        Ok(search.map_or(Ok(false), |search| search.update(&self.snapshot))? || is_new)
    }

    /// Findings and episodes change places as a tap runs, and the selection moves with them.
    fn adopt(&mut self, latest: Arc<Snapshot>) {
        let finding = self.findings().get(self.finding).map(|f| (f.rule, f.node.clone()));
        let episode = self.episodes().get(self.episode).map(|e| (e.frame, e.subject.clone()));
        self.snapshot = latest;
        let same_finding = |f: &Finding| Some((f.rule, f.node.clone())) == finding;
        let same_episode = |e: &Episode| Some((e.frame, e.subject.clone())) == episode;
        self.finding = self.findings().iter().position(same_finding).unwrap_or(0);
        self.episode = self.episodes().iter().position(same_episode).unwrap_or(0);
        if self.is_untouched && !self.is_following && self.snapshot.phase == Phase::Complete {
            self.screen = Screen::Findings;
        }
    }

    pub(super) fn findings(&self) -> &[Finding] {
        self.snapshot.verdict.as_ref().map_or(&[], |verdict| &verdict.report.check.findings)
    }

    pub(super) fn episodes(&self) -> &[Episode] {
        self.snapshot.verdict.as_ref().map_or(&[], |verdict| &verdict.report.episodes)
    }

    pub(super) fn press(&mut self, key: KeyEvent) -> io::Result<()> {
        (self.notice, self.is_untouched) = (None, false);
        if (key.modifiers, key.code) == (KeyModifiers::CONTROL, KeyCode::Char('c')) {
            self.has_quit = true;
        } else if let Some(prompt) = self.prompt.take() {
            self.answer(prompt, key)?;
        } else if self.is_helping {
            self.is_helping = false;
        } else if let Some(action) = keys::action(key) {
            self.act(action)?;
        }
        Ok(())
    }

    fn answer(&mut self, mut prompt: Prompt, key: KeyEvent) -> io::Result<()> {
        match (key.code, prompt.question) {
            (KeyCode::Esc, _) => {}
            (KeyCode::Enter, Question::GoTo) => self.go_to(prompt.text.trim())?,
            (KeyCode::Enter, Question::Filter) => {
                if let Err(error) = self.filter(&prompt.text) {
                    prompt.caret = prompt.text.floor_char_boundary(error.span.start);
                    (self.notice, self.prompt) = (Some(error.message), Some(prompt));
                }
            }
            _ => {
                prompt.edit(key);
                self.prompt = Some(prompt);
            }
        }
        Ok(())
    }

    fn act(&mut self, action: Action) -> io::Result<()> {
        let is_live = self.snapshot.phase == Phase::Live;
        match action {
            Action::Move(motion) => self.shift(motion),
            Action::Show(screen) => {
                self.origin = None;
                self.show(screen);
            }
            Action::Turn(right) => self.turn(right),
            Action::SwitchFocus => self.is_in_pane ^= true,
            Action::Zoom => self.is_zoomed ^= true,
            Action::Narrow => (self.is_narrowed, self.viewport.scroll) = (!self.is_narrowed, None),
            Action::Open => self.open()?,
            Action::Back => self.back(),
            Action::Evidence(forwards) => self.visit_next_evidence(forwards),
            Action::Change(forwards) => self.visit_change(forwards)?,
            Action::Filter => {
                let text = self.search.as_ref().map(|search| search.text.clone());
                let earlier = self.filters.clone();
                self.prompt =
                    Some(Prompt::new(Question::Filter, text.unwrap_or_default(), earlier));
            }
            Action::Session => self.filter_session()?,
            Action::GoTo => self.prompt = Some(Prompt::new(Question::GoTo, String::new(), vec![])),
            Action::Pause | Action::Follow if !is_live => self.say("Only a live tap has that."),
            Action::Pause => self.is_paused ^= true,
            Action::Follow => {
                self.hold_selection();
                (self.is_following, self.instant) = (!self.is_following, None);
                self.is_paused &= !self.is_following;
            }
            Action::Help => self.is_helping = true,
            Action::Quit => self.has_quit = true,
        }
        Ok(())
    }

    fn say(&mut self, notice: impl Into<String>) {
        self.notice = Some(notice.into());
    }

    fn show(&mut self, screen: Screen) {
        (self.screen, self.is_in_pane, self.viewport.scroll) = (screen, false, None);
    }

    fn turn(&mut self, right: bool) {
        match (self.screen, right) {
            (Screen::Findings, true) => self.show(Screen::Episodes),
            (Screen::Episodes, true) => self.show(Screen::Messages),
            (Screen::Findings | Screen::Episodes, false) => self.show(Screen::Findings),
            (Screen::Messages, _) => {
                let step = if right { 1 } else { Pane::ALL.len() - 1 };
                self.pane = Pane::ALL[(self.pane as usize + step) % Pane::ALL.len()];
                self.viewport.scroll = None;
            }
        }
    }

    fn shift(&mut self, motion: Motion) {
        let Viewport { list_height, pane_height, pane_top, scroll, line } = self.viewport;
        if self.is_in_pane {
            let top = scroll.unwrap_or(pane_top);
            self.viewport.scroll = Some(motion.apply(top, usize::MAX, pane_height));
            return;
        }
        let (from, count) = match self.screen {
            Screen::Findings => (self.finding, self.findings().len()),
            Screen::Episodes => (self.episode, self.episodes().len()),
            Screen::Messages => (self.place(), self.listed()),
        };
        let to = motion.apply(from, count, list_height);
        self.viewport.line = (line + to).saturating_sub(from);
        // Tables stay where they were scrolled to, so that one row can be watched through time.
        if (self.screen, self.pane) != (Screen::Messages, Pane::Tables) {
            self.viewport.scroll = None;
        }
        match self.screen {
            Screen::Findings => (self.finding, self.evidence) = (to, None),
            Screen::Episodes => self.episode = to,
            Screen::Messages => {
                (self.anchor, self.instant) = (self.listed_at(to).unwrap_or(self.anchor), None);
                self.is_following = motion == Motion::Last && self.snapshot.phase == Phase::Live;
            }
        }
    }

    fn open(&mut self) -> io::Result<()> {
        match self.screen {
            Screen::Findings => self.visit_fault(),
            Screen::Episodes => self.visit_episode()?,
            Screen::Messages => {
                self.hold_selection();
                (self.pane, self.viewport.scroll) = (Pane::Avps, None);
                (self.is_in_pane, self.is_following) = (true, false);
            }
        }
        Ok(())
    }

    fn back(&mut self) {
        if self.is_in_pane || self.is_zoomed {
            (self.is_in_pane, self.is_zoomed) = (false, false);
        } else if self.screen == Screen::Messages && self.search.is_some() {
            self.hold_selection();
            self.search = None;
        } else if let Some(origin) = self.origin.take() {
            self.show(origin);
        }
    }

    /// Makes the selection outlast a change of list. One that is only the nearest match so far
    /// is not where the user was.
    fn hold_selection(&mut self) {
        if self.is_following || self.search.as_ref().is_none_or(|search| search.reached.is_none()) {
            self.anchor = self.selected().unwrap_or(self.anchor);
        }
    }

    /// How many messages the list has.
    pub(super) fn listed(&self) -> usize {
        let ids = self.snapshot.messages.ids();
        self.search.as_ref().map_or((ids.end - ids.start) as usize, |search| search.matches.len())
    }

    pub(super) fn listed_at(&self, place: usize) -> Option<u64> {
        match &self.search {
            Some(search) => search.matches.get(place).copied(),
            None => self.snapshot.messages.ids().nth(place),
        }
    }

    /// The selection's place in the list.
    pub(super) fn place(&self) -> usize {
        let place = match &self.search {
            _ if self.is_following => usize::MAX,
            Some(search) => search.matches.partition_point(|&id| id < self.anchor),
            None => self.anchor.saturating_sub(self.snapshot.messages.ids().start) as usize,
        };
        place.min(self.listed().saturating_sub(1))
    }

    pub(super) fn selected(&self) -> Option<u64> {
        self.listed_at(self.place())
    }
}
