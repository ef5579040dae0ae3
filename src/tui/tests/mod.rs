//! Types keys at the browser, and looks at its screen.

mod lists;
mod live;
mod screens;
mod travel;

use std::io::Cursor;

use ratatui::Terminal;
use ratatui::backend::TestBackend;
use ratatui::crossterm::event::{KeyCode, KeyEvent};

use super::{Browser, Phase, Publisher};
use crate::capture::Capture;
use crate::diameter::dictionary::Dictionary;
use crate::extract::Input;
use crate::findings::Policy;
use crate::support::avps::*;
use crate::support::scenario::{DRA, HSS, MME, Scenario};
use crate::track::Settings;

/// The server's load changes with every answer. It asks for 30 % less at 1 s and 60 % less at
/// 2 s, which expires at 4 s. At 1.5 s the agent passes on a peer report.
fn outage(rate: f64) -> Scenario {
    let mut scenario = Scenario::new();
    for (number, time) in Scenario::ticks(0.5..5.0, rate) {
        let mut pending_events = vec![host_load(HSS, 60_000 - number as u64)];
        match time {
            1.0..2.0 => pending_events.push(report(0, 1, 30, 2)),
            2.0..3.0 => pending_events.push(report(0, 2, 60, 2)),
            _ => {}
        }
        pending_events.extend((time == 1.5).then(|| peer_report(HSS, 1, 50, 1)));
        let answer = |sender| [&[peer_reply(sender)], &pending_events[..]].concat();
        let avps: [&[_]; 4] = [&[peer_offer(MME)], &[peer_offer(DRA)], &answer(HSS), &answer(DRA)];
        scenario.trip(time, &[MME, DRA, HSS]).carrying(avps);
    }
    scenario
}

fn capture(scenario: &Scenario) -> Capture {
    Capture::from_reader("outage.pcap", Cursor::new(scenario.recording().pcap())).unwrap()
}

fn publisher(phase: Phase) -> Publisher {
    Publisher::new(Dictionary::builtin(), Settings::default().dialect, phase)
}

struct User {
    browser: Browser,
    size: (u16, u16),
}

impl User {
    fn of(publisher: &Publisher) -> User {
        User { browser: Browser::new(publisher.feed()).unwrap(), size: (80, 24) }
    }

    fn opening(scenario: &Scenario) -> User {
        let publisher = publisher(Phase::Reading { percent: None });
        let user = User::of(&publisher);
        publisher.load(Input::new(capture(scenario)), Settings::default(), Policy::default());
        user
    }

    /// The screen, once any search is done.
    fn sees(&mut self) -> String {
        self.browser.refresh().unwrap();
        while self.browser.search.as_ref().is_some_and(|search| search.reached.is_some()) {
            std::thread::yield_now();
            self.browser.refresh().unwrap();
        }
        let mut terminal = Terminal::new(TestBackend::new(self.size.0, self.size.1)).unwrap();
        terminal.draw(|frame| super::screens::draw(&mut self.browser, frame).unwrap()).unwrap();
        let rows = terminal.backend().buffer().content.chunks(self.size.0.max(1).into());
        let text = rows.map(|row| row.iter().map(|cell| cell.symbol()).collect::<String>());
        text.map(|row| format!("{}\n", row.trim_end())).collect()
    }

    fn types(&mut self, keys: &str) -> String {
        for key in keys.chars() {
            self.sees();
            let code = match key {
                '\n' => KeyCode::Enter,
                '\t' => KeyCode::Tab,
                '\x1b' => KeyCode::Esc,
                '\x08' => KeyCode::Backspace,
                '↑' => KeyCode::Up,
                '↓' => KeyCode::Down,
                '←' => KeyCode::Left,
                '→' => KeyCode::Right,
                letter => KeyCode::Char(letter),
            };
            self.browser.press(KeyEvent::from(code)).unwrap();
        }
        self.sees()
    }
}

/// Whether one line has all these words.
fn has_line(screen: &str, words: &[&str]) -> bool {
    screen.lines().any(|line| words.iter().all(|word| line.contains(word)))
}

#[track_caller]
fn assert_line(screen: &str, words: &[&str]) {
    assert!(has_line(screen, words), "no line has {words:?}:\n{screen}");
}
