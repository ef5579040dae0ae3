//! The columns of the session list.

use super::listing::{Rows, SortKey, largest_first};
use crate::diameter::dictionary::{application_name, result_name};
use crate::inspect::Role;
use crate::output::text::{application, count, wait};
use crate::time::Clock;
use crate::time::Time;
use crate::track::ANSWER_TIMEOUT;
use crate::tui::store::{Conclusions, Session};

pub struct SessionRows<'a> {
    pub verdict: &'a Conclusions,
    pub now: Time,
}

impl SessionRows<'_> {
    fn session(&self, row: usize) -> &Session {
        &self.verdict.sessions.all[row]
    }

    fn client(&self, row: usize) -> &str {
        self.verdict.annotations.name(self.session(row).client).unwrap_or_default()
    }

    /// With a rank, which is highest for the worst.
    fn outcome(&self, row: usize) -> (u32, Role, String) {
        let session = self.session(row);
        match (session.waiting, session.failure) {
            (Some(sent), _) if self.now - sent > ANSWER_TIMEOUT => {
                (u32::MAX, Role::Fault, "no answer".into())
            }
            (_, Some(result)) => {
                let name = result_name(result.code, result.experimental).unwrap_or("error");
                (result.code, Role::Fault, format!("{} {name}", result.code))
            }
            (Some(_), _) => (2, Role::Warning, "waiting".into()),
            _ if session.is_ending => (0, Role::Plain, "completed".into()),
            _ => (1, Role::Overload, "open".into()),
        }
    }
}

impl Rows for SessionRows<'_> {
    fn headings(&self) -> &'static [&'static str] {
        &["start>", "client", "app", "subscriber", "outcome", "requests>", "slowest>", "Session-Id"]
    }

    fn count(&self) -> usize {
        self.verdict.sessions.all.len()
    }

    fn identity(&self, row: usize) -> u64 {
        self.session(row).first_message
    }

    fn sort_key(&self, row: usize, column: usize) -> SortKey<'_> {
        let session = self.session(row);
        match column {
            0 => SortKey::Ascending(session.start.as_seconds()),
            1 => SortKey::Text(self.client(row)),
            2 => SortKey::Text(application_name(session.application).unwrap_or_default()),
            3 => SortKey::Text(session.subscriber.as_deref().unwrap_or_default()),
            4 => largest_first(self.outcome(row).0.into()),
            5 => largest_first(session.requests as f64),
            6 => largest_first(session.slowest.unwrap_or_default().as_seconds()),
            _ => SortKey::Text(&session.id),
        }
    }

    fn text(&self, row: usize) -> String {
        let (session, outcome) = (self.session(row), self.outcome(row).2);
        let (subscriber, interface) = (
            session.subscriber.as_deref().unwrap_or_default(),
            application(Some(session.application)),
        );
        [self.client(row), &interface, subscriber, &outcome, &session.id].join(" ")
    }

    fn cells(
        &self,
        row: usize,
        clock: Clock,
        short: &dyn Fn(&str) -> String,
    ) -> Vec<(Role, String)> {
        let (session, (_, role, outcome)) = (self.session(row), self.outcome(row));
        vec![
            (Role::Faint, clock.precisely(session.start, 2)),
            (Role::Plain, short(self.client(row))),
            (Role::Plain, application(Some(session.application))),
            (Role::Strong, session.subscriber.as_deref().unwrap_or_default().into()),
            (role, outcome),
            (Role::Plain, count(session.requests)),
            (
                Role::Plain,
                session.slowest.map(|latency| wait(latency.as_seconds())).unwrap_or_default(),
            ),
            (Role::Faint, session.id.to_string()),
        ]
    }
}
