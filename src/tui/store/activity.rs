//! Traffic over time, for each requesting endpoint, in a bounded number of intervals.

use foldhash::HashSet;

use crate::capture::FrameTime;
use crate::extract::CapturedMessage;
use crate::filter::result_of;
use crate::measure::{Counts, Series};
use crate::net::EndpointId;
use crate::time::Time;
use crate::topology::Connections;

/// A file's intervals double in length whenever they would pass this number.
const MOST_INTERVALS: i64 = 400;
/// A tap keeps this many of one second.
const LIVE_INTERVALS: i64 = 120;
/// In one interval. Further ones count only towards the total.
const MOST_ENDPOINTS: usize = 4096;

/// Counts in equal intervals.
#[derive(Clone, Default)]
pub struct Trend {
    pub start: Time,
    pub end: Time,
    pub width: Time,
    /// Each with its interval's start. An interval may have several, or none.
    pub points: Vec<(Time, Counts)>,
}

impl Trend {
    /// As this many columns, each with the seconds that it covers.
    pub fn columns(&self, count: usize) -> Vec<(Counts, f64)> {
        let width = self.width.0.max(1);
        let place = |time: Time| ((time - self.start).0.max(0) / width) as usize;
        // A last interval that has only begun would give a wild rate, so it joins the one before.
        let intervals = place(self.end + Time(width / 2)).max(1);
        let mut sums = vec![Counts::default(); intervals];
        self.points
            .iter()
            .for_each(|(time, counts)| sums[place(*time).min(intervals - 1)] += counts);
        let column = |column: usize| {
            let first = column * intervals / count;
            let past = ((column + 1) * intervals / count).max(first + 1);
            let mut sum = Counts::default();
            sums[first..past].iter().for_each(|counts| sum += counts);
            let [from, to] =
                [first, past].map(|place| self.start + Time(width.saturating_mul(place as i64)));
            (sum, (if past == intervals { self.end } else { to } - from).as_seconds())
        };
        (0..count).map(column).collect()
    }

    /// The counts of its last whole intervals that reach back by `span`, and their seconds.
    pub fn latest(&self, span: Time) -> (Counts, f64) {
        let from = (self.end - span).floor(self.width).max(self.start);
        let mut sum = Counts::default();
        self.points.iter().filter(|point| point.0 >= from).for_each(|point| sum += &point.1);
        (sum, (self.end - from).as_seconds())
    }
}

pub struct Activity {
    series: Series<Option<EndpointId>, Counts>,
    width: Time,
    is_live: bool,
    now: Time,
    /// Second views of a connection, from the other side of a NAT.
    copies: HashSet<EndpointId>,
}

impl Activity {
    pub fn new(is_live: bool) -> Activity {
        let width = if is_live { Time::seconds(1) } else { Time::millis(125) };
        let series = Series::new(Time::ZERO, width, MOST_ENDPOINTS);
        Activity { series, width, is_live, now: Time::ZERO, copies: HashSet::default() }
    }

    /// `request` is the one that it answers.
    pub fn count(&mut self, captured: &CapturedMessage<'_>, request: Option<FrameTime>) {
        let (when, is_request) = (captured.when, captured.message.header.is_request());
        self.advance(when.clock);
        let requester = if is_request { captured.sender } else { captured.sender.peer() };
        let counts = self.series.row(when.clock, Some(requester), |_| None);
        if is_request {
            return counts.requests += 1;
        }
        counts.answers += 1;
        counts.errors +=
            u64::from(result_of(&captured.message).is_some_and(|result| result.is_failure()));
        if let Some(request) = request {
            let latency = (when.timestamp - request.timestamp).max(Time::ZERO);
            counts.paired += 1;
            counts.total_latency = counts.total_latency + latency;
            counts.longest_latency = counts.longest_latency.max(latency);
        }
    }

    pub fn advance(&mut self, now: Time) {
        self.now = self.now.max(now);
        if self.is_live {
            while self.series.close(self.start()).is_some() {}
        }
        while !self.is_live && self.now.0 / self.width.0 >= MOST_INTERVALS {
            self.width = self.width + self.width;
            let mut wider = Series::new(Time::ZERO, self.width, MOST_ENDPOINTS);
            for (start, key, counts) in self.points() {
                *wider.row(start, key, |_| None) += counts;
            }
            self.series = wider;
        }
    }

    pub fn leave_out_copies(&mut self, connections: &Connections) {
        let is_copy = |&endpoint: &EndpointId| connections.endpoint(endpoint).original.is_some();
        self.copies = connections.endpoints().filter(is_copy).collect();
    }

    fn is_copy(&self, key: Option<EndpointId>) -> bool {
        key.is_some_and(|endpoint| self.copies.contains(&endpoint))
    }

    fn start(&self) -> Time {
        let recent = (self.now - Time::seconds(LIVE_INTERVALS)).floor(self.width);
        if self.is_live { recent.max(Time::ZERO) } else { Time::ZERO }
    }

    pub fn points(&self) -> impl Iterator<Item = (Time, Option<EndpointId>, &Counts)> {
        self.series.intervals().flat_map(|interval| {
            interval
                .rows
                .iter()
                .filter(|row| !self.is_copy(row.0))
                .map(|(key, counts)| (interval.start, *key, counts))
        })
    }

    /// With no counts.
    pub fn axis(&self) -> Trend {
        Trend { start: self.start(), end: self.now, width: self.width, points: Vec::new() }
    }

    pub fn total(&self) -> Trend {
        let points = self.series.intervals().map(|interval| {
            let mut sum = Counts::default();
            interval
                .rows
                .iter()
                .filter(|row| !self.is_copy(row.0))
                .for_each(|(_, counts)| sum += counts);
            (interval.start, sum)
        });
        Trend { points: points.collect(), ..self.axis() }
    }
}
