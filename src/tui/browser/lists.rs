//! The peer and session lists: sorting, searching, and going from a row to its messages.

use std::io;

use super::state::{Browser, Pane, Screen};
use crate::tui::lists::{Listing, PeerRows, Rows, SessionRows};

impl Browser {
    /// Lets `work` have that screen's list, up to date, if it has one.
    pub(in crate::tui) fn with_list<T>(
        &mut self,
        screen: Screen,
        work: impl FnOnce(&mut Listing, &dyn Rows) -> T,
    ) -> Option<T> {
        let verdict = self.snapshot.verdict.as_deref()?;
        let (listing, rows): (_, &dyn Rows) = match screen {
            Screen::Peers => (&mut self.peers, &PeerRows(&verdict.peers)),
            Screen::Sessions => {
                (&mut self.sessions, &SessionRows { verdict, now: self.snapshot.now })
            }
            _ => return None,
        };
        listing.update(rows);
        Some(work(listing, rows))
    }

    /// By the next or the previous column; with `None`, the other way round.
    pub(super) fn sort(&mut self, forwards: Option<bool>) {
        let sorted = self.with_list(self.screen, |listing, rows| {
            let count = rows.headings().len();
            let step = forwards.map_or(0, |forwards| if forwards { 1 } else { count - 1 });
            listing.column = (listing.column + step) % count;
            listing.is_reversed = forwards.is_none() && !listing.is_reversed;
            listing.restart();
        });
        if sorted.is_none() {
            self.say("Peers (4) and sessions (5) can be sorted.");
        }
    }

    pub(super) fn search_list(&mut self, text: &str) {
        self.with_list(self.screen, |listing, _| {
            listing.search = text.into();
            listing.restart();
        });
    }

    /// Shows the messages of the selected peer or session, over their ladder.
    pub(super) fn open_row(&mut self) -> io::Result<()> {
        let (screen, verdict) = (self.screen, self.snapshot.verdict.clone());
        let row = self.with_list(screen, |listing, _| listing.selected()).flatten();
        let Some((row, verdict)) = row.zip(verdict) else { return Ok(()) };
        let first = if screen == Screen::Sessions {
            let session = &verdict.sessions.all[row];
            self.filter_session_of(session.last_message)?;
            self.is_following = false;
            session.first_message
        } else if verdict.peers[row].connections == 0 {
            self.say("These two never exchanged a message.");
            return Ok(());
        } else {
            let [one, other] =
                verdict.peers[row].nodes.each_ref().map(|name| name.as_bytes().escape_ascii());
            self.filter_or_say(&format!("node == \"{one}\" and node == \"{other}\""));
            0
        };
        if self.screen == Screen::Messages {
            (self.anchor, self.pane, self.origin) = (first, Pane::Ladder, Some(screen));
        }
        Ok(())
    }
}
