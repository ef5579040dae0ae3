//! The action that each key stands for.

use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::browser::Screen;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    Move(Motion),
    Show(Screen),
    /// To the right or to the left.
    Turn(bool),
    SwitchFocus,
    Zoom,
    Narrow,
    Open,
    Back,
    /// Forwards or backwards.
    Evidence(bool),
    Change(bool),
    Filter,
    Session,
    GoTo,
    /// By the next or the previous column, or else the other way round.
    Sort(Option<bool>),
    Clock,
    Save,
    Pause,
    Follow,
    Help,
    Quit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Motion {
    Lines(isize),
    HalfPages(isize),
    First,
    Last,
}

impl Motion {
    /// Where it leads among `count` places, of which `page` are in sight.
    pub fn apply(self, place: usize, count: usize, page: usize) -> usize {
        let target = match self {
            Motion::Lines(lines) => place.saturating_add_signed(lines),
            Motion::HalfPages(halves) => {
                place.saturating_add_signed(halves * page.max(2) as isize / 2)
            }
            Motion::First => 0,
            Motion::Last => usize::MAX,
        };
        target.min(count.saturating_sub(1))
    }
}

pub const HELP: [(&str, &str); 21] = [
    ("0 to 5", "overview, findings, episodes, messages, peers, sessions"),
    ("↑ ↓  k j", "move; among the messages, the OCS pane follows"),
    ("PgUp PgDn  ^B ^F", "a page; ^U and ^D half a page"),
    ("Home End  g G", "first, last"),
    ("Enter", "go to the row's messages; open a message"),
    ("/", "search, or filter as in Wireshark; Tab completes, ↑ recalls"),
    ("< >  r", "sort peers or sessions by another column; reverse"),
    ("n N", "next, previous evidence of the finding"),
    ("] [", "next, previous change of overload control state (OCS)"),
    (":", "go to a frame (1811) or a time (12.5s, 14:02:17)"),
    ("← →  h l", "another screen; under the messages, another pane"),
    ("Tab", "move between the list and the lower pane, to scroll it"),
    ("z", "enlarge the lower pane, or shrink it again"),
    ("o", "only the OCS of this message's two nodes, or all"),
    ("s", "filter on this message's session"),
    ("t", "times: since the first packet, local clock, UTC"),
    ("w", "save the listed messages as pcapng"),
    ("Esc", "leave the pane, clear the filter, or go back"),
    ("Space  p", "live: pause the screen, or resume; the tap runs on"),
    ("f", "live: follow the newest message, or stop"),
    ("q  ^C", "quit"),
];

pub fn action(key: KeyEvent) -> Option<Action> {
    use KeyCode::*;
    let half_pages = |halves| Action::Move(Motion::HalfPages(halves));
    Some(match (key.modifiers.contains(KeyModifiers::CONTROL), key.code) {
        (true, Char('c')) | (false, Char('q')) => Action::Quit,
        (true, Char('b')) | (_, PageUp) => half_pages(-2),
        (true, Char('f')) | (_, PageDown) => half_pages(2),
        (true, Char('u')) => half_pages(-1),
        (true, Char('d')) => half_pages(1),
        (true, _) => return None,
        (_, Up | Char('k')) => Action::Move(Motion::Lines(-1)),
        (_, Down | Char('j')) => Action::Move(Motion::Lines(1)),
        (_, Home | Char('g')) => Action::Move(Motion::First),
        (_, End | Char('G')) => Action::Move(Motion::Last),
        (_, Left | Char('h')) => Action::Turn(false),
        (_, Right | Char('l')) => Action::Turn(true),
        (_, Char(digit @ '0'..='5')) => Action::Show(Screen::ALL[digit as usize - '0' as usize]),
        (_, Char(sign @ ('<' | '>'))) => Action::Sort(Some(sign == '>')),
        (_, Char('r')) => Action::Sort(None),
        (_, Char('t')) => Action::Clock,
        (_, Char('w')) => Action::Save,
        (_, Tab | BackTab) => Action::SwitchFocus,
        (_, Char('z')) => Action::Zoom,
        (_, Char('o')) => Action::Narrow,
        (_, Enter) => Action::Open,
        (_, Esc) => Action::Back,
        (_, Char(letter @ ('n' | 'N'))) => Action::Evidence(letter == 'n'),
        (_, Char(bracket @ ('[' | ']'))) => Action::Change(bracket == ']'),
        (_, Char('/')) => Action::Filter,
        (_, Char('s')) => Action::Session,
        (_, Char(':')) => Action::GoTo,
        (_, Char(' ' | 'p')) => Action::Pause,
        (_, Char('f' | 'F')) => Action::Follow,
        (_, Char('?') | F(1)) => Action::Help,
        _ => return None,
    })
}
