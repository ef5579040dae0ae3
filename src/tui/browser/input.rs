//! What a key does to the browser.

use std::io;

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::state::{Browser, Pane, Screen, Viewport};
use crate::tui::Phase;
use crate::tui::keys::{self, Action, Motion};
use crate::tui::prompt::{Prompt, Question};

impl Browser {
    pub(in crate::tui) fn press(&mut self, key: KeyEvent) -> io::Result<()> {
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
}
