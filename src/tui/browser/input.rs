//! What a key does to the browser.

use std::io;
use std::path::Path;

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::state::{Browser, Pane, Screen, Viewport};
use crate::inspect::TimeFormat;
use crate::output::text::{count, counted};
use crate::tui::keys::{self, Action, Motion};
use crate::tui::prompt::{Prompt, Question};
use crate::tui::{Phase, store, typed};

impl Browser {
    pub(in crate::tui) fn press(&mut self, key: KeyEvent) -> io::Result<()> {
        self.notice = None;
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
            (KeyCode::Esc, Question::Search) => self.search_list(""),
            (KeyCode::Esc, _) | (KeyCode::Enter, Question::Search) => {}
            (KeyCode::Enter, Question::Save) => {
                if let Err(error) = self.save(Path::new(prompt.text.trim())) {
                    self.say(format!("That file cannot be written: {}.", error.kind()));
                    self.prompt = Some(prompt);
                }
            }
            (KeyCode::Tab, Question::Filter) => {
                let names = typed::completions(prompt.word(), &self.snapshot.dictionary);
                prompt.complete(&names);
                self.notice = offer(&names);
                self.prompt = Some(prompt);
            }
            (KeyCode::Enter, Question::GoTo) => self.go_to(prompt.text.trim())?,
            (KeyCode::Enter, Question::Filter) => {
                if let Err(error) = self.filter(&prompt.text) {
                    prompt.caret = prompt.text.floor_char_boundary(error.span.start);
                    (self.notice, self.prompt) = (Some(error.message), Some(prompt));
                }
            }
            _ => {
                prompt.edit(key);
                if prompt.question == Question::Search {
                    self.search_list(&prompt.text);
                }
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
            Action::Filter => self.ask_filter(),
            Action::Sort(forwards) => self.sort(forwards),
            Action::Clock => {
                self.time = match self.time {
                    TimeFormat::Relative => TimeFormat::Absolute,
                    TimeFormat::Absolute => TimeFormat::Utc,
                    _ => TimeFormat::Relative,
                };
                self.say(format!("The first packet came at {}.", self.clock().origin()));
            }
            Action::Save => self.ask_file(),
            Action::Session => {
                self.selected().map_or(Ok(()), |message| self.filter_session_of(message))?
            }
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

    fn ask_filter(&mut self) {
        let text = self.search.as_ref().map(|search| search.text.clone()).unwrap_or_default();
        self.prompt =
            Some(match self.with_list(self.screen, |listing, _| listing.search.clone()) {
                Some(search) => Prompt::new(Question::Search, search, Vec::new()),
                None => Prompt::new(Question::Filter, text, self.filters.clone()),
            });
    }

    fn ask_file(&mut self) {
        let is_live = self.snapshot.phase == Phase::Live;
        let is_searching = self.search.as_ref().is_some_and(|search| search.reached.is_some());
        if self.screen != Screen::Messages || self.listed() == 0 {
            self.say("w saves the list of messages; Enter or 3 goes there.");
        } else if !is_live && (is_searching || self.snapshot.phase != Phase::Complete) {
            self.say("The list is not complete yet.");
        } else {
            self.prompt = Some(Prompt::new(Question::Save, "selection.pcapng".into(), Vec::new()));
        }
    }

    fn save(&mut self, path: &Path) -> io::Result<()> {
        let chosen = self.search.as_ref().map(|search| &search.matches[..]);
        store::save(&self.snapshot.messages, chosen, path)?;
        let saved = counted(self.listed() as u64, "message");
        self.say(format!("Saved {saved}, with any keys and subscriber data unmasked."));
        Ok(())
    }

    fn turn(&mut self, right: bool) {
        if self.screen != Screen::Messages {
            let place = (self.screen as usize).saturating_add_signed(if right { 1 } else { -1 });
            return self.show(Screen::ALL[place.min(Screen::ALL.len() - 1)]);
        }
        let (panes, shown) = (self.panes(), self.shown_pane());
        let place = panes.iter().position(|&pane| pane == shown).unwrap_or(0);
        self.pane = panes[(place + if right { 1 } else { panes.len() - 1 }) % panes.len()];
        self.viewport.scroll = None;
    }

    fn shift(&mut self, motion: Motion) {
        let Viewport { list_height, pane_height, pane_top, scroll, line } = self.viewport;
        if self.is_in_pane {
            let top = scroll.unwrap_or(pane_top);
            self.viewport.scroll = Some(motion.apply(top, usize::MAX, pane_height));
            return;
        }
        let (from, count) = match self.screen {
            Screen::Overview => (self.item, self.incidents().len() + self.findings().len()),
            Screen::Peers | Screen::Sessions => self
                .with_list(self.screen, |listing, _| (listing.place, listing.order.len()))
                .unwrap_or_default(),
            Screen::Findings => (self.finding, self.findings().len()),
            Screen::Episodes => (self.episode, self.episodes().len()),
            Screen::Messages => (self.place(), self.listed()),
        };
        let to = motion.apply(from, count, list_height);
        self.viewport.line = (line + to).saturating_sub(from);
        // Tables stay where they were scrolled to, so that one row can be watched through time.
        if (self.screen, self.shown_pane()) != (Screen::Messages, Pane::Tables) {
            self.viewport.scroll = None;
        }
        match self.screen {
            Screen::Overview => self.item = to,
            Screen::Peers | Screen::Sessions => {
                _ = self.with_list(self.screen, |listing, rows| listing.select(to, rows))
            }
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
            Screen::Overview => self.visit_item()?,
            Screen::Peers | Screen::Sessions => self.open_row()?,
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
            // The filter was the row's, and not the user's.
            if let Some(origin) = self.origin.take_if(|&mut origin| origin > Screen::Messages) {
                self.show(origin);
            }
        } else if self.with_list(self.screen, |listing, _| !listing.search.is_empty()) == Some(true)
        {
            self.search_list("");
        } else if let Some(origin) = self.origin.take() {
            self.show(origin);
        }
    }
}

/// What to say of the fields that Tab found.
fn offer(names: &[String]) -> Option<String> {
    const MOST: usize = 8;
    let shown = names.iter().take(MOST).map(|name| name.trim_start_matches("diameter."));
    let shown = shown.collect::<Vec<_>>().join("  ");
    match names.len() {
        0 => Some("No field begins like that.".into()),
        1 => None,
        2..=MOST => Some(shown),
        all => Some(format!("{shown}  and {} more", count((all - MOST) as u64))),
    }
}
