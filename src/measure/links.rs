//! Application traffic by link, application and interval.

use std::ops::RangeInclusive;

use super::counts::Counts;
use super::series::Series;
use crate::state::{Stage, Transaction};
use crate::time::Time;
use crate::topology::{NetworkView, NodeId};

/// Past this many pairs of link and application in one interval, a link's new applications are
/// summed: an application id is any number that a sender likes.
const MOST_KEYS: usize = 1 << 16;

/// The requester, the answerer and the application.
pub type LinkKey = (NodeId, NodeId, Option<u32>);

pub struct LinkTraffic {
    span: RangeInclusive<Time>,
    series: Series<LinkKey, Counts>,
}

impl LinkTraffic {
    pub fn new(span: RangeInclusive<Time>, interval: Time) -> LinkTraffic {
        LinkTraffic { series: Series::new(*span.start(), interval, MOST_KEYS), span }
    }

    /// The end of the oldest interval that has anything to say.
    pub fn due(&self) -> Option<Time> {
        Some(self.series.due()?.min(*self.span.end()))
    }

    pub fn count(&mut self, network: &NetworkView<'_>, now: Time, mut transaction: Transaction) {
        if !transaction.is_application || !self.span.contains(&now) {
            return;
        }
        // On a time axis, latency is the distance between the two messages on that axis.
        if let Stage::Answered { request: Some(request), .. } = &mut transaction.stage {
            request.latency = now - request.sent.time;
        }
        let node = |endpoint| network.topology.node(endpoint).id;
        let key = (
            node(transaction.requester),
            node(transaction.requester.peer()),
            Some(transaction.application),
        );
        // An interval holds its end but not its start.
        self.series
            .row(now - Time(1), key, |(from, to, _)| (from, to, None))
            .add(&transaction.stage);
    }

    /// Ends the interval that is due, and gives its start and its rows. A link that falls silent
    /// has one row of zeros.
    pub fn close(&mut self) -> Option<(Time, Vec<(LinkKey, Counts)>)> {
        let (end, mut interval) = (self.due()?, self.series.close(Time::MAX)?);
        for &(key, counts) in &interval.rows {
            if counts != Counts::default() && end < *self.span.end() {
                self.series.row(end, key, |key| key);
            }
        }
        interval.rows.sort_by_key(|row| row.0);
        Some((interval.start, interval.rows))
    }
}
