//! What the browser shows, and what is selected.

use std::io;
use std::sync::Arc;

use crate::filter::FilterError;
use crate::inspect::TimeFormat;
use crate::output::document::{Episode, Finding, Incident};
use crate::time::Clock;
use crate::time::Time;
use crate::tui::lists::{Listing, PeerRows};
use crate::tui::prompt::Prompt;
use crate::tui::store::{Feed, Search, Snapshot};
use crate::tui::{Phase, typed};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd)]
pub enum Screen {
    Overview,
    Findings,
    Episodes,
    Messages,
    Peers,
    Sessions,
}

impl Screen {
    /// Each at the place of its key.
    pub const ALL: [Screen; 6] = [
        Screen::Overview,
        Screen::Findings,
        Screen::Episodes,
        Screen::Messages,
        Screen::Peers,
        Screen::Sessions,
    ];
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
pub(in crate::tui) struct Viewport {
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
    pub(in crate::tui) snapshot: Arc<Snapshot>,
    pub(in crate::tui) screen: Screen,
    pub(in crate::tui) pane: Pane,
    pub(in crate::tui) viewport: Viewport,
    /// Among the incidents and then the findings.
    pub(in crate::tui) item: usize,
    pub(in crate::tui) finding: usize,
    pub(in crate::tui) episode: usize,
    pub(super) peers: Listing,
    pub(super) sessions: Listing,
    pub time: TimeFormat,
    /// The selected message, or where it would be if the filter let it through.
    pub(super) anchor: u64,
    /// An instant after that message, if the user asked for one.
    pub(in crate::tui) instant: Option<Time>,
    /// Which of the finding's evidence was last visited.
    pub(super) evidence: Option<usize>,
    /// The screen that Esc returns to.
    pub(super) origin: Option<Screen>,
    pub(in crate::tui) search: Option<Search>,
    pub(super) filters: Vec<String>,
    pub(in crate::tui) prompt: Option<Prompt>,
    /// Shown until the next key.
    pub(in crate::tui) notice: Option<String>,
    pub(in crate::tui) is_in_pane: bool,
    pub(in crate::tui) is_zoomed: bool,
    /// Only the tables of the selected message's two nodes are shown.
    pub(in crate::tui) is_narrowed: bool,
    pub(in crate::tui) is_helping: bool,
    pub(in crate::tui) is_paused: bool,
    pub(in crate::tui) is_following: bool,

    pub(in crate::tui) has_quit: bool,
}

impl Browser {
    pub fn new(feed: Feed) -> io::Result<Browser> {
        let snapshot = feed.latest()?;
        Ok(Browser {
            is_following: snapshot.phase == Phase::Live,
            feed,
            snapshot,
            screen: Screen::Overview,
            pane: Pane::Tables,
            viewport: Viewport::default(),
            finding: 0,
            episode: 0,
            item: 0,
            peers: Listing::sorted_by(PeerRows::TPS),
            sessions: Listing::default(),
            time: TimeFormat::Relative,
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

            has_quit: false,
        })
    }

    /// An empty filter shows every message.
    pub fn filter(&mut self, text: &str) -> Result<(), FilterError> {
        let filter = typed::filter(text, &self.snapshot.dictionary)?;
        self.hold_selection();
        self.search = (!text.trim().is_empty()).then(|| Search::start(text.into(), filter));
        self.filters.retain(|earlier| earlier != text);
        self.filters.extend(self.search.as_ref().map(|search| search.text.clone()));
        self.instant = None;
        self.show(Screen::Messages);
        Ok(())
    }

    /// Takes in what the other threads have done, and says whether the screen is out of date.
    pub(in crate::tui) fn refresh(&mut self) -> io::Result<bool> {
        let latest = self.feed.latest()?;
        let is_new = !self.is_paused && !Arc::ptr_eq(&latest, &self.snapshot);
        if is_new {
            self.adopt(latest);
        }
        let search = self.search.as_mut();
        Ok(search.map_or(Ok(false), |search| search.update(&self.snapshot))? || is_new)
    }

    /// Findings and episodes change places as a tap runs, and the selection moves with them.
    pub(super) fn adopt(&mut self, latest: Arc<Snapshot>) {
        let finding = self.findings().get(self.finding).map(|f| (f.rule, f.node.clone()));
        let episode = self.episodes().get(self.episode).map(|e| (e.frame, e.subject.clone()));
        let item = self.items().nth(self.item).filter(|_| self.item > 0);
        self.snapshot = latest;
        self.item = self.items().position(|other| Some(other) == item).unwrap_or(0);
        self.peers.outdate();
        self.sessions.outdate();
        let same_finding = |f: &Finding| Some((f.rule, f.node.clone())) == finding;
        let same_episode = |e: &Episode| Some((e.frame, e.subject.clone())) == episode;
        self.finding = self.findings().iter().position(same_finding).unwrap_or(0);
        self.episode = self.episodes().iter().position(same_episode).unwrap_or(0);
    }

    /// What tells apart the rows of the overview.
    fn items(&self) -> impl Iterator<Item = (&'static str, String)> + use<> {
        let incidents = self.incidents().iter().map(|incident| {
            (incident.kind.name(), format!("{} {:?}", incident.node, incident.frames.first()))
        });
        let findings = self.findings().iter().map(|finding| (finding.rule, finding.node.clone()));
        incidents.chain(findings).collect::<Vec<_>>().into_iter()
    }

    pub(in crate::tui) fn clock(&self) -> Clock {
        Clock { format: self.time, start: self.snapshot.start }
    }

    /// Those that can have something to show.
    pub(in crate::tui) fn panes(&self) -> &'static [Pane] {
        &Pane::ALL[usize::from(self.snapshot.history.is_empty())..]
    }

    pub(in crate::tui) fn shown_pane(&self) -> Pane {
        if self.panes().contains(&self.pane) { self.pane } else { Pane::Avps }
    }

    pub(in crate::tui) fn incidents(&self) -> &[Incident] {
        self.snapshot.verdict.as_ref().map_or(&[], |verdict| &verdict.report.check.incidents)
    }

    pub(in crate::tui) fn findings(&self) -> &[Finding] {
        self.snapshot.verdict.as_ref().map_or(&[], |verdict| &verdict.report.check.findings)
    }

    pub(in crate::tui) fn episodes(&self) -> &[Episode] {
        self.snapshot.verdict.as_ref().map_or(&[], |verdict| &verdict.report.episodes)
    }

    pub(super) fn filter_or_say(&mut self, text: &str) {
        if let Err(error) = self.filter(text) {
            self.say(error.message);
        }
    }

    pub(super) fn say(&mut self, notice: impl Into<String>) {
        self.notice = Some(notice.into());
    }

    pub(super) fn show(&mut self, screen: Screen) {
        (self.screen, self.is_in_pane, self.viewport.scroll) = (screen, false, None);
    }

    /// Makes the selection outlast a change of list. One that is only the nearest match so far
    /// is not where the user was.
    pub(super) fn hold_selection(&mut self) {
        if self.is_following || self.search.as_ref().is_none_or(|search| search.reached.is_none()) {
            self.anchor = self.selected().unwrap_or(self.anchor);
        }
    }

    /// How many messages the list has.
    pub(in crate::tui) fn listed(&self) -> usize {
        let ids = self.snapshot.messages.ids();
        self.search.as_ref().map_or((ids.end - ids.start) as usize, |search| search.matches.len())
    }

    pub(in crate::tui) fn listed_at(&self, place: usize) -> Option<u64> {
        match &self.search {
            Some(search) => search.matches.get(place).copied(),
            None => self.snapshot.messages.ids().nth(place),
        }
    }

    /// The selection's place in the list.
    pub(in crate::tui) fn place(&self) -> usize {
        let place = match &self.search {
            _ if self.is_following => usize::MAX,
            Some(search) => search.matches.partition_point(|&id| id < self.anchor),
            None => self.anchor.saturating_sub(self.snapshot.messages.ids().start) as usize,
        };
        place.min(self.listed().saturating_sub(1))
    }

    pub(in crate::tui) fn selected(&self) -> Option<u64> {
        self.listed_at(self.place())
    }
}
