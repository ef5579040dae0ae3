//! One line that the user types.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Filter,
    /// In the peer or the session list.
    Search,
    GoTo,
    Save,
}

pub struct Prompt {
    pub question: Question,
    pub text: String,
    /// A byte offset, always between characters.
    pub caret: usize,
    /// Earlier answers, oldest first, and which of them is shown.
    earlier: Vec<String>,
    recalled: usize,
}

impl Prompt {
    pub fn new(question: Question, text: String, earlier: Vec<String>) -> Prompt {
        let is_last = earlier.last() == Some(&text);
        let recalled = earlier.len() - usize::from(is_last);
        Prompt { question, caret: text.len(), text, earlier, recalled }
    }

    pub fn edit(&mut self, key: KeyEvent) {
        use KeyCode::*;
        let (before, after) = self.text.split_at(self.caret);
        let left = self.caret - before.chars().next_back().map_or(0, char::len_utf8);
        let right = self.caret + after.chars().next().map_or(0, char::len_utf8);
        let word = before.trim_end().trim_end_matches(|c| c != ' ').len();
        match (key.modifiers == KeyModifiers::CONTROL, key.code) {
            (_, Left) => self.caret = left,
            (_, Right) => self.caret = right,
            (_, Home) | (true, Char('a')) => self.caret = 0,
            (_, End) | (true, Char('e')) => self.caret = self.text.len(),
            (_, Backspace) | (true, Char('h')) => self.erase(left, self.caret),
            (_, Delete) => self.erase(self.caret, right),
            (true, Char('u')) => self.erase(0, self.caret),
            (true, Char('w')) => self.erase(word, self.caret),
            (_, Up) => self.recall(self.recalled.saturating_sub(1)),
            (_, Down) => self.recall(self.earlier.len().min(self.recalled + 1)),
            (false, Char(letter)) if !letter.is_control() => {
                self.text.insert(self.caret, letter);
                self.caret += letter.len_utf8();
            }
            _ => {}
        }
    }

    /// What stands before the caret of a field's name.
    pub fn word(&self) -> &str {
        let before = &self.text[..self.caret];
        &before[before
            .trim_end_matches(|c: char| c.is_ascii_alphanumeric() || "._-".contains(c))
            .len()..]
    }

    /// Replaces the [`word`](Self::word) with as much as these names have in common.
    pub fn complete(&mut self, names: &[String]) {
        let Some(first) = names.first() else { return };
        let shared = |name: &String| {
            name.bytes().zip(first.bytes()).take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count()
        };
        let common =
            &first[..first.floor_char_boundary(names.iter().map(shared).min().unwrap_or(0))];
        self.erase(self.caret - self.word().len(), self.caret);
        self.text.insert_str(self.caret, common);
        self.caret += common.len();
    }

    fn erase(&mut self, from: usize, to: usize) {
        self.text.replace_range(from..to, "");
        self.caret = from;
    }

    fn recall(&mut self, place: usize) {
        if place != self.recalled {
            self.text = self.earlier.get(place).cloned().unwrap_or_default();
            (self.recalled, self.caret) = (place, self.text.len());
        }
    }
}
