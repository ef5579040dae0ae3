//! A server of limited capacity, whose reports follow its queue.

use super::{Fault, Kind};

#[derive(Clone, Copy, Debug)]
pub struct Capacity {
    /// Requests a second.
    pub rate: f64,
    /// The longest wait that it queues for. It rejects the rest with 3004.
    pub longest_wait: f64,
    pub kind: Kind,
    /// The seconds between two looks at the queue.
    pub period: f64,
    /// Its percentages are multiples of this.
    pub grain: u32,
}

/// A report's sequence number, percentage and validity.
pub type Terms = (u64, u32, u32);

const VALIDITY: u32 = 10;

#[derive(Clone, Default)]
pub struct Queue {
    free_at: f64,
    arrivals: u32,
    pub terms: Option<Terms>,
    /// When the number last changed, and when the first report was sent.
    numbered: f64,
    began: Option<f64>,
}

impl Queue {
    /// How long a request that arrives now takes; `None` if there is no room for it.
    pub fn admit(&mut self, capacity: &Capacity, now: f64, service: f64) -> Option<f64> {
        self.arrivals += 1;
        if self.free_at - now > capacity.longest_wait {
            return None;
        }
        self.free_at = self.free_at.max(now) + service;
        Some(self.free_at - now)
    }

    /// Asks for the reduction that would leave room to work off the queue.
    pub fn review(&mut self, capacity: &Capacity, fault: Option<Fault>, now: f64) {
        let (number, held, _) = self.terms.unwrap_or((1000, 0, 0));
        let arriving = f64::from(std::mem::take(&mut self.arrivals)) / capacity.period;
        let (demand, wait) =
            (arriving / (1.0 - f64::from(held) / 100.0), (self.free_at - now).max(0.0));
        let room = capacity.rate * (0.9 - wait / 4.0).max(0.3);
        let wanted = (100.0 * (1.0 - room / demand)).clamp(0.0, 90.0) as u32;
        let is_calm = held == 0 && wait < 0.3;
        let percent = if is_calm {
            0
        } else {
            wanted.max(held.saturating_sub(20)) / capacity.grain * capacity.grain
        };
        let age = self.began.map_or(0.0, |began| now - began);
        let is_due = percent > 0 && now - self.numbered > f64::from(VALIDITY) / 2.0;
        let number = match fault {
            Some(Fault::RepeatsStaleReport) if held > 0 => return,
            Some(Fault::KeepsNumber) if held > 0 && !is_due && percent > 0 => {
                return self.terms =
                    Some((number, if percent == held { percent + 1 } else { percent }, VALIDITY));
            }
            Some(Fault::LosesCount) if age > 4.0 && number >= 1000 && percent > 0 => 0,
            _ if percent != held || is_due => number + 1,
            _ => return,
        };
        self.began.get_or_insert(now);
        (self.terms, self.numbered) =
            (Some((number, percent, if percent > 0 { VALIDITY } else { 0 })), now);
    }
}
