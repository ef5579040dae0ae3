//! A node's overload state, and the choice of which requests to abate.

use fastrand::Rng;

use super::exchange::{Level, Report, Request};
use super::{Fault, Id, Kind, Node, Role};

/// The size of the rate algorithm's bucket, in requests.
const BURST: f64 = 4.0;

pub struct Entry {
    pub kind: Kind,
    pub subject: Id,
    /// When it ended or will expire.
    pub until: f64,
    pub ended: bool,
    sequence: u64,
    level: Level,
    /// Requests that it should have abated and has not yet.
    debt: f64,
    /// The rate algorithm's tokens, and when they were counted.
    bucket: (f64, f64),
}

impl Entry {
    /// The share of requests to abate, under the loss algorithm or on the ramp after an end.
    fn share(&self, node: &Node, now: f64) -> f64 {
        let full = match self.level {
            Level::Percent(percent) => f64::from(percent) / 100.0,
            Level::PerSecond(rate) => f64::from(rate == 0),
        };
        if now < self.until {
            return full;
        }
        // After a total stop, a node has to come back gently (RFC 7683 §6.3).
        let ramp = if full == 1.0 { node.ramp.max(1.0) } else { node.ramp };
        full * (1.0 - (now - self.until) / ramp).max(0.0)
    }

    fn over_rate(&mut self, rate: f64, now: f64) -> bool {
        let tokens = (self.bucket.0 + (now - self.bucket.1) * rate).min(BURST);
        self.bucket = (if tokens < 1.0 { tokens } else { tokens - 1.0 }, now);
        tokens < 1.0
    }

    /// The more a request matters, the more must be owed before it is abated.
    fn triage(&mut self, share: f64, request: &Request) -> bool {
        let by_priority = f64::from(15 - request.priority.unwrap_or(10)) / 4.0;
        self.debt += share;
        let is_abated = self.debt >= 1.0 + by_priority + f64::from(request.step - 1) / 4.0;
        self.debt -= f64::from(is_abated);
        is_abated
    }
}

#[derive(Default)]
pub struct Table {
    pub entries: Vec<Entry>,
}

impl Table {
    pub fn take(&mut self, report: &Report, subject: Id, now: f64) {
        let Report { kind, sequence, level, validity, .. } = *report;
        let (until, ended) = (now + f64::from(validity), validity == 0);
        match self.entries.iter_mut().find(|it| (it.kind, it.subject) == (kind, subject)) {
            Some(held) if sequence <= held.sequence => {}
            Some(held) if ended => {
                (held.sequence, held.ended) = (sequence, held.ended || now < held.until);
                held.until = held.until.min(now);
            }
            Some(held) => *held = Entry { sequence, level, until, ended, ..*held },
            None if ended => {}
            None => {
                let (debt, bucket) = (0.0, (BURST, now));
                self.entries.push(Entry {
                    kind,
                    subject,
                    until,
                    ended,
                    sequence,
                    level,
                    debt,
                    bucket,
                });
            }
        }
    }

    /// Whether this host or peer is asking for anything.
    pub fn restrains(&self, node: Id, now: f64) -> bool {
        self.entries.iter().any(|it| it.kind != Kind::Realm && it.subject == node && now < it.until)
    }

    /// Applies the entries with these keys in turn, and gives the type of the one that abates the
    /// request. What earlier ones abate counts toward later ones (RFC 8581 §5).
    pub fn abates(
        &mut self,
        node: &Node,
        keys: impl IntoIterator<Item = (Kind, Id)>,
        request: &Request,
        now: f64,
        rng: &mut Rng,
    ) -> Option<Kind> {
        let is_emergency = node.role != Role::Agent && request.priority == Some(0);
        if node.fault == Some(Fault::Deaf) {
            return None;
        }
        let mut done = 0.0;
        for key in keys {
            let Some(entry) = self.entries.iter_mut().find(|it| (it.kind, it.subject) == key)
            else {
                continue;
            };
            let share = entry.share(node, now);
            let rest = ((share - done) / (1.0 - done)).max(0.0);
            let is_abated = match entry.level {
                Level::PerSecond(rate @ 1..) if now < entry.until => {
                    let factor = if node.fault == Some(Fault::Speeding) { 3.0 } else { 1.0 };
                    entry.over_rate(factor * f64::from(rate), now)
                }
                _ if rest == 0.0 || is_emergency => false,
                _ if node.triages && rest < 1.0 => entry.triage(rest, request),
                _ => rng.f64() < rest,
            };
            if is_abated {
                return Some(key.0);
            }
            done = share.max(done);
        }
        None
    }
}
